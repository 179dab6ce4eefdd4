"""A lossless uniaxial material whose optic axis is the axis of the ring."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ringcomb.constants import ZERO_CELSIUS
from ringcomb.errors import InputError, warn
from ringcomb.geometry.materials.formulas import Array, IndexLaw
from ringcomb.geometry.materials.thermal import ThermalLaw

ROOM_TEMPERATURE = ZERO_CELSIUS + 21
"""The temperature in K at which indices and dimensions are given."""

_NOTABLE_Q = 1e9
"""Absorption that would allow a higher Q than this is not worth a warning."""


@dataclass(frozen=True)
class Material:
    """ε = diag(n_o², n_o², n_e²) in (r, θ, z), with the constants of its nonlinearity. Units are SI.

    `d` holds the signed d22, d31 and d33 of P = 2 ε0 d E E: None for an element that the symmetry
    allows but that has no source, and no entry for one that vanishes. `point_group` is None for a user's
    own index, whose symmetry is unknown. `expansion` is (radial, vertical), per kelvin. `extinction`
    holds rows of (wavelength, k), which the fields do not feel: it is kept to warn of, with the `caveats`.
    The laws `o` and `e` hold at the temperature `measured_at`.
    """

    name: str
    source: str
    o: IndexLaw
    e: IndexLaw
    wavelength_range: tuple[float, float] = (0.0, float("inf"))
    point_group: str | None = None
    d: Mapping[str, float | None] = field(default_factory=dict, hash=False)
    d_source: str | None = None
    n2: float | None = None
    n2_source: str | None = None
    thermal: ThermalLaw | None = None
    expansion: tuple[float, float] | None = None
    extinction: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    caveats: tuple[str, ...] = ()
    measured_at: float = ROOM_TEMPERATURE
    temperature: float = ROOM_TEMPERATURE

    def index(self, wavelength: ArrayLike) -> tuple[Array, Array]:
        """Return (n_o, n_e) = n(λ) + n_law(λ, T) − n_law(λ, T_measured) at vacuum wavelengths."""
        microns = np.asarray(wavelength, dtype=np.float64) * 1e6
        with np.errstate(all="ignore"):
            n_o, n_e = self.o(microns), self.e(microns)
            if self.thermal and abs(self.temperature - self.measured_at) > 1e-9:
                celsius, anchor = self.temperature - ZERO_CELSIUS, self.measured_at - ZERO_CELSIUS
                n_o = n_o + self.thermal.o(microns, celsius) - self.thermal.o(microns, anchor)
                n_e = n_e + self.thermal.e(microns, celsius) - self.thermal.e(microns, anchor)
        sound = np.isfinite(n_o + n_e) & (n_o > 0) & (n_e > 0)
        if not np.all(sound):
            raise InputError(
                f"{self.name} has no real index at {microns[~sound].flat[0] * 1e3:.0f} nm"
                f"{self._range_clause}. Use another wavelength or material, or fewer model.modes."
            )
        return n_o, n_e

    def permittivity(self, wavelength: ArrayLike) -> tuple[Array, Array]:
        """Return (ε_o, ε_e) = (n_o², n_e²)."""
        n_o, n_e = self.index(wavelength)
        return n_o**2, n_e**2

    def group_index(self, wavelength: ArrayLike) -> tuple[Array, Array]:
        """Return n_g = n − λ ∂n/∂λ for o and e."""
        step = 1e-4  # relative; the central difference is then good to 1e-9
        centre = np.asarray(wavelength, dtype=np.float64)
        n, above, below = (np.array(self.index(centre * (1 + shift))) for shift in (0, step, -step))
        group = n - (above - below) / (2 * step)
        return group[0], group[1]

    def energy_permittivity(self, wavelength: ArrayLike) -> tuple[Array, Array]:
        """Return ε + ½ ω ∂ε/∂ω = n n_g for o and e: the weight of |E|² in a mode's energy."""
        (n_o, n_e), (group_o, group_e) = self.index(wavelength), self.group_index(wavelength)
        return n_o * group_o, n_e * group_e

    def at(self, kelvin: float) -> "Material":
        """Return this material at another temperature."""
        return replace(self, temperature=kelvin)

    def strain(self) -> tuple[float, float]:
        """Return the (radial, vertical) ΔL/L of the free crystal since 21 °C: zero where α is unknown."""
        radial, vertical = self.expansion or (0.0, 0.0)
        rise = self.temperature - ROOM_TEMPERATURE if self._heated else 0.0
        return radial * rise, vertical * rise

    def check_range(self, wavelengths: ArrayLike) -> None:
        """Warn if these wavelengths leave the range of the index data, or meet absorption."""
        for caveat in self.caveats:
            warn(caveat)
        values = np.asarray(wavelengths, dtype=np.float64)
        shortest, longest = self.wavelength_range
        for extreme, beyond in (
            (values.min(), values.min() < shortest * (1 - 1e-9)),
            (values.max(), values.max() > longest * (1 + 1e-9)),
        ):
            if beyond:
                warn(
                    f"The index of {self.name} is extrapolated to {extreme * 1e9:.0f} nm"
                    f"{self._range_clause}. "
                    "Use fewer model.modes, another wavelength, or a material file that covers it."
                )
        if self.extinction:
            known, extinction = np.array(self.extinction).T
            k = np.interp(values.ravel(), known, extinction, left=0, right=0)
            worst = values.flat[k.argmax()]
            group = self.group_index(worst)[0]
            if 2 * k.max() * _NOTABLE_Q > group:
                warn(
                    f"{self.name} absorbs at {worst * 1e9:.0f} nm (k = {k.max():.2g}), enough to hold a mode "
                    f"inside it to a Q of {group / (2 * k.max()):.2g}. Modes are solved without absorption: "
                    "count it in q_intrinsic."
                )

    def check_temperature(self, key: str = "ring.core", core: bool = True) -> None:
        """Warn of what this material, named by `key`, leaves out at its temperature. Only a core expands."""
        if not self._heated:
            return
        celsius = self.temperature - ZERO_CELSIUS
        if self.thermal is None:
            warn(
                f"ring.temperature is {celsius:g} °C, but {self.name} has no temperature law, so its index "
                f'stays as given. Give your value as in {key} = {{ base = …, dn_dt = "2e-5 /K" }}.'
            )
        elif (span := self.thermal.celsius_range) and not span[0] <= round(celsius, 6) <= span[1]:
            reach = f"holds from {span[0]:g} to {span[1]:g} °C" if span[1] < np.inf else "is not for the cold"
            warn(
                f"ring.temperature is {celsius:g} °C, but the temperature law of {self.name} {reach}, so it "
                f'is extrapolated. Give your mean slope as in {key} = {{ base = …, dn_dt = "2e-5 /K" }}.'
            )
        if core and self.expansion is None:
            warn(
                f"The thermal expansion of {self.name} is not known, so the ring keeps its size at "
                f'{celsius:g} °C. Give your value as in {key} = {{ base = …, expansion = "5e-6 /K" }}.'
            )

    @property
    def _heated(self) -> bool:
        return abs(self.temperature - ROOM_TEMPERATURE) > 1e-9

    @property
    def _range_clause(self) -> str:
        shortest, longest = self.wavelength_range
        return f"; its data cover {shortest * 1e9:.0f} to {longest * 1e9:.0f} nm" if longest < np.inf else ""
