"""Turns a `Model` into the plain arrays that the kernels read."""

import math
from bisect import bisect_right

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.chi2 import Chi2
from ringcomb.dynamics.model.cubic import Kerr, Raman, cubic_points
from ringcomb.dynamics.model.drives import Programme
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stepping.kernels.data import Leg, Linear, Mixing, Planes, Shifting, Work
from ringcomb.errors import InputError

CACHE_BYTES = 2**26
"""The most memory that cached exponential weights may take, unless four sets need more."""


def planes(values: Complex) -> Planes:
    """Return complex vectors as the kernels hold them."""
    both = np.empty((*values.shape[:-1], 2, values.shape[-1]))
    both[..., 0, :], both[..., 1, :] = values.real, values.imag
    return both


def pack_linear(model: Model) -> Linear:
    """Return the diagonal and the slow variables."""
    rates = np.array([1 / variable.time_constant for variable in model.slow])
    diagonal = np.concatenate([(-model.linewidth / 2 - 1j * model.offset).ravel(), -rates])
    source, shift = np.zeros((len(rates), 2, model.modes)), np.zeros((len(rates), 2))
    for number, variable in enumerate(model.slow):
        source[number], shift[number] = variable.source * rates[number], variable.shift
    momentum = model.momentum.ravel() * model.is_symmetric
    return Linear(diagonal, momentum, source.reshape(len(rates), 2 * model.modes), shift)


def pack_terms(model: Model) -> tuple[Mixing, Shifting]:
    """Return the χ(2) and χ(3) terms. One that is absent has no rows, and the time loop skips it."""
    mixing = [term for term in model.terms if isinstance(term, Chi2)]
    cubic = [term for term in model.terms if isinstance(term, Kerr | Raman)]
    if len(mixing) > 1 or len(mixing) + len(cubic) < len(model.terms):
        names = ", ".join(type(term).__name__ for term in model.terms)
        raise InputError(f"Time stepping takes one Chi2 term and any Kerr and Raman terms; got {names}.")
    if mixing and mixing[0].modes != model.modes:
        raise InputError(f"The χ(2) term has {mixing[0].modes} modes, but the model has {model.modes}.")
    return _pack_mixing(mixing[0] if mixing else Chi2.constant(0.0, model.modes)), _pack_cubic(
        cubic, model.modes
    )


def _pack_mixing(term: Chi2) -> Mixing:
    points, modes = term.points, term.modes
    active = term.up.any(axis=1) | term.w.any(axis=1)
    active &= term.grating is None or term.grating.harmonics.size > 0
    inward = term.inward[active].reshape(-1, modes)
    outward = term.outward[active].reshape(-1, modes) / points
    harmonics, d1, size = np.zeros((0, 0), np.complex128), 0.0, np.ones((1, 1), np.complex128)
    if term.grating is not None and term.grating.harmonics.size:
        reach, d1 = int(np.abs(term.grating.harmonics).max()), float(term.grating.d1)
        coefficients = term.grating.coefficients
        size = coefficients[:, [np.abs(coefficients).sum(axis=0).argmax()]]
        rows = coefficients if len(coefficients) == 1 else coefficients[active]
        harmonics = np.zeros((len(rows), 2 * reach + 1), np.complex128)
        harmonics[:, term.grating.harmonics + reach] = rows
    # The largest coupling of the central fundamental mode with any other.
    central = size * term.v[:, [modes // 2 - 1]]
    upward = np.abs((term.up * term.v * central).sum(axis=0))
    downward = np.abs((term.down * term.w * central.conj()).sum(axis=0))
    strength = float(np.sqrt(upward * downward).max())
    grids = np.zeros((3, len(inward), points), np.complex128)
    grating = np.zeros((2, len(harmonics), points), np.complex128)
    return Mixing(planes(inward), planes(outward), grids, harmonics, grating, d1, strength, np.array([1]))


def _pack_cubic(terms: list[Kerr | Raman], modes: int) -> Shifting:
    points = cubic_points(modes)
    kerr, raman = np.zeros((2, 2)), np.zeros((2, 2, points), np.complex128)
    for term in terms:
        if isinstance(term, Raman):
            raman += term.coupling[..., np.newaxis] * term.response(
                np.fft.ifftshift(np.arange(points, dtype=np.float64) - points // 2)
            )
        else:
            kerr += term.coupling
    coupled = (kerr != 0) | raman.any(axis=-1)
    families = 2 if coupled[1].any() or coupled[0, 1] else int(coupled[0, 0])
    scattering = families if raman.any() else 0
    return Shifting(
        kerr[:families, :families] / points,
        raman[:scattering, :scattering] / points**2,
        np.zeros((4, families, points), np.complex128),
        np.zeros((families, points)),
        np.array([1]),
    )


def workspace(linear: Linear) -> Work:
    """Return scratch space, with an empty cache."""
    size = len(linear.diagonal)
    slots = min(24, max(4, CACHE_BYTES // (8 * 16 * size)))
    rates, stages = np.zeros((5, 2, size)), np.zeros((2, 2, size))
    weights, used = np.empty((slots, 8, 2, size)), np.zeros(slots, np.int64)
    return Work(linear.diagonal.copy(), rates, stages, weights, np.zeros(slots), used)


def corners(model: Model, duration: float) -> Real:
    """Return the times from 0 to `duration`, both included, between which every programme is straight."""
    times = [time for drive in model.drives for time in (*drive.detuning.times, *drive.power.times)]
    return np.array(sorted({0.0, duration, *(time for time in times if 0 < time < duration)}))


def pack_leg(model: Model, start: float, stop: float, longest: float) -> Leg:
    """Return the drives between two neighbouring corners as polynomials, with the longest step for them."""
    driven = np.array([d.family * model.modes + model.index(d.mu) for d in model.drives], dtype=np.int64)
    drives, detuning, sweep = np.zeros((len(driven), 5)), 0.0, 0.0
    middle, half = (start + stop) / 2, (stop - start) / 2
    if model.drives:
        sweep = _slope(model.drives[0].detuning, middle) / (model.drives[0].family + 1)
        detuning = model.frame_detuning(middle) - sweep * half
    for row, place, drive in zip(drives, driven, model.drives, strict=True):
        scale, rise = model.bus.flat[place] / model.photon_energy(drive), _slope(drive.power, middle)
        chirp = (drive.family + 1) * sweep - _slope(drive.detuning, middle)
        beat = model.beat(drive, middle) - chirp * half
        row[:2] = scale * (drive.power(middle) - rise * half), scale * rise
        row[2:] = model.drive_phase(drive, start), -beat, -chirp / 2
    for term in model.terms:
        if isinstance(term, Chi2) and term.grating is not None and not term.is_symmetric:
            weights = np.abs(term.grating.coefficients).sum(axis=0) * (term.grating.harmonics != 0)
            longest = min(longest, math.pi / abs(term.grating.harmonics[weights.argmax()] * term.grating.d1))
    return Leg(float(stop), float(start), float(detuning), float(sweep), driven, drives, float(longest))


def _slope(programme: Programme, time: float) -> float:
    after = bisect_right(programme.times, time)
    if not 0 < after < len(programme.times):
        return 0.0
    times, values = programme.times, programme.values
    return (values[after] - values[after - 1]) / (times[after] - times[after - 1])
