"""A state that stands still in a frame which drifts round the ring at the rate v:

    a_fμ(t) = A_fμ exp(−i m_fμ v t),      0 = rate(A) + i m v A,

where m counts the modes from the pump's own (doubled in the harmonic), and the slow variables are settled.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stationary.waves.carrier import require_rotating_frame
from ringcomb.errors import InputError


@dataclass(frozen=True, eq=False)
class Pattern:
    """Amplitudes of shape (2, N) and their drift v in rad/s, under a model whose pumps are constant."""

    model: Model
    amplitude: Complex
    drift: float = 0.0

    @cached_property
    def momentum(self) -> Real:
        """m, of shape (2, N)."""
        return self.model.momentum

    @cached_property
    def linewidth(self) -> float:
        """κ_1, the unit of every rate here."""
        return float(self.model.linewidth[0, self.model.index(0)])

    @cached_property
    def norm(self) -> float:
        """The square root of the photon number."""
        return float(np.linalg.norm(self.amplitude))

    @cached_property
    def slow(self) -> Real:
        """The settled slow variables."""
        return self.model.settled(self.amplitude)

    @cached_property
    def translation(self) -> Complex:
        """i m A: the change that turns the pattern round the ring."""
        return 1j * self.momentum * self.amplitude

    @cached_property
    def contrast(self) -> float:
        """The part of the norm that is not in the continuous wave."""
        return float(np.linalg.norm(self.amplitude[self.momentum != 0]) / self.norm)

    @property
    def is_uniform(self) -> bool:
        """Whether it is a continuous wave, which has no drift."""
        return self.contrast < 1e-7

    @cached_property
    def diagonal(self) -> Complex:
        """The linear part of the rate in the moving frame."""
        return self.model.diagonal(slow=self.slow) + 1j * self.momentum * self.drift

    @cached_property
    def rate(self) -> Complex:
        """dA/dt in the moving frame."""
        return self.diagonal * self.amplitude + self.model.force() + self.model.nonlinear(self.amplitude)

    @cached_property
    def residual(self) -> float:
        """|dA/dt| over κ_1 |A|."""
        return float(np.linalg.norm(self.rate) / (self.linewidth * self.norm))

    def with_best_drift(self) -> "Pattern":
        """Return the same amplitudes with the drift that leaves the least residual."""
        if self.is_uniform:
            return Pattern(self.model, self.amplitude)
        weighted = self.translation / np.abs(self.diagonal) ** 2
        change = np.vdot(weighted, self.rate).real / np.vdot(weighted, self.translation).real
        return Pattern(self.model, self.amplitude, self.drift - float(change))


def held_still(model: Model) -> Model:
    """Return the model as its pump programmes end, or refuse one in which no pattern can stand still."""
    require_rotating_frame(model, "steady states")
    if not model.drives:
        raise InputError("A steady state needs a pump. Add a [pump] table.")
    model = model.frozen(max(max(*pump.detuning.times, *pump.power.times) for pump in model.drives))
    first, narrowest = model.drives[0], model.linewidth.min()
    if not narrowest > 0 or not np.abs(model.force()).any() or not first.power(0.0) > 0:
        raise InputError(
            "A steady state needs loss in every mode, and light in the ring. Give both families a linewidth, "
            "and end the pump's programme with a power above zero."
        )
    for pump in model.drives[1:]:
        aligned = pump.mu * (first.family + 1) == first.mu * (pump.family + 1)
        if not aligned or abs(model.beat(pump)) > 1e-6 * narrowest:
            raise InputError(
                "The pumps beat against each other, so there is no steady state in a free frame. Keep one "
                "[pump], or a second at exactly twice its frequency and mode number, or use simulate."
            )
    return model


def flat(values: Complex) -> Real:
    """Return amplitudes of shape (..., 2, N) as real vectors of length 4N."""
    return np.ascontiguousarray(values).reshape(*values.shape[:-2], -1).view(np.float64)


def unflat(values: Real) -> Complex:
    """Return real vectors of length 4N as amplitudes of shape (..., 2, N)."""
    return np.ascontiguousarray(values).view(np.complex128).reshape(*values.shape[:-1], 2, -1)
