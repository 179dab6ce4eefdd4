"""The tuning curve: which signal and idler start first as a heater moves the mismatch ε."""

from dataclasses import dataclass

import numpy as np

from ringcomb.dynamics.model.arrays import Real
from ringcomb.dynamics.stationary.waves.carrier import PumpedRing
from ringcomb.dynamics.stationary.waves.states import continuous_waves
from ringcomb.dynamics.stationary.waves.thresholds import first_pair


@dataclass(frozen=True)
class Tuning:
    """Against ε: the lowest threshold in W, the signal's μ, and ω of signal and idler; NaN for none."""

    threshold: Real
    mu: Real
    signal: Real
    idler: Real


def mismatch_span(ring: PumpedRing) -> tuple[float, float]:
    """Return a range of ε over which the first pair changes."""
    mismatch, width = ring.model.mismatch, -2 * ring.carrier.diagonal[1].real
    if ring.carrier.family == 0:
        return -max(2 * abs(mismatch), 10 * width), max(2 * abs(mismatch), 10 * width)
    # Each pair meets the pump's energy at one ε.
    diagonal = ring.sidebands.diagonal[ring.present[:, 0] & ring.present[:, 2]]
    matched = mismatch + diagonal[:, 0].imag - diagonal[:, 2].imag
    return float(matched.min() - width), float(matched.max() + width)


def tuning_curve(ring: PumpedRing, detuning: float, mismatches: Real) -> Tuning:
    """Return the first oscillation at each ε, with the laser at one detuning from the pumped mode."""
    shifts = ring.shifts(detuning, mismatches)
    threshold, pairs = first_pair(ring, shifts)
    mu, signal, idler = np.full((3, len(mismatches)), np.nan)
    for i in np.flatnonzero(np.isfinite(threshold)):
        waves = continuous_waves(ring.carrier, shifts[i], threshold[i] * (1 + 1e-6))
        blocks = [
            ring.blocks(shifts[i], wave.a, wave.c)[pairs[i]]
            for wave in waves
            if wave.held and wave.kind == ring.carrier.family
        ]
        values = np.linalg.eigvals(blocks).ravel()
        pulling = values[values.real.argmax()].imag
        model = ring.model.tuned(detuning=detuning, mismatch=mismatches[i])
        centre = model.line_frequency()[0, model.index(0)]
        upper, lower = centre + ring.mu[pairs[i], [0, 2]] * model.d1 + [-pulling, pulling]
        mu[i], signal[i], idler[i] = ring.mu[pairs[i], 0], max(upper, lower), min(upper, lower)
        # Moving a pumped harmonic also changes the energy of the pump's photons.
        threshold[i] *= model.photon_energy(model.drives[0]) / ring.photon_energy[ring.carrier.family]
    return Tuning(threshold, mu, signal, idler)
