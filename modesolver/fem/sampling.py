"""Fields on a rectangular grid."""

import numpy as np
from scipy.spatial import KDTree

from ringcomb.geometry.shapes.outlines import Box
from ringcomb.modesolver.fem.elements import Array
from ringcomb.modesolver.fem.space import Field, Indices, Space


class Probe:
    """Evaluates fields at fixed points. A point that lies in no cell has the cell −1 and no field."""

    def __init__(self, space: Space, r: Array, z: Array) -> None:
        r, z = np.broadcast_arrays(r, z)
        cells, reference = _locate(space, np.array([r.ravel(), z.ravel()]))
        self.cells = cells.reshape(r.shape)
        found = np.maximum(cells, 0)
        self._matrix = space.evaluation(space.shapes(reference[..., None], found), found)

    def __call__(self, vectors: Field) -> Field:
        """Return (E_r, scalar/r, E_z) as (..., 3, *points) for vectors that run along the first axis."""
        values = (self._matrix @ vectors).T
        return values.reshape(*vectors.shape[1:], 3, *self.cells.shape) * (self.cells >= 0)


def grid(box: Box, columns: int, rows: int) -> tuple[Array, Array]:
    """Return the r and z of the centres of columns × rows equal pixels."""
    return (
        box.r_min + box.width * (np.arange(columns) + 0.5) / columns,
        box.z_min + box.height * (np.arange(rows) + 0.5) / rows,
    )


def extent(space: Space, energy: Array, tail: float = 2e-4) -> Box:
    """Return the box that leaves out a share `tail` of the energy (cell, point) on each side."""
    limits = []
    for position in (space.quadrature.r.ravel(), space.quadrature.z.ravel()):
        rising = np.argsort(position)
        share = np.cumsum(energy.ravel()[rising]) / energy.sum()
        limits += position[rising][np.searchsorted(share, [tail, 1 - tail])].tolist()
    return Box(*limits)


def _locate(space: Space, targets: Array) -> tuple[Indices, Array]:
    """Return the cell of each point (2, P), and where it lies in the reference triangle."""
    f = space.quadrature
    tree = KDTree(np.column_stack([f.r.ravel(), f.z.ravel()]))
    cells, reference = np.full(targets.shape[1], -1), np.full(targets.shape, 1 / 3)
    # The nearest quadrature point is nearly always in the right cell; a sliver takes a wider search.
    for ranks in ([1], range(2, 12), range(12, 200, 4)):
        lost = np.flatnonzero(cells < 0)
        if not lost.size:
            break
        near = tree.query(targets[:, lost].T, k=[rank for rank in ranks if rank <= tree.n] or [1])[1]
        tried, point = near.ravel() // f.r.shape[1], lost.repeat(near.shape[1])
        at = _invert(space, tried, targets[:, point])
        inside = np.minimum(at.min(axis=0), 1 - at.sum(axis=0)) > -1e-7
        cells[point[inside]], reference[:, point[inside]] = tried[inside], at[:, inside]
    return cells, reference


def _invert(space: Space, cells: Indices, targets: Array) -> Array:
    """Return reference coordinates by Newton's method; scikit-fem's own clips them, hiding a miss."""
    mapping = space.curved.mapping()
    at = np.full((2, len(cells), 1), 1 / 3)
    for _ in range(4):
        miss = targets[..., None] - mapping.F(at, cells)
        at = np.clip(at + np.einsum("ijcp,jcp->icp", mapping.invDF(at, cells), miss), -0.5, 1.5)
    return at[..., 0]
