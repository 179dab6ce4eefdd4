"""The `[run]` table: how long to simulate, from what, and what to keep."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ringcomb.pipelines.design.base import Table
from ringcomb.pipelines.design.datafile import DataFile, start_from
from ringcomb.pipelines.design.quantities import Count, Duration, Number, quantity, show

MAX_SNAPSHOTS = 1_000_000
STARTS = ("vacuum", "noise", "sech")


class Run(Table):
    """A run in time."""

    duration: Duration | None = Field(default=None, gt=0, description="How long to simulate.")
    snapshots: Count = Field(
        default=200,
        ge=1,
        le=MAX_SNAPSHOTS,
        description="How many states to keep, evenly spaced from start to end.",
    )
    tolerance: Number = Field(
        default=1e-6,
        ge=1e-12,
        le=1e-2,
        description="The relative error of the field allowed in a photon lifetime.",
    )
    max_step: Duration | None = Field(default=None, gt=0, description="An upper limit on the time step.")
    average: Duration | None = Field(
        default=None,
        ge=0,
        description="The last stretch over which powers are averaged; ten photon lifetimes if absent.",
    )
    noise: bool = Field(default=True, description="Whether vacuum noise drives every mode.")
    seed: Count = Field(default=0, ge=0, lt=2**63, description="The same seed gives the same noise.")
    initial: Annotated[str | DataFile, start_from(*STARTS)] = Field(
        default="vacuum",
        description='The start: "vacuum", "noise", "sech", or a file such as a comb.nc or steady.nc.',
    )
    initial_point: Count | None = Field(
        default=None,
        description="Which snapshot or point of that file, from 0; negative counts from the end.",
    )
    pulses: Count = Field(
        default=1, ge=1, le=1000, description="How many evenly spaced pulses a sech start has."
    )
    pulse_width: Duration | None = Field(
        default=None, gt=0, description="Their full width at half maximum; the soliton's if absent."
    )
    pulse_energy: Annotated[float, quantity("J", "1 pJ")] | None = Field(
        default=None, gt=0, description="The energy of each in the ring; the soliton's if absent."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.duration is not None and (self.average or 0) > self.duration:
            raise ValueError(
                f"run.average is {show(self.average or 0, 's')}, longer than run.duration "
                f"({show(self.duration, 's')}). Shorten it, or leave it out."
            )
        if self.initial != "sech" and (keys := self.given("pulses", "pulse_width", "pulse_energy")):
            raise ValueError(f'run.{keys[0]} shapes a sech start. Add initial = "sech", or remove it.')
        if self.initial_point is not None and not isinstance(self.initial, DataFile):
            raise ValueError(
                "run.initial_point picks a state from a file. Name one in run.initial, or remove it."
            )
        return self
