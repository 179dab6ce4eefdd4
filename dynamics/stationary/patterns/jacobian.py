"""The Jacobian of a pattern in its moving frame, as an operator on real vectors, in units of κ_1.

A vector holds the amplitudes' change over the pattern's norm, and then that of each slow variable,
measured by the shift that it gives so that the matrix is balanced.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.stationary.patterns.background import Background
from ringcomb.dynamics.stationary.patterns.frame import Pattern, flat, unflat
from ringcomb.dynamics.stationary.patterns.gmres import Preconditioner, System, gmres
from ringcomb.dynamics.stepping.packing import pack_terms

Vector = NDArray[Any]
"""Real or complex."""

ADIABATIC = 1e4
"""Light follows at once a slow variable whose time constant is more than this many times 1/κ_1."""

MOST_ITERATIONS = 400


class Solver:
    """Solves linear systems for patterns near one, whose background gives the preconditioner."""

    def __init__(self, pattern: Pattern, shift: float = 0.0, background: Background | None = None) -> None:
        self.shift, self.terms = shift, pack_terms(pattern.model)
        # A little damping keeps the inverse finite where the background is at its own fold.
        self.inverse: Preconditioner = (background or Background(pattern)).inverse(max(shift, 0.02))

    def bordered(
        self, pattern: Pattern, columns: Real, rows: Real
    ) -> Callable[[Real, float], tuple[Real, float]]:
        """Return `gmres` as a function of target and tolerance, for J − shift with slow variables held."""
        diagonal = pattern.diagonal.ravel() / pattern.linewidth - self.shift
        state, columns = np.ascontiguousarray(pattern.amplitude).ravel(), np.ascontiguousarray(columns)
        system = System(*self.terms, state, pattern.linewidth, diagonal, columns, np.ascontiguousarray(rows))
        most = min(MOST_ITERATIONS, rows.shape[1])
        return lambda target, tolerance: gmres(system, self.inverse, target, tolerance, most)


def slow_border(pattern: Pattern) -> tuple[Real, Real]:
    """Return what a unit of each slow variable does to the light, and what the light makes it settle to."""
    model, direction = pattern.model, pattern.amplitude / pattern.norm
    columns, rows = np.zeros((2, len(model.slow), 2 * direction.size))
    for number, variable in enumerate(model.slow):
        size = np.abs(variable.shift).max() or 1.0
        columns[number] = flat(-1j * variable.shift[:, np.newaxis] / size * direction)
        rows[number] = flat(2 * variable.source * pattern.amplitude) * size * pattern.norm / pattern.linewidth
    return columns, rows


class Jacobian:
    """Acts on the amplitudes' change and on that of the slow variables which keep up with the light.

    Turning the pattern round the ring costs nothing, so one eigenvalue is zero. Subtracting a multiple
    of the projector on that eigenvector moves it to −2κ_1 and leaves every other where it is.
    """

    def __init__(self, pattern: Pattern) -> None:
        self.pattern, self.optical = pattern, 2 * pattern.amplitude.size
        self.diagonal = pattern.diagonal / pattern.linewidth
        self.decay = np.array([1 / (each.time_constant * pattern.linewidth) for each in pattern.model.slow])
        self.quick = self.decay * ADIABATIC > 1
        self.size = self.optical + int(self.quick.sum())
        self.pushes, self.settles = slow_border(pattern)
        turn = flat(pattern.translation)
        self.turn = 0 * turn if pattern.is_uniform else turn / np.linalg.norm(turn)

    @cached_property
    def background(self) -> Background:
        """The continuous wave under the pattern."""
        return Background(self.pattern)

    @cached_property
    def _product(self) -> Callable[[Complex], Complex]:
        return self.pattern.model.linearise(self.pattern.amplitude, slow=self.pattern.slow)

    def __call__(self, vector: Vector) -> Vector:
        """Return J v, for vectors along the last axis, from the model's exact linearisation."""
        if vector.dtype.kind == "c":
            real, imaginary = self(np.stack([vector.real, vector.imag]))
            return np.asarray(real + 1j * imaginary)
        pattern, light, slow = self.pattern, vector[..., : self.optical], vector[..., self.optical :]
        change = unflat(light)
        rate = (
            flat(self._product(change) + 1j * pattern.momentum * pattern.drift * change) / pattern.linewidth
        )
        rate += slow @ self.pushes[self.quick] - 2 * (light @ self.turn)[..., np.newaxis] * self.turn
        return np.concatenate(
            [rate, self.decay[self.quick] * (light @ self.settles[self.quick].T - slow)], axis=-1
        )

    def blocks(self) -> list[NDArray[np.intp]]:
        """Return sets of a vector's indices that J does not mix.

        A pattern whose lines are all multiples of p couples m only to ±m + kp, by Bloch's theorem.
        """
        pattern = self.pattern
        # Doubled, since m is half a whole number under a pump on an odd harmonic mode.
        momentum = np.rint(2 * pattern.momentum).astype(np.intp)
        lit = np.abs(pattern.amplitude) > 1e-8 * pattern.norm
        period = int(np.gcd.reduce(momentum[lit])) or 8 * pattern.model.modes
        kind = np.repeat(np.minimum(momentum % period, -momentum % period).ravel(), 2)
        kind = np.pad(kind, (0, self.size - self.optical))
        return [np.flatnonzero(kind == each) for each in np.unique(kind)]

    def matrix(self, block: NDArray[np.intp]) -> Real:
        """Return the transpose of J within one block."""
        units = np.zeros((len(block), self.size))
        units[np.arange(len(block)), block] = 1
        return self(units)[:, block]

    def inverse_diagonal(self, vector: Vector, shift: complex) -> Complex:
        """Return (D − shift)⁻¹ v, with D the linear diagonal."""
        real, imaginary = unflat(vector[: self.optical].real), 1j * unflat(vector[: self.optical].imag)
        forward = (real + imaginary) / (self.diagonal - shift)
        result = self.wave(forward, (real - imaginary) / (self.diagonal - np.conj(shift))) / 2
        result[self.optical :] = vector[self.optical :] / (-self.decay[self.quick] - shift)
        return result

    def wave(self, forward: Complex, backward: Complex) -> Complex:
        """Return the complex vector z for which Re(z exp(λt)) is forward exp(λt) + backward exp(λ*t)."""
        light = flat(forward + backward) + 1j * flat(1j * (backward - forward))
        return np.concatenate([light, np.zeros(self.size - self.optical)])

    def resolvent(self, shift: float, tolerance: float) -> Callable[[Real], Real]:
        """Return the map v → (J − shift)⁻¹ v. The projection on the translation is one more unknown."""
        decay = self.decay[self.quick]
        rows = np.vstack([-(decay / (decay + shift))[:, np.newaxis] * self.settles[self.quick], -self.turn])
        solve = Solver(self.pattern, shift, self.background).bordered(
            self.pattern,
            np.vstack([self.pushes[self.quick], -2 * self.turn]),
            np.hstack([rows, np.eye(len(rows))]),
        )
        weights = np.concatenate([np.ones(self.optical), -1 / (decay + shift)])
        return lambda target: solve(np.append(weights * target, 0.0), tolerance)[0][:-1]

    def adiabatic_eigenvalues(self) -> Complex:
        """Return the eigenvalues of the other slow variables, with all that is quicker following them."""
        slowest = ~self.quick
        if not slowest.any():
            return np.zeros(0, dtype=np.complex128)
        solve, padding = self.resolvent(0.0, 1e-7), (0, self.size - self.optical)
        responses = np.array([solve(-np.pad(push, padding))[: self.optical] for push in self.pushes[slowest]])
        matrix = (responses @ self.settles[slowest].T - np.eye(len(responses))) * self.decay[slowest]
        return np.linalg.eigvals(matrix).astype(np.complex128)
