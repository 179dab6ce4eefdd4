"""Frequency doubling: its efficiency at low power, and where it saturates."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import minimize_scalar

from ringcomb.dynamics.model.arrays import Real
from ringcomb.dynamics.stationary.waves.carrier import PumpedRing
from ringcomb.dynamics.stationary.waves.curve import DOUBLER, state, trace
from ringcomb.dynamics.stationary.waves.thresholds import NEVER


def watts_per_photon(ring: PumpedRing) -> Real:
    """Return ħω κ_bus: the power that one photon of the continuous wave sends into the bus, by family."""
    return np.asarray(ring.photon_energy * ring.model.bus[[0, 1], ring.centre])


def doubling_efficiency(ring: PumpedRing, low: float, high: float) -> tuple[float, float]:
    """Return P_2/W² in 1/W as W → 0, at the best detuning from `low` to `high`, and that detuning."""
    unit = ring.linewidth
    first, second = (
        value.real**2 + Polynomial([-value.imag, slope]) ** 2
        for value, slope in zip(ring.carrier.diagonal / unit, ring.shifts(1.0), strict=True)
    )
    turning = (2 * first.deriv() * second + first * second.deriv()).roots().real
    detunings = np.clip([low, high, *(unit * turning)], low, high)
    response = np.abs(ring.carrier.diagonal - 1j * ring.shifts(detunings)) ** 2
    photons = abs(ring.carrier.up) ** 2 * (ring.carrier.feed / response[:, 0]) ** 2 / response[:, 1]
    return float(watts_per_photon(ring)[1] * photons.max()), float(detunings[photons.argmax()])


def saturation(ring: PumpedRing, detuning: float) -> tuple[float, float]:
    """Return the greatest P_2/W that a held state reaches at this detuning, and the power W that gives it."""
    shifts = ring.shifts(detuning)
    curve = trace(ring.carrier, shifts, DOUBLER, NEVER)
    allowed = (curve.held | np.roll(curve.held, -1)) & (curve.power > 0) & (curve.power < NEVER)
    ratio = np.divide(np.abs(curve.c) ** 2, curve.power, out=np.zeros(len(allowed)), where=allowed)
    if not ratio.any():
        return 0.0, np.inf
    i = int(ratio.argmax())

    def evaluate(level: float) -> tuple[float, float]:
        _, _, c, force = state(ring.carrier, shifts, DOUBLER, float(level), int(curve.rank[i]))
        power = abs(force) ** 2 / ring.carrier.feed
        return abs(c) ** 2 / power, power

    around = curve.level[[i - int(curve.held[i]), i + int(np.roll(curve.held, -1)[i])]]
    peak = minimize_scalar(
        lambda level: -evaluate(level)[0],
        bounds=around,
        method="bounded",
        options={"xatol": 1e-9 * around[1]},
    )
    best, power = evaluate(peak.x)
    return float(watts_per_photon(ring)[1] * best), power
