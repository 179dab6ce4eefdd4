"""What a figure is asked to do, as numbers."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """A figure that must lie between `low` and `high`, or be made as small or as large as it can be.

    The search aims `margin` inside each limit, so that it crosses the limit instead of creeping up to it.
    A value v with tolerance t is the interval v ± t with margin t.
    """

    low: float = -math.inf
    high: float = math.inf
    margin: float = 1.0
    direction: int = 0
    """+1 to maximise, −1 to minimise, 0 for limits only."""

    @classmethod
    def equal(cls, value: float, tolerance: float) -> "Goal":
        """Return the goal value ± tolerance."""
        return cls(value - tolerance, value + tolerance, tolerance)

    @property
    def aim(self) -> tuple[float, float]:
        """Return the interval that the search makes for."""
        if self.high - self.low <= 2.001 * self.margin:
            return ((self.low + self.high) / 2,) * 2
        return self.low + self.margin, self.high - self.margin

    def met(self, figure: float) -> bool:
        """Return whether a figure is within the limits."""
        return self.low <= figure <= self.high

    def residual(self, figure: float) -> float:
        """Return the distance from the aim, in margins."""
        low, high = self.aim
        return (figure - min(max(figure, low), high)) / self.margin

    def slope(self, figure: float) -> float:
        """Return the derivative of `residual`."""
        low, high = self.aim
        return 0.0 if low < figure < high else 1 / self.margin
