"""The Jacobian of a pattern in its moving frame, as an operator on real vectors, in units of κ_1."""

from collections.abc import Callable

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.stationary.patterns.background import Background
from ringcomb.dynamics.stationary.patterns.frame import Pattern, flat, unflat
from ringcomb.dynamics.stationary.patterns.krylov import Vector, gmres

ADIABATIC = 1e4
"""Light follows at once a slow variable whose time constant is more than this many times 1/κ_1."""


class Jacobian:
    """Acts on the amplitudes' change and on that of the slow variables which keep up with the light.

    Turning the pattern round the ring costs nothing, so one eigenvalue is zero. Subtracting a multiple
    of the projector on that eigenvector moves it to −2κ_1 and leaves every other where it is.
    """

    def __init__(self, pattern: Pattern) -> None:
        model = pattern.model
        self.pattern, self.optical = pattern, 2 * pattern.amplitude.size
        self.background = Background(pattern)
        self.product = model.linearise(pattern.amplitude, slow=pattern.slow)
        self.turning = 1j * pattern.momentum * pattern.drift
        self.diagonal = pattern.diagonal / pattern.linewidth
        self.decay = np.array([1 / (each.time_constant * pattern.linewidth) for each in model.slow])
        self.quick = self.decay * ADIABATIC > 1
        # A slow variable is measured by the shift that it gives, so that the matrix is balanced.
        shifts = np.array([np.abs(each.shift).max() or 1.0 for each in model.slow])
        self.units = pattern.linewidth / (pattern.norm * shifts)
        self.size = self.optical + int(self.quick.sum())
        turn = flat(pattern.translation)
        self.turn = 0 * turn if pattern.is_uniform else turn / np.linalg.norm(turn)

    def __call__(self, vector: Vector) -> Vector:
        """Return J v, for vectors along the last axis."""
        if vector.dtype.kind == "c":
            real, imaginary = self(np.stack([vector.real, vector.imag]))
            return np.asarray(real + 1j * imaginary)
        if self.size == self.optical:
            return self._optical(vector, None)
        slow = np.zeros((*vector.shape[:-1], len(self.quick)))
        slow[..., self.quick] = vector[..., self.optical :]
        return self._with_slow(vector[..., : self.optical], slow)[0]

    def inverse_diagonal(self, vector: Vector, shift: complex) -> Vector:
        """Return (D − shift)⁻¹ v, with D the linear diagonal: the preconditioner of J − shift."""
        light, slow = vector[: self.optical], vector[self.optical :] / (-self.decay[self.quick] - shift)
        if vector.dtype.kind != "c":
            return np.concatenate([flat(unflat(light) / (self.diagonal - shift)), slow])
        real, imaginary = unflat(light.real), 1j * unflat(light.imag)
        forward = (real + imaginary) / (self.diagonal - shift)
        backward = (real - imaginary) / (self.diagonal - np.conj(shift))
        result = self.wave(forward / 2, backward / 2)
        result[self.optical :] = slow
        return result

    def solver(self, shift: float, tolerance: float) -> Callable[[Real], Real]:
        """Return the map v → (J − shift)⁻¹ v."""
        inverse, slow = self.background.inverse(max(shift, 0.02)), -self.decay[self.quick] - shift

        def precondition(vector: Real) -> Real:
            light = flat(inverse(unflat(vector[: self.optical])))
            return np.concatenate([light, vector[self.optical :] / slow])

        def operator(vector: Real) -> Real:
            step = precondition(vector)
            return self(step) - shift * step

        return lambda target: precondition(gmres(operator, target, tolerance)[0])

    def wave(self, forward: Complex, backward: Complex) -> Complex:
        """Return the complex vector z for which Re(z exp(λt)) is forward exp(λt) + backward exp(λ*t)."""
        light = flat(forward + backward) + 1j * flat(1j * (backward - forward))
        return np.concatenate([light, np.zeros(self.size - self.optical)])

    def adiabatic_eigenvalues(self) -> Complex:
        """Return the eigenvalues of the other slow variables, with all that is quicker following them."""
        rows = []
        for slow in np.eye(len(self.quick))[~self.quick]:
            response = self.solver(0.0, 1e-7)(-self._with_slow(np.zeros(self.optical), slow)[0])
            slow[self.quick] = response[self.optical :]
            rows.append(self._with_slow(response[: self.optical], slow)[1])
        return np.asarray(np.linalg.eigvals(rows) if rows else [], dtype=np.complex128)

    def _optical(self, vector: Real, slow: Real | None) -> Real:
        change = unflat(vector)
        rate = flat(self.product(change, slow) + self.turning * change) / self.pattern.linewidth
        return np.asarray(rate - 2 * (vector @ self.turn)[..., np.newaxis] * self.turn)

    def _with_slow(self, light: Real, slow: Real) -> tuple[Real, Real]:
        """Return the rates of the light and the quick variables, and those of the adiabatic ones."""
        pattern = self.pattern
        rates = pattern.model.slow_rate_change(pattern.amplitude, unflat(light), slow * self.units)
        rates /= self.units * pattern.linewidth
        own = np.concatenate([self._optical(light, slow * self.units), rates[..., self.quick]], axis=-1)
        return own, rates[..., ~self.quick]
