"""The d tensor of a z-cut crystal in polar components (Eq. 3.5), and its overlap with the basis profiles.

With Kleinman's symmetry, point group 3m has d_zzz = d33, d_zxx = d_zyy = d31 and d_yyy = −d_yxx = d22,
in any order of the indices. Point group 6mm is the same without d22.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ringcomb.constants import EPSILON_0, HBAR, TWO_PI
from ringcomb.overlaps.profiles import Profiles
from ringcomb.overlaps.tensor import Complex

ELEMENTS = ("d22", "d31", "d33")

LEADING_ELEMENT = {
    ("radial", "vertical"): "d31",
    ("vertical", "vertical"): "d33",
    ("radial", "radial"): "d22",
}
"""The element of Eq. 3.5 that joins (fundamental, harmonic) polarizations. e + e → o has none."""

_TO_HERTZ = 2 * EPSILON_0 / HBAR / TWO_PI


@dataclass(frozen=True)
class Medium:
    """The nonlinear constants of one region: signed d elements in m/V, and n2 in m²/W with its indices.

    `indices` are the refractive indices that the fundamental and the harmonic see.
    """

    d: Mapping[str, float]
    n2: float
    indices: tuple[float, float]


def by_point(regions: NDArray[np.str_], values: Mapping[str, float]) -> NDArray[np.float64]:
    """Return at each point the value of its region, or zero if it has none."""
    spread = np.zeros(len(regions))
    for name, value in values.items():
        if value:
            spread[regions == name] = value
    return spread


def element_weights(
    profiles: Profiles, media: Mapping[str, Medium], element: str | None
) -> NDArray[np.float64]:
    """Return 2π d r dr dz at each point, scaled so that an overlap of one-photon fields is K/2π in Hz."""
    values = {name: medium.d.get(element or "", 0.0) for name, medium in media.items()}
    return _TO_HERTZ * by_point(profiles.fields.region, values) * profiles.volume_weights


def vector_core(fundamental: Profiles, harmonic: Profiles, media: Mapping[str, Medium]) -> Complex:
    """Return ħK = 2 ε0 · 2π ∬ d_ijk 𝓔*_i 𝓔_j 𝓔_k r dr dz of the basis profiles, one core for each shift.

    The d22 part is (i/2) d22 (e^(3iθ) E₊E₊E₊ − e^(−3iθ) E₋E₋E₋), with E± = E_r ± iE_θ.
    """
    d22, d31, d33 = (element_weights(fundamental, media, element) for element in ELEMENTS)
    r, theta, z = fundamental.fields.basis.swapaxes(0, 1)
    r2, theta2, z2 = harmonic.fields.basis.conj().swapaxes(0, 1)
    mixed = _triple(d31, r2, r, z) + _triple(d31, theta2, theta, z)
    plain = _triple(d33, z2, z, z) + _triple(d31, z2, r, r) + _triple(d31, z2, theta, theta)
    rising, falling = (
        0.5 * turn * _triple(d22, r2 + turn * theta2, r + turn * theta, r + turn * theta)
        for turn in (1j, -1j)
    )
    return np.stack([rising, plain + mixed + mixed.swapaxes(1, 2), falling])


def scalar_core(fundamental: Profiles, harmonic: Profiles, media: Mapping[str, Medium]) -> Complex:
    """Return the same with each field cut down to Φ (Eq. 2.4), and d to the one element that joins them."""
    element = LEADING_ELEMENT.get((fundamental.polarization, harmonic.polarization))
    weights = element_weights(fundamental, media, element)
    return _triple(weights, harmonic.scalar_basis.conj(), fundamental.scalar_basis, fundamental.scalar_basis)


def angular_weights(element: str | None) -> Complex:
    """Return how an element shares out over the shifts: d22 comes with −sin 3θ (Eq. 3.5a)."""
    return np.array([0.5j, 0, -0.5j] if element == "d22" else [0, 1, 0], dtype=np.complex128)


def _triple(weights: NDArray[np.float64], first: Complex, second: Complex, third: Complex) -> Complex:
    inside = weights != 0
    left, middle, right = first[:, inside] * weights[inside], second[:, inside], third[:, inside].T
    return np.stack([(profile * middle) @ right for profile in left])
