"""The absorbing layer: coordinates continued into the complex plane, where an outgoing wave dies away."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ringcomb.geometry.meshing.plan import Window
from ringcomb.modesolver.fem.elements import Array
from ringcomb.modesolver.fem.space import Field

ABSORBING = 1.0 + 3.5j


@dataclass(frozen=True)
class Absorber:
    """dx̃/dx = 1 + strength·t at the fractional depth t into a layer of the window, for x = r and z.

    A real strength only moves the metal wall behind the layer further off, and keeps the problem real.
    """

    window: Window
    strength: complex = ABSORBING

    @property
    def absorbs(self) -> bool:
        window = self.window
        return bool(self.strength.imag) and max(window.inner, window.outer, window.below, window.above) > 0

    def stretch(self, r: Array, z: Array) -> tuple[Field, Field, Field]:
        """Return r̃, dr̃/dr and dz̃/dz."""
        window, clear = self.window, self.window.clear
        strength = self.strength if self.absorbs else self.strength.real
        inner, outer = _depth(clear.r_min - r, window.inner), _depth(r - clear.r_max, window.outer)
        vertical = _depth(clear.z_min - z, window.below) + _depth(z - clear.z_max, window.above)
        radius = r + strength / 2 * (window.outer * outer**2 - window.inner * inner**2)
        return radius, 1 + strength * (inner + outer), 1 + strength * vertical

    def is_clear(self, r: Array, z: Array) -> NDArray[np.bool_]:
        """Return whether points lie outside the layers, where the field is the physical one."""
        clear = self.window.clear
        return (clear.r_min <= r) & (r <= clear.r_max) & (clear.z_min <= z) & (z <= clear.z_max)


def _depth(distance: Array, thickness: float) -> Array:
    return np.maximum(distance, 0) / thickness if thickness else np.zeros_like(distance)
