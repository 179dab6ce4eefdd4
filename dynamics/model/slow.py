"""Slow variables: heating and photorefraction, which move whole families of resonances."""

from dataclasses import dataclass

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.errors import InputError


@dataclass(frozen=True, eq=False)
class SlowShift:
    """A variable x with τ dx/dt = Σ_fμ source[f, μ] |a_fμ|² − x, which adds shift[f] · x to ω_fμ.

    `source` has shape (2, N), or (2,) if it is the same in every mode, in `units` per photon. `shift`
    has shape (2,), in rad/s per unit: negative for heating, positive for photorefraction.
    """

    name: str
    time_constant: float
    source: Real
    shift: Real
    units: str = "1"

    def __post_init__(self) -> None:
        if not self.time_constant > 0:
            raise InputError(f"The {self.name} time constant must be positive; got {self.time_constant:g} s.")
        object.__setattr__(self, "source", np.asarray(self.source, dtype=np.float64).reshape(2, -1))
        object.__setattr__(self, "shift", np.asarray(self.shift, dtype=np.float64).reshape(2))

    def settled(self, amplitude: Complex) -> float:
        """Return the value that x tends to while the amplitudes are held."""
        return float((self.source * np.abs(amplitude) ** 2).sum())

    def settled_change(self, amplitude: Complex, change: Complex) -> Real:
        """Return the linearisation of `settled`, for changes of shape (..., 2, N)."""
        return np.asarray(2 * (self.source * (amplitude.conj() * change).real).sum(axis=(-2, -1)))
