"""How far a mode reaches, and how fast it varies there, from the WKB solution of Bessel's equation."""

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from ringcomb.constants import SPEED_OF_LIGHT
from ringcomb.modesolver.asymptotics import airy_length, barrier
from ringcomb.modesolver.resonator import Label

DECAY = 11.0
"""The window ends where a field has fallen by exp(−DECAY), unless it turns into radiation sooner."""


@dataclass(frozen=True)
class Sample:
    """One mode, roughly: its ω and m, and the indices of the cladding and of the film beside the core."""

    label: Label
    omega: float
    m: float
    cladding: float
    slab: float = 0.0

    def turning_point(self, index: float) -> float:
        """Return the radius m/(nk), beyond which the mode travels in a medium of this index."""
        return self.m * SPEED_OF_LIGHT / (index * self.omega)

    def airy_length(self, index: float) -> float:
        return airy_length(self.turning_point(index), self.m)

    def rate(self, index: float, radius: float) -> float:
        """Return √|n²k² − m²/r²|, the mode's decay rate or its wavenumber across the ring; at least 1/u."""
        square = (index * self.omega / SPEED_OF_LIGHT) ** 2 - (self.m / radius) ** 2
        return max(math.sqrt(abs(square)), 1 / airy_length(radius, self.m))

    def tunnelling(self, index: float, radius: float) -> float:
        """Return the exponent by which the field decays from this radius to the turning point."""
        return self.m * float(barrier(radius / self.turning_point(index)))

    def outer_limit(self, index: float, radius: float) -> float:
        """Return where a tail that starts at this radius has died, or begins to travel."""
        if self.tunnelling(index, radius) < DECAY:
            return max(self.turning_point(index), radius)
        return self._decayed(index, radius, -DECAY)

    def inner_limit(self, index: float, radius: float) -> float:
        """Return where the field has died on its way in from this radius."""
        return self._decayed(index, radius, DECAY)

    def _decayed(self, index: float, radius: float, change: float) -> float:
        turning = self.turning_point(index)
        goal = barrier(radius / turning) + change / self.m
        return turning * brentq(lambda x: barrier(x) - goal, 1e-12, 1.0)
