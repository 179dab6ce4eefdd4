"""Dispersive uniaxial materials: index laws, the built-in library and refractiveindex.info files."""
