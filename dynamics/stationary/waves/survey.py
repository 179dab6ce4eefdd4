"""All that is known of a pumped ring without time stepping, gathered as the dataset threshold.nc."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ringcomb.constants import SPEED_OF_LIGHT, TWO_PI
from ringcomb.datasets import Progress, coordinates, no_progress, variable
from ringcomb.dynamics.model.arrays import Real
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stationary.waves import doubling, quantum, states, tuning
from ringcomb.dynamics.stationary.waves.carrier import PumpedRing, reduce_model
from ringcomb.dynamics.stationary.waves.curve import trace
from ringcomb.dynamics.stationary.waves.growth import fastest_pairs, grows
from ringcomb.dynamics.stationary.waves.slow_scan import slow_scan
from ringcomb.dynamics.stationary.waves.thresholds import first_pair, lowest_threshold, pair_thresholds
from ringcomb.errors import InputError, warn

Span = tuple[float, float]
Variables = dict[str, xr.Variable]

MOST_SCAN_LINEWIDTHS = 20_000


@dataclass(frozen=True)
class Survey:
    """The ranges of the map, the tuning curve and the slow scan, in rad/s and W. None chooses one.

    There is a slow scan only with a `scan_rate`, in rad/s².
    """

    detuning: Span | None = None
    power: Span | None = None
    mismatch: Span | None = None
    points: int = 48
    scan_rate: float | None = None


def survey_thresholds(
    model: Model, survey: Survey | None = None, progress: Progress = no_progress
) -> xr.Dataset:
    """Return the thresholds, continuous waves, tongues, tuning curve and quantum noise of a model.

    The working point is the pump's highest power, at the detuning in its scan with the lowest threshold.
    """
    survey, ring, pump = survey or Survey(), reduce_model(model), model.drives[0]
    low, high, power = min(pump.detuning.values), max(pump.detuning.values), max(pump.power.values)
    scanned = survey.detuning or ((low, high) if low < high else None)
    found = _slow_scan(ring, power, scanned, survey.scan_rate, progress) if survey.scan_rate else {}

    own, anywhere = pair_thresholds(ring, low, high), lowest_threshold(ring)
    anywhere = anywhere if anywhere.power.min() < own.power.min() else own
    lowest, pair = anywhere.power.min(), ring.pair_of_mode[0]
    detuning = own.detuning[own.first] if np.isfinite(own.power.min()) else float(np.clip(0, low, high))
    _check_window(ring, own.power)
    found |= {
        "threshold_power": variable("mu", own.power[pair], "W", "least power at which the pair grows"),
        "threshold_detuning": variable("mu", own.detuning[pair] / TWO_PI, "Hz", "detuning at that power"),
        "lowest_threshold": variable((), lowest, "W", "lowest threshold at any detuning"),
        "lowest_threshold_mu": variable(
            (), ring.mu[anywhere.first, 0] if np.isfinite(lowest) else np.nan, "1", "its signal mode"
        ),
        "lowest_threshold_detuning": variable(
            (), anywhere.detuning[anywhere.first] / TWO_PI, "Hz", "its detuning"
        ),
        "detuning": variable((), detuning / TWO_PI, "Hz", "detuning of the working point"),
        "power": variable((), power, "W", "pump power of the working point"),
    }
    scales = [value for value in (lowest, power) if 0 < value < np.inf] or [1e-3]
    powers = np.geomspace(*(survey.power or (min(scales) / 3, 3 * max(scales))), survey.points)
    detunings = np.linspace(*(scanned or states.resonance_span(ring, max(scales))), survey.points)
    found |= _working_point(ring, detuning, power) | _curve(
        ring, detuning, powers[0] / 100, max(powers[-1], power)
    )
    found |= _tongues(ring, detunings, powers, no_progress if survey.scan_rate else progress)
    found |= _tuning(
        ring, detuning, np.linspace(*(survey.mismatch or tuning.mismatch_span(ring)), survey.points)
    )
    if pump.family == 0:
        found |= _doubling(ring, low, high)
    return xr.Dataset(found, coordinates(model.modes))


def _check_window(ring: PumpedRing, thresholds: Real) -> None:
    whole = np.flatnonzero(ring.present[:, 0] & ring.present[:, 2])
    if len(whole) > 2 and np.isfinite(thresholds.min()) and thresholds.argmin() >= whole[-1]:
        warn(
            f"The lowest threshold is at the edge of the μ window (μ = {ring.mu[thresholds.argmin(), 0]}), "
            "so a pair outside it may start sooner. Raise model.modes."
        )


def _working_point(ring: PumpedRing, detuning: float, power: float) -> Variables:
    shifts = ring.shifts(detuning)
    waves = states.continuous_waves(ring.carrier, shifts, power)
    gains = np.array([states.leading_eigenvalues(ring, shifts, wave).real for wave in waves])
    stable = (gains.max(axis=1) < 0) & [states.uniform_growth(ring, detuning, wave) < 0 for wave in waves]
    fields = np.array([states.amplitudes(ring, wave)[[0, 1], ring.centre] for wave in waves])
    output = [states.output_power(ring, wave, power) for wave in waves]
    offsets = np.linspace(0, -8 * ring.carrier.diagonal[0].real, 41)
    photons, variances = np.full((2, ring.model.modes), np.nan), np.full((2, 2, ring.model.modes, 41), np.nan)
    if stable.any():
        wave = waves[stable.argmax()]
        blocks = ring.blocks(shifts, wave.a, wave.c)
        photons = quantum.sideband_photons(ring, blocks)
        variances = quantum.quadrature_variances(ring, blocks, offsets)
    by_family, spectrum = ("state", "family"), ("family", "mu", "offset")
    return {
        "cw_amplitude": variable(by_family, fields, "1", "amplitude of each continuous wave, in √photons"),
        "cw_photons": variable(by_family, np.abs(fields) ** 2, "1", "photons in each continuous wave"),
        "cw_output_power": variable(by_family, output, "W", "its power in the bus"),
        "cw_stable": variable("state", stable, "1", "whether nothing grows on it"),
        "gain": variable(
            ("state", "mu"),
            gains[:, ring.pair_of_mode[0]] / TWO_PI,
            "Hz",
            "growth rate of the pair's amplitude",
        ),
        "pair_rate": variable(
            "mu", quantum.pair_rates(ring, photons), "1/s", "photon pairs made in the ring"
        ),
        "bus_flux": variable(("family", "mu"), ring.model.bus * photons, "1/s", "their photons in the bus"),
        "offset": variable("offset", offsets / TWO_PI, "Hz", "frequency of the homodyne signal"),
        "squeezing": variable(spectrum, variances[0], "1", "least quadrature variance over shot noise"),
        "antisqueezing": variable(
            spectrum, variances[1], "1", "greatest quadrature variance over shot noise"
        ),
    }


def _curve(ring: PumpedRing, detuning: float, bottom: float, top: float) -> Variables:
    """Return the continuous waves against power, with a row of NaN between separate branches."""
    shifts, carrier = ring.shifts(detuning), ring.carrier
    start = min(
        carrier.onset, bottom * carrier.feed / abs(carrier.diagonal - 1j * shifts)[carrier.family] ** 2
    )
    rows: list[tuple[float, float, float, bool]] = []
    for kind in states.kinds(carrier):
        curve = trace(carrier._replace(onset=start), shifts, kind, top)
        shown = (curve.power > 0) & (curve.power < 1.5 * top)
        for i in np.flatnonzero(shown):
            if rows and not (curve.joined[i] and shown[i - 1]):
                rows.append((np.nan, np.nan, np.nan, False))
            held = bool(curve.held[i : i + 2].any())
            stable = held and not grows(carrier, ring.sidebands, shifts, curve.a[i], curve.c[i], len(ring.mu))
            rows.append((curve.power[i], curve.a[i] ** 2, abs(curve.c[i]) ** 2, stable))
    table, other = np.array(rows).reshape(-1, 4), 1 - carrier.family
    conversion = doubling.watts_per_photon(ring)[other] * table[:, 1 + other] / table[:, 0]
    return {
        "curve_power": variable("curve", table[:, 0], "W", "pump power"),
        "curve_photons": variable(("curve", "family"), table[:, 1:3], "1", "photons in the continuous wave"),
        "curve_conversion": variable("curve", conversion, "1", "unpumped family's output over pump power"),
        "curve_stable": variable("curve", table[:, 3] > 0, "1", "whether it is no saddle and no pair grows"),
    }


def _tongues(ring: PumpedRing, detunings: Real, powers: Real, progress: Progress) -> Variables:
    columns = []
    for shifts in ring.shifts(detunings):
        columns.append(fastest_pairs(ring.carrier, ring.sidebands, shifts, powers))
        progress(len(columns) / len(detunings))
    gain, pair, harmonic, count = np.stack(columns, axis=1)
    plane = ("map_detuning", "map_power")
    found = {
        "map_detuning": variable(plane[0], detunings / TWO_PI, "Hz", "detuning"),
        "map_power": variable(plane[1], powers, "W", "pump power"),
        "map_gain": variable(plane, gain / TWO_PI, "Hz", "growth rate of the fastest pair"),
        "map_mu": variable(plane, ring.mu[pair.astype(int), 0], "1", "signal mode of the fastest pair"),
        "map_states": variable(plane, count.astype(np.int8), "1", "number of continuous waves"),
        "map_threshold": variable(
            plane[0], first_pair(ring, ring.shifts(detunings))[0], "W", "lowest threshold"
        ),
    }
    if ring.carrier.family == 0:
        conversion = doubling.watts_per_photon(ring)[1] * harmonic / powers
        found["map_conversion"] = variable(plane, conversion, "1", "harmonic output over pump power")
    return found


def _tuning(ring: PumpedRing, detuning: float, mismatches: Real) -> Variables:
    curve, axis = tuning.tuning_curve(ring, detuning, mismatches), "tuning_mismatch"
    return {
        axis: variable(axis, mismatches / TWO_PI, "Hz", "mismatch ε/2π"),
        "tuning_threshold": variable(axis, curve.threshold, "W", "lowest threshold"),
        "tuning_mu": variable(axis, curve.mu, "1", "signal mode"),
        "tuning_signal": variable(axis, TWO_PI * SPEED_OF_LIGHT / curve.signal, "m", "signal wavelength"),
        "tuning_idler": variable(axis, TWO_PI * SPEED_OF_LIGHT / curve.idler, "m", "idler wavelength"),
    }


def _doubling(ring: PumpedRing, low: float, high: float) -> Variables:
    efficiency, detuning = doubling.doubling_efficiency(ring, low, high)
    peak, power = doubling.saturation(ring, detuning)
    return {
        "doubling_efficiency": variable((), efficiency, "1/W", "harmonic output over pump power squared"),
        "doubling_detuning": variable((), detuning / TWO_PI, "Hz", "detuning of that efficiency"),
        "peak_conversion": variable((), peak, "1", "greatest harmonic output over pump power there"),
        "saturation_power": variable((), power, "W", "pump power of the peak conversion"),
    }


def _slow_scan(
    ring: PumpedRing, power: float, span: Span | None, rate: float, progress: Progress
) -> Variables:
    low, high = span or states.resonance_span(ring, power)
    width = -2 * ring.carrier.diagonal.real.max()
    if not power > 0:
        raise InputError(
            "A slow scan needs light. Give pump.power above zero, or remove threshold.scan_rate."
        )
    if high - low > MOST_SCAN_LINEWIDTHS * width:
        raise InputError(
            f"The slow scan spans {(high - low) / width:,.0f} linewidths, and the limit is "
            f"{MOST_SCAN_LINEWIDTHS:,}. Give a narrower threshold.detuning."
        )
    if rate > width**2 / 20 or any(slow.time_constant * width < 20 for slow in ring.model.slow):
        warn(
            "The slow scan takes the light to settle at once, but here the laser crosses a linewidth, or a "
            "slow shift responds, within 20 photon lifetimes. Lower threshold.scan_rate, or use simulate."
        )
    grid = np.linspace(low, high, max(int(5 * (high - low) / width), 800) + 1)
    red = slow_scan(ring, power, grid, rate, lambda done: progress(done / 2))
    blue = slow_scan(ring, power, grid[::-1], rate, lambda done: progress((1 + done) / 2))
    output, trace_ = np.stack([red.output, blue.output[::-1]]), ("direction", "scan_detuning")
    return {
        "direction": variable("direction", ["to red", "to blue"], "1", "direction of the laser"),
        "scan_detuning": variable("scan_detuning", grid / TWO_PI, "Hz", "detuning from the cold resonance"),
        "scan_transmission": variable(trace_, output[..., ring.carrier.family] / power, "1", "transmission"),
        "scan_fundamental_power": variable(trace_, output[..., 0], "W", "fundamental power in the bus"),
        "scan_harmonic_power": variable(trace_, output[..., 1], "W", "harmonic power in the bus"),
        "scan_shift": variable(
            (*trace_, "family"),
            np.stack([red.shift, blue.shift[::-1]]) / TWO_PI,
            "Hz",
            "slow resonance shift",
        ),
        "scan_sidebands": variable(
            trace_, np.stack([red.sidebands, blue.sidebands[::-1]]), "1", "whether a sideband pair would grow"
        ),
    }
