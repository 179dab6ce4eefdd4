"""The smooth peak of |Φ| inside the core, by which the paper scales its profiles.

The largest value on the mesh will not do: the field is singular at corners, so that never converges.
"""

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ringcomb.modesolver.fem.elements import Array
from ringcomb.modesolver.fem.space import Field, Space

_DEGREE = 5
_TOP = 0.8  # the part of a lobe that is fitted, as a share of its height


def smooth_peaks(
    space: Space, inside: NDArray[np.bool_], basis: Field, coefficients: Field, centre: int
) -> Field:
    """Return each mode's Φ at the peak of the lobe that is highest in mode `centre`.

    `basis` (K, Q) holds Φ at the quadrature points `inside` (cell, point), and `coefficients` is (N, K).
    A polynomial is fitted to the top of that lobe, and Newton's method climbs it for each mode.
    """
    weights = space.weights[inside]
    top = _highest_lobe(space, inside, coefficients[centre] @ basis)
    position = np.array([space.quadrature.r[inside][top], space.quadrature.z[inside][top]])
    low, high = position.min(axis=1, keepdims=True), position.max(axis=1, keepdims=True)
    position = (2 * position - low - high) / (high - low)
    degree = _DEGREE if top.sum() > 80 else 2
    terms = (np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree).ravel()

    def powers(points: Array) -> Array:
        return polyvander2d(points[0], points[1], (degree, degree))[..., terms]

    root = np.sqrt(weights[top])[:, None]
    fit = np.linalg.lstsq(root * powers(position), root * basis[:, top].T, rcond=1e-8)[0]
    polynomials = coefficients @ fit.T
    stencil = 1e-3 * np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])
    starts = position[:, :: len(root) // 300 + 1]
    at = starts[:, np.abs(polynomials @ powers(starts).T).argmax(axis=1)]
    for _ in range(6):
        values = np.einsum("nsj,nj->sn", powers(at[..., None] + stencil[:, None]), polynomials)
        f, east, west, north, south, up, down = np.abs(values)
        slope = np.array([east - west, north - south]) / 2
        rr, zz = east + west - 2 * f, north + south - 2 * f
        rz = (up + down - 2 * f - rr - zz) / 2
        curved = (rr < 0) & (rr * zz > rz**2)
        step = np.array([rz * slope[1] - zz * slope[0], rz * slope[0] - rr * slope[1]])
        step = np.divide(1e-3 * step, rr * zz - rz**2, out=np.zeros_like(step), where=curved)
        at = np.clip(at + np.clip(step, -0.3, 0.3), -1, 1)
    return np.sum(powers(at) * polynomials, axis=1)


def _highest_lobe(space: Space, inside: NDArray[np.bool_], phi: Field) -> NDArray[np.bool_]:
    """Return the points on the top of the highest lobe that has some breadth, which a spike has not."""
    weights, size = space.weights[inside], np.abs(phi)
    area = np.sum(weights * size**2) ** 2 / np.sum(weights * size**4)
    falling = np.argsort(-size)
    highest = falling[: np.searchsorted(np.cumsum(weights[falling]), 0.005 * area) + 1]
    seed = highest[weights[highest].argmax()]
    top = (phi * phi[seed].conjugate()).real > _TOP * size[seed] ** 2
    cell = np.nonzero(inside)[0]
    lit = np.zeros(len(inside) + 1, dtype=bool)  # the last stands for the −1 beyond the boundary
    lit[cell[top]] = True
    pairs = space.curved.f2t[:, lit[space.curved.f2t].all(axis=0)]
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(inside),) * 2)
    lobe = connected_components(graph, directed=False)[1][cell]
    return top & (lobe == lobe[seed])
