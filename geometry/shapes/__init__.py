"""Cross-sections of bodies of revolution, in metres and in the coordinates (r, z)."""
