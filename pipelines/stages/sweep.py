"""The stage `sweep`: the figures of many variants of one design."""

import json
from typing import TYPE_CHECKING

import numpy as np

from ringcomb.pipelines.design.units import show
from ringcomb.pipelines.stage import Figure, Job, Stage

if TYPE_CHECKING:
    import xarray as xr

    from ringcomb.pipelines.design.root import Design

_SHARES = ("conversion_efficiency", "peak_conversion", "transmission", "polarization_fraction", "confinement")


def _needs(design: "Design") -> tuple[str, ...]:
    from ringcomb.pipelines.sweeps.plan import plan_sweep
    from ringcomb.pipelines.sweeps.running import nominal_stage

    stage = nominal_stage(plan_sweep(design))
    return () if stage is None else (stage,)


def _inputs(design: "Design") -> object:
    from ringcomb.pipelines.sweeps.plan import plan_sweep

    return plan_sweep(design).content()


def _compute(job: Job) -> "xr.Dataset":
    from ringcomb.pipelines.sweeps.running import run_sweep

    return run_sweep(job)


def _text(name: str, value: float, unit: str, digits: int = 5) -> str:
    """Return a value with its unit, and an efficiency in per cent as its own stage prints it."""
    if unit == "1/W":
        return f"{100 * value:,.{digits + 2}g} %/W"
    return f"{100 * value:.{digits}g} %" if name in _SHARES else show(value, unit, digits)


def _spread(name: str, column: "xr.DataArray", family: str | None, random: bool) -> Figure:
    values = column.values[np.isfinite(column.values)]
    unit, label = column.attrs["units"], column.attrs["long_name"]
    detail = not column.attrs["in_summary"]
    if not len(values):
        return Figure(name, None, unit, label, family, detail=detail)
    spread = {"min": values.min(), "max": values.max(), "mean": values.mean()}
    spread["sigma"] = values.std(ddof=1) if len(values) > 1 else np.nan
    low, high = _text(name, spread["min"], unit), _text(name, spread["max"], unit)
    if low == high:
        shown = low
    elif random:
        shown = f"{_text(name, spread['mean'], unit)} ± {_text(name, spread['sigma'], unit, 3)}"
    else:
        shown = f"{low} to {high}"
    return Figure(name, spread, unit, label, family, shown=shown, detail=detail)


def _summarise(sweep: "xr.Dataset") -> list[Figure]:
    figures = [
        Figure("points", sweep["failed"].size, "1", "points"),
        Figure("failed", int(sweep["failed"].sum()), "1", "failed"),
    ]
    random = json.loads(sweep.attrs["swept"]) == ["sample"]
    for name, column in sweep.data_vars.items():
        if "in_summary" not in column.attrs:
            continue
        if column.dtype.kind == "f":
            families = sweep["family"].values.tolist() if "family" in column.dims else [None]
            for family in families:
                part = column.sel(family=family) if family else column
                figures.append(_spread(str(name), part, family, random))
        elif column.attrs["in_summary"] and "family" not in column.dims:
            labels, counts = np.unique(column.values[column.values != ""].astype(str), return_counts=True)
            tally = dict(zip(labels.tolist(), counts.tolist(), strict=True))
            shown = ", ".join(f"{label} ({count})" for label, count in list(tally.items())[:6])
            same = len(tally) < 2 and name != "state"
            figures.append(Figure(str(name), tally, "1", column.attrs["long_name"], shown=shown, detail=same))
    return figures


STAGE = Stage("sweep", "sweep.nc", _needs, _inputs, _compute, _summarise)
