"""The table [model]: how many modes, and how closely their coupling is followed."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from ringcomb.errors import warn
from ringcomb.pipelines.design.base import Table
from ringcomb.pipelines.design.quantities import Count, Frequency, Number

if TYPE_CHECKING:
    import xarray as xr

    from ringcomb.dynamics.model.chi2 import Chi2

MAX_MODES = 65_536

Approximation = Literal[
    "full", "per_mode", "per_mode_printed", "linear", "linear_printed", "constant", "gaussian"
]


class Model(Table):
    """The size of the model and its level of approximation."""

    modes: Count = Field(
        default=256, ge=2, le=MAX_MODES, description="N, the even number of modes in each family."
    )
    overlap: Literal["vector", "scalar"] = Field(
        default="vector",
        description="Couple the whole vector fields, or one component as the paper's γ does.",
    )
    approximation: Approximation | None = Field(
        default=None,
        description="How the coupling varies with μ: full from a [ring], else constant, unless given.",
    )
    rank_tolerance: Number = Field(
        default=1e-3, ge=1e-6, le=0.5, description="The largest error of the full tensor, relative to g0."
    )
    grating: Literal["leading", "whole"] = Field(
        default="leading",
        description="Run with the leading order of the poling, or with all of G(θ), which is slow.",
    )
    mismatch: Frequency | None = Field(
        default=None, description="Shift the harmonic family to this ε/2π = 2f_1 − f_2, as a heater does."
    )
    dense_tables: bool | None = Field(
        default=None, description="Store the N × N tables in overlaps.nc; by default, up to 512 modes."
    )

    @field_validator("modes")
    @classmethod
    def _even(cls, count: int) -> int:
        if count % 2:
            raise ValueError(f"{count} is odd, but μ runs from −N/2+1 to N/2. Use {count + 1}.")
        return count

    @property
    def overlap_used(self) -> Literal["vector", "scalar"]:
        """The overlap behind the coupling. The Gaussian estimate is of the scalar one."""
        return "scalar" if self.approximation == "gaussian" else self.overlap

    def chi2(self, table: "xr.Dataset") -> "Chi2 | None":
        """Return the χ(2) term of an overlap table at this level, or None if nothing couples."""
        from ringcomb.dynamics.coupling import chi2_term

        whole = self.grating == "whole"
        if self.given("modes") and self.modes != table.sizes["mu"]:
            warn(
                f"The overlap table has {table.sizes['mu']} modes, and they are used in place of model.modes."
            )
        if self.approximation == "gaussian" and self.overlap == "vector" and self.given("overlap"):
            warn('model.approximation = "gaussian" estimates the scalar γ, so model.overlap is not used.')
        if self.overlap == "scalar" and "scalar_core" not in table:
            warn("model.overlap needs the mode profiles of a [ring], so it is not used. Remove it.")
        if self.given("rank_tolerance") and "factor_up" not in table:
            warn("model.rank_tolerance is for the full tensor of a [ring], so it is not used. Remove it.")
        term = chi2_term(self._refitted(table), self.approximation, whole_grating=whole)
        if whole and term is not None and term.is_symmetric:
            warn(
                'model.grating is "whole", but no other order of the poling joins three modes of the window, '
                "so the run is that of the leading order. More model.modes would reach them."
            )
        elif whole and term is not None:
            warn(
                'model.grating is "whole", so this run is slow: the grating turns in the rotating frame, and '
                'steps must resolve many times the FSR. Keep run.duration short, or use "leading".'
            )
        return term

    def _refitted(self, table: "xr.Dataset") -> "xr.Dataset":
        """Return the table with the factors that this model asks for, if it was made for another."""
        if "vector_core" not in table:
            if not (self.given("rank_tolerance") and "g" in table and "factor_up" in table):
                return table
            from ringcomb.overlaps.tables.foreign import with_dense_coupling

            return with_dense_coupling(table, self.rank_tolerance)
        from ringcomb.overlaps.tensors.couplings import Coupling, with_coupling

        # A table made elsewhere keeps its own overlap and tolerance unless the design names others.
        stored = (
            table.attrs.get("overlap", self.overlap),
            table.attrs.get("rank_tolerance", self.rank_tolerance),
        )
        choice = Coupling(
            self.overlap_used if self.given("overlap") or self.approximation == "gaussian" else stored[0],
            self.rank_tolerance if self.given("rank_tolerance") else float(stored[1]),
            self.grating == "whole",
        )
        if all(table.attrs.get(name) == value for name, value in choice.attributes().items()):
            return table
        return with_coupling(table, choice)
