"""States that need no time stepping: continuous waves, patterns and solitons, and their stability."""
