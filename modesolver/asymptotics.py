"""Whispering-gallery modes from their asymptotic form: good enough to size a mesh and to aim a search."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ai_zeros

from ringcomb.constants import SPEED_OF_LIGHT
from ringcomb.geometry.shapes.section import CLADDING
from ringcomb.modesolver.resonator import Label, Resonator, wavelength_of


def airy_length(radius: float, m: float) -> float:
    """Return u = r (2m²)^(−1/3), the scale on which a field changes near its turning point r."""
    return radius / (2 * m**2) ** (1 / 3)


def barrier(x: ArrayLike) -> NDArray[np.float64]:
    """Return ∫ √(1/x² − 1) dx from x to 1: the decay, over m, from r = x·r_t to the turning point r_t."""
    inside = np.clip(x, 1e-30, 1.0)
    return np.arccosh(1 / inside) - np.sqrt(1 - inside**2)


def airy_root(radial_order: int) -> float:
    """Return α, with Ai(−α) = 0: a gallery mode reaches α·u into its body."""
    return float(-ai_zeros(radial_order + 1)[0][-1])


def gaussian_height(radius: float, rim_radius: float, m: float) -> float:
    """Return σ of the vertical profile exp(−z²/2σ²) of a mode on a curved rim."""
    return math.sqrt(radius * math.sqrt(radius * rim_radius) / m)


def has_gallery_modes(resonator: Resonator, omega: float) -> bool:
    """Return whether the body has a smooth rim that is far larger than its modes."""
    section = resonator.section
    if not (section.gallery and section.rim_radius):
        return False
    m = float(resonator.core_index(omega, "radial")) * omega / SPEED_OF_LIGHT * section.radius
    return gaussian_height(section.radius, section.rim_radius, m) < section.core_box.height / 6


def gallery_number(resonator: Resonator, label: Label, omega: float) -> float:
    """Return m from n k R = m + α (m/2)^⅓ + (p + ½) √(R/ρ) − P n/√(n² − 1) + 0.15 α² (m/2)^(−⅓).

    Here n is relative to the cladding, and P is 1 for vertical and 1/n² for radial polarization.
    """
    section = resonator.section
    index = float(resonator.core_index(omega, label.polarization))
    n = max(index / float(resonator.materials[CLADDING].index(wavelength_of(omega))[0]), 1.01)
    size = index * omega / SPEED_OF_LIGHT * section.radius
    penetration = n / math.sqrt(n**2 - 1) / (n**2 if label.polarization == "radial" else 1)
    vertical = (label.vertical_order + 0.5) * math.sqrt(section.radius / (section.rim_radius or math.inf))
    alpha, m = airy_root(label.radial_order), size
    for _ in range(8):
        third = (m / 2) ** (1 / 3)
        m = max(size - alpha * third - vertical + penetration - 0.15 * alpha**2 / third, 1.0)
    return m


def guess_number(resonator: Resonator, label: Label, omega: float) -> float:
    """Return a first guess of a mode's m: for a waveguide, n_eff is taken as 0.9 of the core's index."""
    if has_gallery_modes(resonator, omega):
        return gallery_number(resonator, label, omega)
    index = 0.9 * float(resonator.core_index(omega, label.polarization))
    return index * omega / SPEED_OF_LIGHT * resonator.section.radius


def guess_frequency(resonator: Resonator, label: Label, m: float) -> float:
    """Return the ω at which `guess_number` is m."""
    omega = m * SPEED_OF_LIGHT / (1.8 * resonator.section.radius)
    for _ in range(8):
        omega *= min(m / guess_number(resonator, label, omega), 2) ** 0.9
    return omega
