"""What the mode solver is asked: a resonator, and the families wanted of it. Units are SI; ω is in rad/s."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ringcomb.constants import SPEED_OF_LIGHT, TWO_PI
from ringcomb.geometry.materials.material import Material
from ringcomb.geometry.shapes.section import CrossSection

Polarization = Literal["radial", "vertical"]

COMPONENT = {"radial": 0, "vertical": 2}
"""Which of (E_r, E_θ, E_z) is the paper's Φ."""


def wavelength_of(omega: ArrayLike) -> NDArray[np.float64]:
    """Return the vacuum wavelength 2πc/ω."""
    return TWO_PI * SPEED_OF_LIGHT / np.real(omega)


@dataclass(frozen=True)
class Resonator:
    """A cross-section with the material of each of its regions."""

    section: CrossSection
    materials: Mapping[str, Material]

    def core_index(self, omega: ArrayLike, polarization: Polarization) -> NDArray[np.float64]:
        """Return the highest index in the core: n_o for radial light, n_e for vertical."""
        ray = int(polarization == "vertical")
        wavelength = wavelength_of(omega)
        return np.max([self.materials[name].index(wavelength)[ray] for name in self.section.core], axis=0)


@dataclass(frozen=True)
class Label:
    """A family, named by its main component Φ and the number of Φ's nodes along r and along z."""

    polarization: Polarization
    radial_order: int = 0
    vertical_order: int = 0

    def __str__(self) -> str:
        return f"{self.polarization} ({self.radial_order}, {self.vertical_order})"


@dataclass(frozen=True)
class Request:
    """A family and its centre: μ = 0 has `azimuthal_number`, or else is the resonance nearest `omega`.

    A harmonic needs neither. It then lies nearest 2ω_01, among the M_2 = 2M_1 + g with g in `momenta`
    if those are given.
    """

    label: Label
    omega: float | None = None
    azimuthal_number: int | None = None
    momenta: tuple[int, ...] | None = None
