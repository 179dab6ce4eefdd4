"""Find a family of modes by its field, and follow it across μ in a reduced basis."""
