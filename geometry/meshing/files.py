"""Gmsh's .msh files, read and written by meshio. Gmsh itself would run a file that holds a script."""

from pathlib import Path

import meshio
import numpy as np

from ringcomb.geometry.meshing.triangles import assemble, region_names


def write_mesh(mesh: meshio.Mesh, path: Path) -> None:
    """Write format 2.2 as text, which most programs read, with every digit of the coordinates."""
    meshio.gmsh.write(path, mesh, fmt_version="2.2", binary=False, float_fmt=".17g")


def read_mesh(path: Path) -> meshio.Mesh:
    """Return the triangles of a .msh file."""
    mesh = meshio.gmsh.read(path)
    return assemble(mesh.points, np.vstack([block.data for block in mesh.cells]), region_names(mesh))
