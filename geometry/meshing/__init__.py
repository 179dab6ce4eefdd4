"""Curved triangle meshes of a cross-section. Gmsh is loaded here alone, and only when a mesh is made."""
