"""A laser scan so slow that the light is always a continuous wave, and only the slow variables evolve."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import LSODA

from ringcomb.constants import TWO_PI
from ringcomb.datasets import Progress, no_progress
from ringcomb.dynamics.model.arrays import Real
from ringcomb.dynamics.stationary.waves.carrier import PumpedRing
from ringcomb.dynamics.stationary.waves.curve import DARK
from ringcomb.dynamics.stationary.waves.growth import grows
from ringcomb.dynamics.stationary.waves.states import Wave, continuous_waves, output_power
from ringcomb.errors import SolveError

SPARE_STEPS = 40_000
"""Steps allowed beyond those that the scan's length needs. Only a ring that pulses by itself uses them up."""


@dataclass(frozen=True)
class Scan:
    """Against detuning: each family's power in the bus in W and slow shift, and whether sidebands grow."""

    output: Real
    shift: Real
    sidebands: NDArray[np.bool_]


class _Follower:
    """The continuous wave that the light stays on, until that state ends or starts to oscillate."""

    def __init__(self, ring: PumpedRing, power: float) -> None:
        self.ring, self.power, self.last = ring, power, np.zeros(2)
        red, slow_red = ring.carrier.red, ring.carrier.slow_red
        self.carrier = ring.carrier._replace(red=red - slow_red, slow_red=0 * slow_red)

    def grows(self, shifts: Real, wave: Wave, pairs: int) -> bool:
        return bool(grows(self.carrier, self.ring.sidebands, shifts, wave.a, wave.c, pairs))

    def wave(self, shifts: Real) -> Wave:
        waves = continuous_waves(self.carrier, shifts, self.power)
        waves = [wave for wave in waves if wave.held] or waves
        if len(waves) > 1:
            waves = [wave for wave in waves if wave.kind != DARK or not self.grows(shifts, wave, 1)] or waves
        # Within rounding of a fold, a state can slip between two curves; a nudge finds it again.
        if not waves:
            return self.wave(shifts + 1e-6 * self.ring.linewidth)
        return min(waves, key=lambda wave: math.hypot(wave.a - self.last[0], abs(wave.c) - self.last[1]))

    def move(self, shifts: Real) -> Wave:
        wave = self.wave(shifts)
        self.last = np.sqrt(wave.photons)
        return wave


def slow_scan(
    ring: PumpedRing, power: float, detunings: Real, rate: float, progress: Progress = no_progress
) -> Scan:
    """Return the trace of a laser that passes `detunings` in order at `rate` rad/s², from a cold ring."""
    model, follower = ring.model, _Follower(ring, power)
    times, speed = np.abs(detunings - detunings[0]) / rate, math.copysign(rate, detunings[-1] - detunings[0])
    start, slope = ring.shifts(detunings[0]), ring.shifts(speed)
    amplitude = np.zeros((2, model.modes), dtype=np.complex128)

    def shifts(time: float, slow: Real) -> Real:
        return np.asarray(start + slope * time + model.slow_shift(slow)[:, 0])

    def slow_rate(time: float, slow: Real) -> Real:
        wave = follower.wave(shifts(time, slow))
        amplitude[[0, 1], ring.centre] = wave.a, wave.c
        return model.slow_rate(amplitude, slow)

    slow, solver = np.zeros(len(model.slow)), None
    if model.slow:
        narrowest = -ring.carrier.diagonal.real.max()
        tolerance = [1e-5 * narrowest / max(np.abs(variable.shift).max(), 1e-30) for variable in model.slow]
        solver = LSODA(slow_rate, 0.0, slow, times[-1], max_step=times[1], rtol=1e-7, atol=tolerance)
    scan = Scan(np.zeros((len(times), 2)), np.zeros((len(times), 2)), np.zeros(len(times), dtype=bool))
    steps = SPARE_STEPS + 2 * len(times)
    for i, time in enumerate(times):
        while solver is not None and solver.t < time:
            follower.move(shifts(solver.t, solver.y))
            steps -= 1
            if solver.step() is not None or steps < 0:
                raise SolveError(
                    f"The slow scan stalls at a detuning of {detunings[i] / TWO_PI / 1e6:.6g} MHz, where the "
                    "slow shifts pulse by themselves many times over. Use a higher threshold.scan_rate, "
                    "or a threshold.detuning that stops short of it."
                )
        if solver is not None and i > 0:
            slow = solver.dense_output()(time)
        wave = follower.move(shifts(time, slow))
        scan.output[i], scan.shift[i] = output_power(ring, wave, power), model.slow_shift(slow)[:, 0]
        scan.sidebands[i] = follower.grows(shifts(time, slow), wave, len(ring.mu))
        progress((i + 1) / len(times))
    return scan
