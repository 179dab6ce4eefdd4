"""The integrator as Python sees it: an object that is asked to advance to one time after another."""

import math
from collections.abc import Callable, Mapping
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.model import ORDER, Model
from ringcomb.dynamics.stepping import packing
from ringcomb.dynamics.stepping.kernels import loop
from ringcomb.dynamics.stepping.kernels.data import CLOCK, Control, Kicks, Leg, State
from ringcomb.dynamics.stepping.kernels.frame import frame_angle
from ringcomb.dynamics.stepping.schedule import Schedule, lifetime
from ringcomb.dynamics.stepping.starts import vacuum
from ringcomb.errors import InputError, SolveError, warn

CONTROLLER = (0.12, 0.06)
"""The exponents of the error and of its change in the proportional-integral step controller."""

BELOW_NOISE = 0.1
"""With noise a step may also err by this many photons a lifetime, or fewer at tolerances below 1e-6."""

MOST_STEPS = 1e11
"""A run that is heading for more steps than this, weeks of computing, is stopped."""

_POINTS_PER_BURST = 4_000_000  # Grid points × steps between pauses: about a tenth of a second.
_NOISE_BLOCK = 2**16  # Random numbers that are drawn at once.


class Stepper:
    """Integrates a model from time 0. The same stops give the same result, bit for bit.

    With noise, half a photon is added to each mode of `start`, unless it `holds_vacuum` already.
    """

    def __init__(
        self,
        model: Model,
        start: Complex | None,
        schedule: Schedule,
        *,
        slow: Real | None = None,
        holds_vacuum: bool = False,
        controller: tuple[float, float] = CONTROLLER,
    ) -> None:
        self.model, self.schedule, self.seconds = model, schedule, 0.0
        self._linear, self._terms = packing.pack_linear(model), packing.pack_terms(model)
        self._state = _first_state(model, start, slow)
        self._clock = self._state.clock[0]
        self._work = packing.workspace(self._linear)
        self._corners = packing.corners(model, schedule.duration)
        self._leg: Leg | None = None
        self._warned = False
        life = lifetime(model)
        memory = float(min(life, schedule.duration))
        hidden = schedule.noise * min(BELOW_NOISE, BELOW_NOISE * schedule.tolerance / 1e-6) / life
        self._control = Control(float(schedule.tolerance), memory, hidden, *controller)
        self._quiet = Kicks(0, 0.0, 0, np.zeros((0, 0), complex), np.zeros(0), np.zeros(0, complex))
        self._burst = (
            _POINTS_PER_BURST // (64 + model.modes + sum(term.grids[0].size for term in self._terms)) + 1
        )
        self._clock["step"], self._clock["error"] = memory / 1000, 1.0
        self._clock["reference"] = ORDER[:, 0] * model.frame_detuning() + model.slow_shift(self.slow)[:, 0]
        if schedule.noise and not holds_vacuum:
            self._state.aside[:] = vacuum(model.modes, schedule.seed).ravel()
        # Compile, or load from the cache, before anything is timed.
        self._run(self._current_leg(), self._quiet, 0)

    @property
    def time(self) -> float:
        """The time reached."""
        return float(self._clock["time"])

    @property
    def steps(self) -> int:
        """The number of steps accepted."""
        return int(self._clock["steps"])

    @property
    def rejected(self) -> int:
        """The number of steps that were tried and found too long."""
        return int(self._clock["rejected"])

    @property
    def amplitude(self) -> Complex:
        """The amplitudes at the last stop, shape (2, N)."""
        aside = self._state.aside
        stepped = _joined(self._state.amplitude)[: len(aside)]
        if angle := frame_angle(self._clock, self.time):
            stepped = stepped * np.exp(-1j * angle * self._linear.momentum)
        return (stepped + aside).reshape(2, -1)

    @property
    def slow(self) -> Real:
        """The slow variables."""
        return self._state.amplitude[0, len(self._state.aside) :].copy()

    def rate(self) -> Complex:
        """Return the flat state's time derivative in the kernels' frame, which at first is the model's."""
        self._run(self._current_leg(), self._quiet, 0)
        return self._work.poles * _joined(self._state.amplitude) + _joined(self._work.rates[0])

    def advance(self, stop: float, pause: Callable[[], None] = lambda: None) -> None:
        """Integrate up to `stop`, calling `pause` several times a second. A checkpoint may be taken there."""
        if stop > self.schedule.duration:
            raise InputError(f"Cannot step to {stop:g} s in a run of {self.schedule.duration:g} s.")
        while self._clock["leg_start"] < stop:
            leg = self._current_leg()
            leg = leg._replace(stop=min(leg.stop, float(stop)))
            while not self._burst_arrives(leg):
                pause()
            self._clock["leg"] += 1
            self._clock["leg_start"], self._clock["cell"] = leg.stop, 0

    def checkpoint(self) -> dict[str, NDArray]:
        """Return a copy of all that `restore` needs: state, step controller and place in the noise."""
        return {name: array.copy() for name, array in self._state._asdict().items()} | {
            "seconds": np.array(self.seconds)
        }

    def restore(self, checkpoint: Mapping[str, NDArray]) -> None:
        """Go on from a checkpoint of a stepper with the same model and schedule."""
        for name, array in self._state._asdict().items():
            array[...] = checkpoint[name]
        self.seconds, self._leg = float(checkpoint["seconds"]), None
        self._work.sizes[:] = 0

    def _current_leg(self) -> Leg:
        start = self._clock["leg_start"]
        if self._leg is None or start >= self._leg.stop:
            after = min(int(np.searchsorted(self._corners, start, side="right")), len(self._corners) - 1)
            longest = self.schedule.max_step or self.schedule.duration
            self._leg = packing.pack_leg(self.model, self._corners[after - 1], self._corners[after], longest)
        return self._leg

    def _run(self, leg: Leg, kicks: Kicks, budget: int) -> int:
        return loop.advance(
            self._linear, *self._terms, leg, kicks, self._control, self._state, self._work, budget
        )

    def _burst_arrives(self, leg: Leg) -> bool:
        began, time, steps = perf_counter(), self.time, self.steps
        status = self._run(leg, self._kicks(leg) if self.schedule.noise else self._quiet, self._burst)
        self.seconds += perf_counter() - began
        if status == loop.DIVERGED:
            photons = float(np.square(np.abs(self.amplitude)).sum())
            raise SolveError(
                f"The run diverged at {self.time:.4g} s, with {photons:.3g} photons in the ring: no step is "
                "short enough. Check the pump power, the nonlinear coefficients and the starting state."
            )
        # The few steps that land on a near stop say nothing of the pace.
        if self.steps > 10_000 and self.steps - steps > (100 if status == loop.ARRIVED else 0):
            self._check_pace((self.time - time) / (self.steps - steps), leg)
        return status == loop.ARRIVED

    def _check_pace(self, recent: float, leg: Leg) -> None:
        """Stop a run that would never end, and warn of one that moves faster than its own carrier wave."""
        step, left = max(recent, self.time / self.steps), self.schedule.duration - self.time
        if left > MOST_STEPS * step:
            raise SolveError(
                f"The run is taking steps of {step:.2g} s, so it would need over {MOST_STEPS:.0e} of "
                "them. Shorten its duration, or check the pump power and the nonlinear coefficients."
            )
        if recent < math.pi / self.model.centre < leg.longest and not self._warned:
            self._warned = True
            warn(
                "The run is taking steps of under half an optical cycle. It will be slow, and the "
                "coupled-mode equations do not hold for a field that changes so fast. Check the pump power "
                "and the units of the nonlinear coefficients."
            )

    def _kicks(self, leg: Leg) -> Kicks:
        """Return the next block of noise, which depends only on the seed and on its place in the run."""
        diagonal, start = self._linear.diagonal[: len(self._state.aside)], float(self._clock["leg_start"])
        centres = -2 * diagonal.real[self.model.index(0) :: self.model.modes]
        # Ten cells to a lifetime, and up to twenty times as many if the other family is much lossier.
        density = np.clip(2 * centres.max(), 10 * centres.min(), 200 * centres.min())
        cells = max(1, math.ceil((leg.stop - start) * density))
        width, block = (leg.stop - start) / cells, max(1, _NOISE_BLOCK // len(diagonal))
        first = int(self._clock["cell"]) // block * block
        generator = np.random.default_rng([self.schedule.seed, 1 + int(self._clock["leg"]), first])
        normal = generator.standard_normal((min(block, cells - first), 2 * len(diagonal))).view(np.complex128)
        damping = np.minimum(-diagonal.real * width, 40.0)
        frame = leg.detuning + leg.sweep * ((start + leg.stop) / 2 - leg.origin)
        angle = (self.model.offset + ORDER * frame).ravel() * width
        return Kicks(
            cells, width, first, normal, np.sqrt(np.sinh(damping) / 2), np.exp(-(damping + 1j * angle) / 2)
        )


def _joined(planes: Real) -> Complex:
    return planes[0] + 1j * planes[1]


def _first_state(model: Model, start: Complex | None, slow: Real | None) -> State:
    shape, count = (2, model.modes), len(model.slow)
    fields = np.zeros(shape) if start is None else np.asarray(start)
    shifts = np.zeros(count) if slow is None else np.asarray(slow)
    if fields.shape != shape or shifts.shape != (count,):
        raise InputError(
            f"A start needs amplitudes of shape {shape} and {count} slow variables; "
            f"got shapes {fields.shape} and {shifts.shape}."
        )
    amplitude = np.concatenate([fields.ravel(), shifts]).astype(np.complex128)
    if not np.isfinite(amplitude).all():
        raise InputError("The starting state holds NaN or infinite values.")
    return State(
        np.zeros(1, CLOCK), packing.planes(amplitude), np.zeros(fields.size, np.complex128), np.zeros(count)
    )
