"""The tables [kerr], [raman], [thermal] and [photorefraction]. An effect is off unless its table is there."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ringcomb.constants import SPEED_OF_LIGHT
from ringcomb.pipelines.design.base import Table
from ringcomb.pipelines.design.quantities import Duration, Number, parse_quantity, quantity

MAX_PHONON_LINES = 100

ShiftPerPhoton = Annotated[float, quantity("Hz", "0.5 Hz")]
ShiftPerWatt = Annotated[float, quantity("Hz/W", "-50 MHz/mW")]


class Kerr(Table):
    """Red shifts per photon, over 2π. One that is left out comes from the modes, or is 0 without them."""

    fundamental: ShiftPerPhoton | None = Field(
        default=None, description="Red shift of a fundamental mode per photon in it."
    )
    harmonic: ShiftPerPhoton | None = Field(
        default=None, description="Red shift of a harmonic mode per photon in it."
    )
    cross: ShiftPerPhoton | None = Field(
        default=None, description="Red shift of either family per photon in the other, factor 2 included."
    )


def _phonon_frequency(typed: Any) -> float:
    try:
        return SPEED_OF_LIGHT * parse_quantity(typed, "1/m")
    except ValueError:
        return parse_quantity(typed, "Hz", '7.5 THz" or "250 cm^-1')


@dataclass(frozen=True)
class Strength:
    """A phonon line's static red shift: in Hz per photon, or as a fraction of the Kerr shift."""

    value: float
    is_fraction: bool


def _strength(typed: Any) -> Strength:
    advice = 'Give a fraction of the Kerr shift, such as 0.18, or a shift per photon, such as "0.1 Hz".'
    is_fraction = isinstance(typed, int | float) and not isinstance(typed, bool)
    try:
        value = float(typed) if is_fraction else parse_quantity(typed, "Hz")
    except (ValueError, OverflowError):
        raise ValueError(f"{typed!s:.60} is not a strength. {advice}") from None
    if not (0 <= value <= 1 if is_fraction else value >= 0):
        raise ValueError(f"{typed} is out of range. {advice}")
    return Strength(value, is_fraction)


PhononFrequency = Annotated[float, BeforeValidator(_phonon_frequency)]


class PhononLine(Table):
    """A damped oscillator, with the response strength · shift² / (shift² − Ω² − i width Ω)."""

    shift: PhononFrequency = Field(gt=0, description="The phonon's frequency, in THz or cm^-1.")
    width: PhononFrequency = Field(gt=0, description="Its full width, in the same units.")
    strength: Annotated[Strength, PlainValidator(_strength)] = Field(
        description="Its static red shift: a fraction of the Kerr shift, or a frequency per photon."
    )
    family: Literal["fundamental", "harmonic"] = Field(
        default="fundamental", description="The family that it scatters."
    )


class Raman(Table):
    """Raman scattering within each family."""

    lines: tuple[PhononLine, ...] = Field(description="The phonon lines, each a [[raman.lines]] table.")

    @model_validator(mode="after")
    def _lines_are_possible(self) -> Self:
        if not 1 <= len(self.lines) <= MAX_PHONON_LINES:
            raise ValueError(f"raman.lines has {len(self.lines)} lines. Give 1 to {MAX_PHONON_LINES}.")
        for family in ("fundamental", "harmonic"):
            if (total := self.fraction(family)) > 1 + 1e-12:
                raise ValueError(
                    f"raman.lines take {total:g} of the {family}'s Kerr shift. "
                    "Use strengths that add up to 1 at most."
                )
        return self

    def fraction(self, family: str) -> float:
        """Return the part of a family's Kerr shift that comes through phonons."""
        own = [line.strength for line in self.lines if line.family == family]
        return sum(strength.value for strength in own if strength.is_fraction)


class SlowEffect(Table):
    """τ dx/dt = P_absorbed − x, and each family's resonances move by its shift times x."""

    time_constant: Duration = Field(ge=1e-15, description="The time τ in which the shift settles.")
    shift: ShiftPerWatt = Field(
        description="The fundamental's shift per absorbed power; negative is to the red."
    )
    harmonic_shift: ShiftPerWatt | None = Field(
        default=None, description="The harmonic's shift per absorbed power; twice shift if left out."
    )
    absorption: Number = Field(
        default=1.0,
        ge=0,
        le=1,
        description="The part of the fundamental's intrinsic loss that drives the effect.",
    )
    harmonic_absorption: Number = Field(
        default=1.0,
        ge=0,
        le=1,
        description="The part of the harmonic's intrinsic loss that drives the effect.",
    )


class Thermal(SlowEffect):
    """Heating, which moves resonances to the red in most materials."""


class Photorefraction(SlowEffect):
    """The space-charge field, which moves resonances to the blue in lithium niobate."""
