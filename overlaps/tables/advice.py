"""Saying when the coupling vanishes, by symmetry or by momentum, and what would restore it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ringcomb.constants import TWO_PI
from ringcomb.errors import warn
from ringcomb.modesolver.resonator import COMPONENT
from ringcomb.overlaps.integrals.crystal import LEADING_ELEMENT, Medium, element_weights
from ringcomb.overlaps.integrals.profiles import Profiles

_CANCELLED = 0.03
"""An overlap below this share of the overlap of the moduli is called vanishing. The bend leaves a trace."""

_NO_GRATING = 0.01


def process_name(polarizations: tuple[str, str]) -> str:
    """Return a name such as "o + o → e (d31)"."""
    fundamental, harmonic = ("o" if name == "radial" else "e" for name in polarizations)
    element = LEADING_ELEMENT.get(polarizations, "no element")
    return f"{fundamental} + {fundamental} → {harmonic} ({element})"


def check_symmetry(fundamental: Profiles, harmonic: Profiles, media: Mapping[str, Medium]) -> None:
    """Warn if the crystal has no element for these polarizations, or the profiles cancel."""
    if not any(any(medium.d.values()) for medium in media.values()):
        return
    names = fundamental.polarization, harmonic.polarization
    weights = element_weights(fundamental, media, LEADING_ELEMENT.get(names))
    if not weights.any():
        others = [
            process_name(pair)
            for pair, element in LEADING_ELEMENT.items()
            if any(medium.d.get(element) for medium in media.values())
        ]
        warn(
            f"The coupling vanishes by symmetry: the crystal has no d for {process_name(names)[:9]}, and no "
            "poling changes that. Only the minor field components couple. Choose the polarizations for "
            f'{" or ".join(others)}, with poling.periods = "auto".'
        )
        return
    zero = len(fundamental.fields.peak) // 2 - 1
    first, second = (family.field(zero)[COMPONENT[family.polarization]] for family in (fundamental, harmonic))
    density = weights * second.conj() * first**2
    share = abs(density.sum()) / np.abs(density).sum()
    if share < _CANCELLED:
        warn(
            f"The coupling nearly vanishes by symmetry: the lobes of the harmonic cancel to {share:.1%}, and "
            "no poling round the ring changes that. Choose a harmonic whose radial and vertical orders are "
            'even, such as the lowest with poling.periods = "auto".'
        )


def check_momentum(table: xr.Dataset, *, d22: bool) -> None:
    """Warn if the grating lacks the order that the modes need, or matches modes far from resonance."""
    if not table["d"].values.any():
        return
    momentum, mismatch = int(table["grating_momentum"]), float(table["mismatch"])
    fsr, d2, d3 = (float(table[name][1]) for name in ("fsr", "d2", "d3"))
    steps = mismatch / fsr
    for _ in range(5):
        steps = mismatch / (fsr + d2 * steps / 2 + d3 * steps**2 / 6)
    if float(table["grating_factor"]) < _NO_GRATING:
        orders = f"G_{momentum - 3} − G_{momentum + 3}" if d22 else f"G_{momentum}"
        warn(
            f"The coupling vanishes by momentum: the modes at μ = 0 have M_2 − 2 M_1 = {momentum}, and the "
            f"poling has next to no {orders}. They would couple with {_poling(table, momentum, d22)}."
        )
    elif abs(steps) > 2:
        warn(
            f"The modes that match in momentum are {abs(steps):.0f} FSRs from matching in frequency (ε/2π = "
            f"{mismatch / 1e9:.0f} GHz), so as drawn the ring barely converts. Tune its size or temperature "
            "with `ringcomb phasematch`, or, if the crystal can be poled, use about "
            f'{_poling(table, momentum + round(steps), d22)}; "auto" finds the exact number.'
        )


def _poling(table: xr.Dataset, momentum: int, d22: bool) -> str:
    periods = abs(abs(momentum) - 3) if d22 else abs(momentum)
    if not periods:
        return "no poling (poling.periods = 0)"
    period = TWO_PI * float(table["radius"]) / periods
    return f"poling.periods = {periods} (a period of {period * 1e6:.4g} µm) at duty = 0.5 and order = 1"
