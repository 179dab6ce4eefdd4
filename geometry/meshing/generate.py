"""Triangulate the surfaces of the current Gmsh model."""

import meshio
import numpy as np

from ringcomb.errors import SolveError
from ringcomb.geometry.meshing.frame import Frame
from ringcomb.geometry.meshing.session import Gmsh
from ringcomb.geometry.meshing.triangles import SIDES, assemble, jacobians

TRIANGLE6 = 9
OPTIONS = {
    "Mesh.Algorithm": 6,  # frontal Delaunay: nearly equilateral cells
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromCurvature": 16,  # sides per full turn, at least
    "Mesh.LcIntegrationPrecision": 1e-4,  # the default spends most of the time on placing edge nodes
    "Mesh.Smoothing": 3,
}


def triangulate(gmsh: Gmsh, regions: dict[int, str], frame: Frame) -> meshio.Mesh:
    """Return curved triangles for the surfaces, given the region of each."""
    for name, value in OPTIONS.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)
    mesh = _collect(gmsh, regions, frame)
    if jacobians(mesh).min() <= 0:
        # Bending a side onto its curve can fold a thin cell; moving the inner nodes unfolds it.
        gmsh.model.mesh.optimize("HighOrder")
        mesh = _collect(gmsh, regions, frame)
    if jacobians(mesh).min() <= 0:
        raise SolveError(
            "The mesh has folded elements where two boundaries nearly touch. "
            "Widen or close that gap, or ask for a finer mesh."
        )
    return mesh


def _collect(gmsh: Gmsh, regions: dict[int, str], frame: Frame) -> meshio.Mesh:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    xy = np.zeros((int(tags.max()) + 1, 2))
    xy[tags] = coordinates.reshape(-1, 3)[:, :2]
    cells = [gmsh.model.mesh.getElementsByType(TRIANGLE6, tag)[1].reshape(-1, 6) for tag in regions]
    counts = [len(block) for block in cells]
    for name, count in zip(regions.values(), counts, strict=True):
        if count == 0:
            raise SolveError(f"Gmsh left part of the region {name!r} without triangles. Check its outline.")
    nodes, points = np.vstack(cells), frame.to_metres(xy)
    # The frame has kinks, which must not bend the sides that cross them.
    ends = nodes[:, SIDES]
    bulge = points[nodes[:, 3:]] - frame.to_metres(xy[ends].mean(axis=2))
    points[nodes[:, 3:]] = points[ends].mean(axis=2) + bulge
    return assemble(points, nodes, np.repeat(list(regions.values()), counts))
