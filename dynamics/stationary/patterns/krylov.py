"""Arnoldi's process, and GMRES on top of it.

SciPy's GMRES orthogonalises one vector at a time in Python, which here costs more than the FFTs do.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]
"""Real or complex."""

Operator = Callable[[Vector], Vector]


class Arnoldi:
    """An orthonormal basis V of a Krylov space, one vector a row, with A V[k] = Σ_j H[j, k] V[j]."""

    def __init__(self, operator: Operator, start: Vector, most: int) -> None:
        self.operator, self.size = operator, 0
        self.basis = np.empty((most + 1, len(start)), start.dtype)
        self.columns: list[Vector] = []
        self.basis[0] = start / np.linalg.norm(start)

    def extend(self) -> tuple[Vector, float]:
        """Add a vector, and return the new column of H down to the diagonal, and the entry below it."""
        self.size += 1
        basis, vector = self.basis[: self.size], self.operator(self.basis[self.size - 1])
        column = (basis @ vector.conj()).conj()
        vector -= column @ basis
        length = math.sqrt(np.vdot(vector, vector).real)
        # Gram–Schmidt needs a second pass only when the first has cancelled much.
        if length**2 < 0.2 * np.vdot(column, column).real:
            again = (basis @ vector.conj()).conj()
            vector -= again @ basis
            column, length = column + again, math.sqrt(np.vdot(vector, vector).real)
        length = max(length, 1e-100)
        np.multiply(vector, 1 / length, out=self.basis[self.size])
        self.columns.append(np.concatenate([column, (length,)]))
        return column, length

    def hessenberg(self) -> Vector:
        """Return H, with one more row than columns."""
        matrix = np.zeros((self.size + 1, self.size), self.basis.dtype)
        for k, column in enumerate(self.columns):
            matrix[: k + 2, k] = column
        return matrix


def gmres(operator: Operator, target: Vector, tolerance: float, most: int = 400) -> tuple[Vector, float]:
    """Return the x that brings operator(x) nearest to `target`, and the relative residual left."""
    norm = float(np.linalg.norm(target))
    if not 0 < norm < math.inf:
        return target, norm
    most = min(most, len(target))
    # A preconditioned operator is near the identity. Without that part, far fewer digits cancel.
    space = Arnoldi(lambda vector: operator(vector) - vector, target, most)
    null, total = np.ones(most + 1, target.dtype), 1.0
    # The residual is one over the length of H's left null vector, so nothing is solved until the end.
    while space.size < most and total * tolerance**2 < 1:
        column, length = space.extend()
        null[space.size] = -(null[: space.size] @ column + null[space.size - 1]) / length
        total += abs(null[space.size]) ** 2
    size = space.size
    reached = np.eye(1, size + 1)[0] - null[: size + 1].conj() / total
    try:
        weights = np.linalg.solve(space.hessenberg()[1:] + np.eye(size, k=1), reached[1:])
    except np.linalg.LinAlgError:
        return 0 * target, 1.0
    return norm * weights @ space.basis[:size], total**-0.5
