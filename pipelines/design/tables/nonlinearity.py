"""The table [nonlinearity]: the coupling as a number, or the constants of the core."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ringcomb.pipelines.design.base import Table
from ringcomb.pipelines.design.quantities import Frequency, quantity

Gamma = Annotated[float, quantity("Hz/W**0.5", "300 MHz/W^0.5")]
Element = Annotated[float, quantity("m/V", "27 pm/V")]
KerrIndex = Annotated[float, quantity("m**2/W", "1.8e-19 m^2/W")]


class Nonlinearity(Table):
    """The strength of χ(2), and of χ(3) where it comes from the modes."""

    g0: Frequency | None = Field(
        default=None,
        ge=0,
        description="g0/2π with the grating factor; with a [ring], it scales every d to match.",
    )
    gamma_o: Gamma | None = Field(
        default=None, gt=0, description="The paper's γ_o/2π, without the grating factor."
    )
    gamma_e: Gamma | None = Field(
        default=None, gt=0, description="The paper's γ_e/2π, without the grating factor."
    )
    d22: Element | None = Field(
        default=None, description="The core's signed d22, in place of the material's."
    )
    d31: Element | None = Field(
        default=None, description="The core's signed d31, in place of the material's."
    )
    d33: Element | None = Field(
        default=None, description="The core's signed d33, in place of the material's."
    )
    n2: KerrIndex | None = Field(
        default=None, description="The core's Kerr index, in place of the material's."
    )

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if (self.gamma_o is None) != (self.gamma_e is None):
            raise ValueError("nonlinearity.gamma_o and nonlinearity.gamma_e go together. Give both, or g0.")
        if self.g0 is not None and self.gamma_o is not None:
            raise ValueError("nonlinearity.g0 and gamma_o with gamma_e say the same. Keep one of them.")
        return self

    @property
    def elements(self) -> dict[str, float]:
        """The elements of d that the design overrides, in m/V."""
        given = {"d22": self.d22, "d31": self.d31, "d33": self.d33}
        return {name: value for name, value in given.items() if value is not None}
