"""How far a mode reaches, and how fast it varies there, from the WKB solution of Bessel's equation."""

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from ringcomb.constants import SPEED_OF_LIGHT
from ringcomb.modesolver.asymptotics import airy_length
from ringcomb.modesolver.resonator import Label

DECAY = 11.0
"""The window ends where a field has fallen by exp(−DECAY), unless it turns into radiation sooner."""


def _barrier(x: float) -> float:
    """Return ∫ √(1/x² − 1) dx from x to 1: the decay, over m, from r = x·r_t to the turning point r_t."""
    return math.acosh(1 / x) - math.sqrt(1 - x**2) if x < 1 else 0.0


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

    def radiates(self, index: float, radius: float) -> bool:
        """Return whether enough tunnels from this radius to the turning point to be worth absorbing."""
        return self.m * _barrier(radius / self.turning_point(index)) < DECAY

    def outer_limit(self, index: float, radius: float) -> float:
        """Return where a tail that starts at this radius has died, or begins to travel."""
        if self.radiates(index, radius):
            return max(self.turning_point(index), radius)
        return self._decayed(index, radius, -DECAY)

    def inner_limit(self, index: float, radius: float) -> float:
        """Return where the field has died on its way in from this radius."""
        return self._decayed(index, radius, DECAY)

    def _decayed(self, index: float, radius: float, change: float) -> float:
        turning = self.turning_point(index)
        goal = _barrier(radius / turning) + change / self.m
        return turning * brentq(lambda x: _barrier(x) - goal, 1e-12, 1.0)
