"""Hierarchical triangles of any order p: Nédélec's first kind for (E_r, E_z), and Lagrange's for r·E_θ.

The edge space holds the gradient of every nodal function, which is what keeps spurious modes out.
scikit-fem's own edge elements stop at p = 3 and are not nested. These are, so a field of order p is one
of order p + 1 with zeros added. Both assume that each cell lists its vertices in rising order.
"""

from functools import reduce

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from skfem.element import ElementH1, ElementHcurl
from skfem.refdom import RefTri

Array = NDArray[np.float64]

MAX_ORDER = 6
_SIZE = MAX_ORDER + 1  # a polynomial is the square array of its coefficients of ξ^i η^j


def _linear(constant: float, xi: float, eta: float) -> Array:
    polynomial = np.zeros((_SIZE, _SIZE))
    polynomial[0, 0], polynomial[1, 0], polynomial[0, 1] = constant, xi, eta
    return polynomial


_ONE = _linear(1, 0, 0)
_BARYCENTRIC = (_linear(1, -1, -1), _linear(0, 1, 0), _linear(0, 0, 1))


def _product(*factors: Array) -> Array:
    def times(left: Array, right: Array) -> Array:
        result = np.zeros_like(left)
        for i, j in zip(*np.nonzero(right), strict=True):
            result[i:, j:] += right[i, j] * left[: _SIZE - i, : _SIZE - j]
        return result

    return reduce(times, factors, _ONE)


def _gradient(polynomial: Array) -> Array:
    powers = np.arange(_SIZE)
    return np.array(
        [np.roll(polynomial * powers[:, None], -1, axis=0), np.roll(polynomial * powers, -1, axis=1)]
    )


def _legendre(degree: int, a: int, b: int) -> Array:
    """Return P_degree(λ_b − λ_a)."""
    along = _BARYCENTRIC[b] - _BARYCENTRIC[a]
    coefficients = legendre.leg2poly(np.eye(degree + 1)[degree])
    return np.sum([c * _product(*[along] * power) for power, c in enumerate(coefficients)], axis=0)


def _complete(degree: int) -> list[Array]:
    """Return a basis of all polynomials up to this degree, the lower degrees first."""
    return [
        _product(_legendre(i, 0, 1), _legendre(total - i, 0, 2))
        for total in range(degree + 1)
        for i in range(total + 1)
    ]


def _whitney(a: int, b: int, weight: Array) -> Array:
    """Return weight · (λ_a ∇λ_b − λ_b ∇λ_a)."""
    first, second = _BARYCENTRIC[a], _BARYCENTRIC[b]
    return np.array(
        [
            _product(weight, first, towards) - _product(weight, second, away)
            for towards, away in zip(_gradient(second), _gradient(first), strict=True)
        ]
    )


def _values(polynomials: Array, points: Array) -> Array:
    """Return polynomials (..., i, j) at reference points (2, ...), with the polynomials' axes first."""
    xi, eta = (np.polynomial.polynomial.polyvander(x, MAX_ORDER) for x in points)
    return np.tensordot(polynomials, xi[..., :, None] * eta[..., None, :], axes=((-2, -1), (-2, -1)))


class EdgeElement(ElementHcurl):
    """p functions on each side and p(p − 1) inside, with tangential continuity alone."""

    refdom = RefTri

    def __init__(self, order: int) -> None:
        self.maxdeg, self.facet_dofs, self.interior_dofs = order, order, order * (order - 1)
        self.dofnames = ["u^t"] * self.facet_dofs + ["NA"] * self.interior_dofs
        sides = [_whitney(a, b, _legendre(k, a, b)) for a, b in RefTri.facets for k in range(order)]
        inside = [
            _whitney(0, b, _product(_BARYCENTRIC[3 - b], q)) for q in _complete(order - 2) for b in (1, 2)
        ]
        self._fields = np.array(sides + inside)
        self._curls = np.array([_gradient(eta)[0] - _gradient(xi)[1] for xi, eta in self._fields])

    def tabulate(self, points: Array) -> tuple[Array, Array]:
        """Return every function (n, 2, ...) and its curl (n, ...) at reference points."""
        return _values(self._fields, points), _values(self._curls, points)

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        return _values(self._fields[i], X), _values(self._curls[i], X)


class NodalElement(ElementH1):
    """One function at each vertex, p − 1 on each side and (p − 1)(p − 2)/2 inside, all continuous."""

    refdom = RefTri
    nodal_dofs = 1

    def __init__(self, order: int) -> None:
        self.maxdeg, self.facet_dofs, self.interior_dofs = order, order - 1, (order - 1) * (order - 2) // 2
        self.dofnames = ["u"] * (1 + self.facet_dofs + self.interior_dofs)
        sides = [
            _product(_BARYCENTRIC[a], _BARYCENTRIC[b], _legendre(k, a, b))
            for a, b in RefTri.facets
            for k in range(order - 1)
        ]
        inside = [_product(*_BARYCENTRIC, q) for q in _complete(order - 3)]
        self._fields = np.array([*_BARYCENTRIC, *sides, *inside])
        self._gradients = np.array([_gradient(field) for field in self._fields])

    def tabulate(self, points: Array) -> tuple[Array, Array]:
        """Return every function (n, ...) and its gradient (n, 2, ...) at reference points."""
        return _values(self._fields, points), _values(self._gradients, points)

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        return _values(self._fields[i], X), _values(self._gradients[i], X)
