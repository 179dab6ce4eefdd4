"""The paper's closed forms: b, the Gaussian estimate of γ, and the cascaded Kerr effect."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ringcomb.constants import VACUUM_IMPEDANCE

Values = TypeVar("Values", float, NDArray[np.float64])


def field_scale(area: Values, index: Values) -> Values:
    """Return b = √(Z / 2Sn) in V/m/√W (Eq. 2.6)."""
    return (VACUUM_IMPEDANCE / (2 * area * index)) ** 0.5


def gaussian_gammas(d: float, omega: float, b: NDArray[np.float64], index: NDArray[np.float64]) -> NDArray:
    """Return γ_o and γ_e in rad/s/√W for Gaussian profiles of one width (Eq. 5.12).

    `omega` is the fundamental's frequency; `b` and `index` hold the fundamental's and the harmonic's.
    """
    return 4 * d * omega / (3 * index**2) * np.array([b[1], b[0] ** 2 / b[1]])


def cascaded_kerr(g0: float, mismatch: float) -> float:
    """Return −2 g0²/ε, the red shift of the fundamental per photon when |ε| ≫ κ (Eq. 9.3 in photon units)."""
    return -2 * g0**2 / mismatch


def cascaded_n2(shift_per_watt: float, omega: float, area: float, index: float) -> float:
    """Return the n2 for which Eq. 9.4 gives the blue shift `shift_per_watt` = γ_o γ_e |G_g|²/ε of Eq. 9.3."""
    return -2 * area * index * shift_per_watt / omega
