"""The types of a design's values. Each is typed with its unit and held as a float in SI units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator

from ringcomb.pipelines.design.units import parse_quantity, show

__all__ = [
    "Angle", "Count", "Duration", "Frequency", "Length", "Number", "Ramp", "Temperature",
    "parse_quantity", "quantity", "ramp", "show",
]  # fmt: skip


@dataclass(frozen=True)
class QuantityReader:
    """Reads one kind of quantity. The manual's table of keys takes the unit from here."""

    unit: str
    example: str

    def __call__(self, value: Any) -> float:
        return parse_quantity(value, self.unit, self.example)


def quantity(unit: str, example: str) -> BeforeValidator:
    """Return the reader of a quantity, for use as `Annotated[float, quantity("m/V", "30 pm/V")]`."""
    return BeforeValidator(QuantityReader(unit, example))


def _number(value: Any) -> float:
    try:
        if isinstance(value, bool):
            raise TypeError
        percent = isinstance(value, str) and value.strip().endswith("%")
        number = float(value.strip()[:-1]) / 100 if percent else float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{value!r:.60} is not a plain number. Write one such as 0.5 or 2e6.") from None
    if not math.isfinite(number):
        raise ValueError(f"{value} is not a finite number. Write one such as 0.5 or 2e6.")
    return number


def _count(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = _number(value)
    if not number.is_integer():
        raise ValueError(f"{value} is not a whole number. Use {round(number)}.")
    return int(number)


Length = Annotated[float, quantity("m", "1.8 um")]
Frequency = Annotated[float, quantity("Hz", "200 MHz")]
Duration = Annotated[float, quantity("s", "200 ns")]
Angle = Annotated[float, quantity("rad", "60 deg")]
Temperature = Annotated[float, quantity("K", "21 degC")]
Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_count)]


@dataclass(frozen=True)
class Ramp:
    """A value that runs from `start` to `stop`. One typed value gives both."""

    start: float
    stop: float


def ramp(unit: str, example: str) -> PlainValidator:
    """Return the reader of one value or `{ from, to }`, for use as `Annotated[Ramp, ramp("Hz", "1 MHz")]`."""

    def read(value: Any) -> Ramp:
        if not isinstance(value, Mapping):
            return Ramp(*[parse_quantity(value, unit, example)] * 2)
        if set(value) != {"from", "to"}:
            raise ValueError(f'a range has exactly the keys from and to: {{ from = "{example}", to = "…" }}.')
        return Ramp(parse_quantity(value["from"], unit, example), parse_quantity(value["to"], unit, example))

    return PlainValidator(read)
