"""States from which a run can start: noise, sech pulses, or an earlier result."""

import math

import numpy as np
import xarray as xr

from ringcomb.constants import HBAR, TWO_PI
from ringcomb.datasets import FAMILIES, complex_values, mode_numbers
from ringcomb.dynamics.model.arrays import Complex
from ringcomb.dynamics.model.chi2 import Chi2
from ringcomb.dynamics.model.model import Model
from ringcomb.errors import InputError, warn

SECH_FWHM = 2 * math.acosh(math.sqrt(2))
"""The full width at half maximum of sech²(x)."""


def vacuum(modes: int, seed: int) -> Complex:
    """Return a Wigner sample of the vacuum, shape (2, N): half a photon in each mode, on average."""
    return np.random.default_rng([seed, 0]).standard_normal((2, 2 * modes)).view(np.complex128) / 2


def seeded(model: Model, seed: int) -> Complex:
    """Return one sample of the vacuum, to seed a run that has no noise.

    With χ(2) the fundamental passes its seed on, so the harmonic, whose walk-off would force short
    steps until its seed had decayed, starts empty.
    """
    start = vacuum(model.modes, seed)
    start[1] *= not _mixes(model)
    return start


def sech(
    model: Model, *, pulses: int = 1, width: float | None = None, energy: float | None = None
) -> Complex:
    """Return evenly spaced pulses A sech(θ/θ0) on the field that the pumps would make in a linear ring.

    `width` is a pulse's full width at half maximum in seconds, and `energy` its energy in J. What is
    not given is that of the Lugiato–Lefever soliton, θ0² = D2/2δ and A² = D2/γθ0², with γ the sum
    of the Kerr and the cascaded shift per photon. The harmonic is the one that the pulses drive. Under
    a harmonic pump the pulses are in the fundamental, as the stable parametrically driven soliton.
    """
    diagonal = model.diagonal()
    response = np.divide(-1, diagonal, out=np.zeros_like(diagonal), where=diagonal != 0)
    start = model.force() * response
    family, line = (model.drives[0].family, model.drives[0].mu) if model.drives else (0, 0)
    parametric = family == 1 and _mixes(model)
    centre = line / 2 if parametric else line
    if parametric:
        family, line = 0, line // 2
    index, near = model.index(line), np.abs(model.mu - centre) <= 8
    d2 = 2 * np.polyfit(model.mu[near] - centre, model.offset[family, near], 2)[0] if near.sum() > 2 else 0.0
    detuning, gamma = -diagonal[family, index].imag, _shift_per_photon(model, response, family, index)
    if parametric:
        # Of the gain G a*, the part κ/2 makes up for the loss, and the rest adds to the detuning.
        probe = np.outer([1, 0], model.mu == math.ceil(centre)).astype(np.complex128)
        mixing = next(term for term in model.terms if isinstance(term, Chi2))
        pumping = complex(mixing.linearise(start)(probe)[0, index])
        lag = np.sign(d2) * math.acos(min(1, -diagonal[0, index].real / abs(pumping))) if pumping else 0.0
        phase, detuning = (np.angle(pumping) + lag) / 2, detuning + abs(pumping) * math.sin(lag)
    if (width is None and d2 * detuning <= 0) or (energy is None and d2 * gamma <= 0):
        raise InputError(
            f"A bright soliton needs D2 ({d2 / TWO_PI:.3g} Hz), the detuning ({detuning / TWO_PI:.3g} Hz) "
            f"and the red shift per photon ({gamma / TWO_PI:.3g} Hz) to share a sign, so there is none to "
            "take the pulse's size from. Change the detuning or the mismatch, or give pulse_width and "
            "pulse_energy."
        )
    angle = math.sqrt(d2 / (2 * detuning)) if width is None else width * model.d1 / SECH_FWHM
    if energy is None:
        peak = math.sqrt(d2 / gamma) / angle
    else:
        peak = math.sqrt(math.pi * energy / (HBAR * model.frequency[family, index] * angle))
    if not parametric:
        # The pump's phase against the pulse is such that it makes up for the pulse's loss.
        force, loss = model.force()[family, index], model.linewidth[family, index] * peak / math.pi
        phase = np.angle(force) + math.copysign(math.acos(min(1, loss / abs(force))) if force else 0, gamma)
    decay = np.exp(-math.pi * angle / 2 * np.abs(model.mu - centre))
    comb = pulses * ((model.mu - line) % pulses == 0)
    start[family] += comb * peak * angle * decay / (1 + decay**2) * np.exp(1j * phase)
    if family == 0:
        start[1] += model.nonlinear(start * [[1], [0]])[1] * response[1]
    return start


def _mixes(model: Model) -> bool:
    return any(isinstance(term, Chi2) and term.up.any() for term in model.terms)


def _shift_per_photon(model: Model, response: Complex, family: int, index: int) -> float:
    probe = np.zeros_like(response)
    probe[family, index] = 1.0
    if family == 0:
        probe[1] = model.nonlinear(probe)[1] * response[1]
    return float(model.nonlinear(probe)[family, index].imag)


def stored_amplitude(dataset: xr.Dataset, modes: int, point: int | None = None) -> Complex:
    """Return one state of a dataset's `amplitude`, on a window of `modes` modes.

    `point` counts along its `time` or `point` dimension. None means the dataset's `start_point`, or
    else the last. Modes that the dataset lacks are empty.
    """
    if "amplitude" not in dataset:
        raise InputError("it has no variable named amplitude. Name a comb.nc or a steady.nc.")
    array = dataset["amplitude"]
    extra = [name for name in array.dims if name not in ("family", "mu", "part")]
    sizes = array.sizes
    if len(extra) > 1 or sizes.get("family") != 2 or not sizes.get("mu") or sizes.get("part", 2) != 2:
        raise InputError(
            f"its amplitude has the dimensions {dict(sizes)}. It needs family (2), mu and part (2), "
            "and may have one more, such as time."
        )
    if array.dtype.kind not in "iufc":
        raise InputError("its amplitude does not hold numbers. Name a comb.nc or a steady.nc.")
    array = array.isel({name: stored_point(dataset, point) for name in extra})
    if not extra and point not in (None, 0, -1):
        raise InputError(f"it holds a single state, so there is no point {point}. Leave the point out.")
    for name, labels in (("family", FAMILIES), ("part", ("re", "im"))):
        if name in array.coords and set(labels) == set(array[name].values.tolist()):
            array = array.sel({name: list(labels)})
    values = complex_values(array.transpose("family", "mu", ...))
    mu = array["mu"].values if "mu" in array.coords else mode_numbers(sizes["mu"])
    if mu.dtype.kind not in "iuf" or (mu != np.round(mu)).any() or len(set(mu)) != len(mu):
        raise InputError("its coordinate mu must hold distinct whole numbers, with 0 at the family's centre.")
    if not np.isfinite(values).all():
        raise InputError("its amplitude holds NaN or infinite values. Start from another state.")
    place = mu.astype(np.int64) + modes // 2 - 1
    inside = (place >= 0) & (place < modes)
    start = np.zeros((2, modes), np.complex128)
    start[:, place[inside]] = values[:, inside]
    photons = np.abs(values) ** 2
    if (lost := (photons[:, ~inside] - 1).clip(min=0).sum()) > 1e-4 * photons.sum():
        warn(
            f"The starting state has {100 * lost / photons.sum():.2g} % of its photons outside "
            f"the {modes} modes, and they are dropped. Raise model.modes to {len(mu)} to keep them."
        )
    return start


def stored_point(dataset: xr.Dataset, point: int | None) -> int:
    """Return the index of the state that `stored_amplitude` takes."""
    sizes = dataset["amplitude"].sizes
    count = math.prod(size for name, size in sizes.items() if name not in ("family", "mu", "part"))
    if point is None:
        point = int(dataset["start_point"]) if "start_point" in dataset else -1
    if not -count <= point < count:
        raise InputError(
            f"it holds {count} states, counted from 0, so there is no point {point}. Choose another."
        )
    return point % count
