"""Cross-sections, materials, gratings and meshes. This stage knows no other."""
