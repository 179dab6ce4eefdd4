"""The steady state that a given set of amplitudes leads to."""

from ringcomb.dynamics.model.arrays import Complex
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stationary.patterns.frame import Pattern
from ringcomb.dynamics.stationary.patterns.newton import converge
from ringcomb.dynamics.stepping.schedule import Schedule
from ringcomb.dynamics.stepping.stepper import Stepper
from ringcomb.errors import warn

SETTLING = 100
"""How long a rough start is stepped in time, in 1/κ_1."""


def state_near(model: Model, start: Complex) -> Pattern | None:
    """Return the pattern near `start` or that it settles into; failing that a continuous wave, or None."""
    if not start.any():
        return None
    guess = Pattern(model, start)
    found = converge(guess.with_best_drift())
    if found is not None and (guess.is_uniform or not found.is_uniform):
        return found
    duration = SETTLING / guess.linewidth
    stepper = Stepper(model, start, Schedule(duration, tolerance=1e-5), slow=guess.slow)
    stepper.advance(duration)
    settled = converge(Pattern(model, stepper.amplitude).with_best_drift())
    if settled is None or settled.is_uniform:
        return found or settled
    warn(
        "Newton's method found no comb near the start, so this is the one that it settles into within "
        f"{SETTLING} photon lifetimes. For another, start from a snapshot closer to it."
    )
    return settled
