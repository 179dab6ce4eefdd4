"""What every nonlinear term offers."""

from collections.abc import Callable
from typing import Protocol

from ringcomb.dynamics.model.arrays import Complex

Linearisation = Callable[[Complex], Complex]
"""Maps changes of the amplitudes, (..., 2, N), to changes of the rate. Linear over the reals only."""


class Term(Protocol):
    """A contribution to d(amplitude)/dt, for amplitudes of shape (2, N)."""

    @property
    def is_symmetric(self) -> bool:
        """Whether the term commutes with rotations of the ring, and so does not depend on time."""

    def rate(self, amplitude: Complex, time: float = 0.0) -> Complex:
        """Return the term's part of d(amplitude)/dt."""

    def linearise(self, amplitude: Complex, time: float = 0.0) -> Linearisation:
        """Return the Jacobian-vector product of `rate` at `amplitude`."""
