"""The d tensor of a z-cut crystal in polar components (Eq. 3.5), and its overlap with the basis profiles.

With Kleinman's symmetry, point group 3m has d_zzz = d33, d_zxx = d_zyy = d31 and d_yyy = −d_yxx = d22,
in any order of the indices. Point group 6mm is the same without d22.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ringcomb.constants import EPSILON_0, HBAR, TWO_PI
from ringcomb.overlaps.integrals.profiles import Profiles
from ringcomb.overlaps.tensors.tensor import Complex, Real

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


def by_point(regions: NDArray[np.str_], values: Mapping[str, float]) -> Real:
    """Return at each point the value of its region, or zero if it has none."""
    spread = np.zeros(len(regions))
    for name, value in values.items():
        if value:
            spread[regions == name] = value
    return spread


def element_weights(profiles: Profiles, media: Mapping[str, Medium], element: str | None) -> Real:
    """Return 2π d r dr dz at each point, scaled so that an overlap of one-photon fields is K/2π in Hz."""
    values = {name: medium.d.get(element or "", 0.0) for name, medium in media.items()}
    return _TO_HERTZ * by_point(profiles.fields.region, values) * profiles.volume_weights


def vector_core(fundamental: Profiles, harmonic: Profiles, media: Mapping[str, Medium]) -> Complex:
    """Return ħK = 2 ε0 · 2π ∬ d_ijk 𝓔*_i 𝓔_j 𝓔_k r dr dz of the basis profiles, one core for each shift.

    The d22 part is (i/2) d22 (e^(3iθ) E₊E₊E₊ − e^(−3iθ) E₋E₋E₋), with E± = E_r ± iE_θ.
    """
    weights = np.array([element_weights(fundamental, media, element) for element in ELEMENTS])
    inside = np.abs(weights).sum(axis=0) > 0
    d22, d31, d33 = weights[:, inside]
    # With E_θ = i·t every product is real, and the harmonic's conjugate turns the sign of its t.
    (r, t, z), (r2, t2, z2) = fundamental.real_basis(inside), harmonic.real_basis(inside)
    plain = (
        _overlaps(z2, (d33, z, z), (d31, r, r), (-d31, t, t))
        + _overlaps(r2, (d31, r, z), (d31, z, r))
        + _overlaps(t2, (d31, t, z), (d31, z, t))
    )
    plus, minus = r - t, r + t
    rising, falling = _overlaps(r2 + t2, (d22, plus, plus)), _overlaps(r2 - t2, (d22, minus, minus))
    return np.stack([0.5j * rising, plain, -0.5j * falling])


def scalar_core(fundamental: Profiles, harmonic: Profiles, media: Mapping[str, Medium]) -> Complex:
    """Return the same with each field cut down to Φ (Eq. 2.4), and d to the one element that joins them."""
    element = LEADING_ELEMENT.get((fundamental.polarization, harmonic.polarization))
    weights = element_weights(fundamental, media, element)
    first, second = (np.compress(weights != 0, f.scalar_basis, axis=1) for f in (fundamental, harmonic))
    return _overlaps(second, (weights[weights != 0], first, first)).astype(np.complex128)


def angular_weights(element: str | None) -> Complex:
    """Return how an element shares out over the shifts: d22 comes with −sin 3θ (Eq. 3.5a)."""
    return np.array([0.5j, 0, -0.5j] if element == "d22" else [0, 1, 0], dtype=np.complex128)


def _overlaps(harmonic: Real, *terms: tuple[Real, Real, Real]) -> Real:
    """Return Σ_q harmonic[i, q] Σ weight[q] left[j, q] right[k, q], whose sum is symmetric in j, k."""
    size = len(terms[0][1])
    core = np.empty((len(harmonic), size, size))
    for j in range(size):
        polarization, *others = ((weight * left[j]) * right[j:] for weight, left, right in terms)
        for other in others:
            polarization += other
        core[:, j, j:] = core[:, j:, j] = harmonic @ polarization.T
    return core
