"""Measured and imported dispersion: reading lists of resonances, fitting them and filling them in."""
