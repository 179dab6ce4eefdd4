"""Whether a comb fits inside the window of modes."""

import math

import numpy as np

from ringcomb.datasets import FAMILIES
from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.errors import warn

EDGE_LEVEL = 1e-4
"""A comb is cut short if a mode at the edge has more than this fraction of the strongest sideband."""

DARK = 30.0
"""A mode with fewer photons than this may hold nothing but noise."""


def edge_level(amplitude: Complex | Real) -> Real:
    """Return each family's brightest mode in the outer 1/32 on either side, over its strongest sideband."""
    photons = np.abs(amplitude) ** 2
    # The strongest line is the pump or its harmonic, which says nothing about the comb's width.
    photons[[0, 1], photons.argmax(axis=1)] = 0
    band = max(1, photons.shape[1] // 32)
    edge = np.maximum(photons[:, :band].max(axis=1), photons[:, -band:].max(axis=1))
    return np.where(edge > DARK, edge / np.maximum(photons.max(axis=1), DARK), 0.0)


def warn_of_edges(levels: Real, times: Real, modes: int) -> None:
    """Say so if either family's `edge_level`, reached at its time, is too high."""
    if reached := [FAMILIES[family] for family in np.flatnonzero(levels > EDGE_LEVEL)]:
        warn(
            f"The comb reaches the edge of the μ window in the {' and the '.join(reached)}: at "
            f"{times[levels.argmax()] * 1e9:.4g} ns the outermost modes are only "
            f"{abs(10 * math.log10(levels.max())):.0f} dB below the strongest sideband, so the window "
            f"shapes the result. Raise model.modes from {modes} to {2 * modes}."
        )
