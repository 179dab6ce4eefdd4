"""The χ(2) term of the model from an overlap table, at each of the paper's levels of approximation."""

from typing import Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ringcomb.constants import TWO_PI
from ringcomb.datasets import complex_values
from ringcomb.dynamics.model.arrays import Complex
from ringcomb.dynamics.model.chi2 import Chi2, Grating
from ringcomb.errors import InputError

Level = Literal["full", "per_mode", "per_mode_printed", "linear", "linear_printed", "constant", "gaussian"]
LEVELS: tuple[Level, ...] = get_args(Level)


def default_level(table: xr.Dataset) -> Level:
    """Return the best level that the table supports: the full tensor if it has one."""
    return "full" if "factor_up" in table else "constant"


def chi2_term(table: xr.Dataset, level: Level | None = None, *, whole_grating: bool = False) -> Chi2 | None:
    """Return the χ(2) term in photon units, or None if nothing couples.

    With `whole_grating` every order of the poling acts, as in Eq. 7.7; otherwise only the leading one.
    """
    level = level or default_level(table)
    if level == "full":
        (up, pair, down, back), shifts = _stored_factors(table, whole_grating)
    else:
        up, pair, down, back = _output_weights(table, level)
        shifts = table["shift"].values
    if shifts is None:
        return Chi2(up, pair, down, back) if up.any() else None

    harmonics, coefficients = grating_orders(table, shifts, whole_grating)
    acts = coefficients.any(axis=1) & up.any(axis=1)
    if not acts.any():
        return None
    up, pair, down, back, coefficients = (x[acts] for x in (up, pair, down, back, coefficients))
    if coefficients[:, harmonics != 0].any():
        shared = len(set(shifts[acts])) == 1
        d1 = TWO_PI * float(table["fsr"][0])
        return Chi2(up, pair, down, back, Grating(harmonics, coefficients[0] if shared else coefficients, d1))
    leading = coefficients[:, harmonics == 0]
    up, down = up * leading, down * leading.conj()
    if level == "full":
        return Chi2(up, pair, down, back)
    # These terms share their inner factors, so they add up to one.
    return Chi2(up.sum(axis=0), pair[0], down.sum(axis=0), back[0])


def grating_orders(
    table: xr.Dataset, shifts: NDArray[np.int64], whole_grating: bool
) -> tuple[NDArray[np.int64], Complex]:
    """Return the k = σ − μ − ν that act, and G_(g+k+shift) with one row for each shift."""
    if "grating_coefficient" not in table:
        if whole_grating:
            raise InputError(
                'model.grating is "whole", but the poling pattern is not known. Give poling.periods '
                "as a number, or an overlap table that holds grating_coefficient."
            )
        return np.zeros(1, np.int64), np.ones((len(shifts), 1), np.complex128)
    reach = 3 * table.sizes["mu"] // 2 if whole_grating else 0
    harmonics = np.arange(-reach, reach + 1)
    first = int(table["grating_momentum"]) - int(table["m"][0])
    return harmonics, complex_values(table["grating_coefficient"])[first + harmonics + shifts[:, None]]


def gamma_at_level(table: xr.Dataset, level: Level) -> Complex:
    """Return γ_μ of both families in rad/s/√W, (shift, 2, N), as the level approximates it.

    `per_mode` is Eq. 5.8 and `linear` is its tangent at μ = 0. The `printed` levels are Eqs. 5.10 and
    5.11, whose frequency factors leave out the change of 1/ω_μ and so have about twice the slope.
    """
    if level not in LEVELS:
        raise InputError(f"{level!r} is not a level of approximation. Use one of {', '.join(LEVELS)}.")
    gamma = TWO_PI * complex_values(table["gamma_terms"])
    mu, frequency, fsr = table["mu"].values, table["frequency"].values, table["fsr"].values
    zero = mu.size // 2 - 1
    pump = frequency[0, zero]
    at_centre = gamma[..., zero, None]
    exact = np.stack([frequency[1] - pump, frequency[0] + pump]) ** 2 / frequency
    exact = exact / exact[:, zero, None]
    printed = 1 + np.outer([2 * fsr[1], fsr[0]], mu) / pump
    if (gamma == at_centre).all() and level in ("per_mode", "per_mode_printed", "linear"):
        # With no profiles to go by, only the frequency factors of Eq. 5.7 vary.
        gamma = gamma * exact
    match level:
        case "per_mode":
            return gamma
        case "per_mode_printed":
            return gamma * printed / exact
        case "linear":
            return at_centre + np.gradient(gamma, axis=-1)[..., zero, None] * mu
        case "linear_printed":
            return at_centre * printed
        case "constant":
            return at_centre * np.ones(mu.size)
        case "gaussian" if "gamma_gaussian" in table:
            weights = complex_values(table["scalar_weight"])[:, None, None]
            return TWO_PI * weights * table["gamma_gaussian"].values[:, None] * np.ones(mu.size)
    raise _needs_profiles(level)


def _output_weights(table: xr.Dataset, level: Level) -> tuple[Complex, Complex, Complex, Complex]:
    """Return Eq. 7.7 in photon units: B = s·a puts s on the modes that drive and γ/s on the driven one."""
    gamma = gamma_at_level(table, level)
    scale = table["photons_per_watt"].values ** -0.5
    if level == "constant" and table.attrs.get("overlap") != "scalar":
        # What stays constant is then g, not γ, and photon number is conserved.
        scale = np.broadcast_to(scale[:, scale.shape[1] // 2 - 1, None], scale.shape)
    unit = scale[:, scale.shape[1] // 2 - 1]
    pair, back = (np.broadcast_to(s, gamma[:, 0].shape).astype(complex) for s in scale / unit[:, None])
    up = gamma[:, 1] * unit[0] ** 2 / scale[1]
    down = gamma[:, 0].conj() * unit[0] * unit[1] / (2 * scale[0])
    return up, pair, down, back


def _stored_factors(table: xr.Dataset, whole_grating: bool) -> tuple[list[Complex], NDArray[np.int64] | None]:
    """Return the factors of the full tensor, and their shifts unless they include the grating already."""
    if "factor_up" not in table:
        raise _needs_profiles("full")
    if whole_grating and "factor_shift" not in table:
        raise InputError(
            'model.grating is "whole", but the factors in the overlap table hold for the leading order '
            'only. Make the table with model.grating = "whole", or choose another model.approximation.'
        )
    up, pair = TWO_PI * complex_values(table["factor_up"]), complex_values(table["factor_pair"])
    down, back = pair.conj(), up.conj()
    if "factor_down" in table:
        down, back = complex_values(table["factor_down"]), TWO_PI * complex_values(table["factor_back"])
    return [up, pair, down, back], table["factor_shift"].values if "factor_shift" in table else None


def _needs_profiles(level: str) -> InputError:
    return InputError(
        f'model.approximation is "{level}", which needs the mode profiles, and the overlap table has none. '
        'Describe the resonator in [ring], or use "constant", "linear" or "per_mode".'
    )
