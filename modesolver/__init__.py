"""The axisymmetric Maxwell eigenproblem, and mode families across the azimuthal number."""
