"""Dispersion, walk-off, phase matching and coupling, against the mode number."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ringcomb.pipelines.design.units import show
from ringcomb.pipelines.report.plots.panel import (
    COLOURS,
    FAINT,
    INK,
    MU,
    Panel,
    along_y,
    families,
    family_curves,
    legend,
    thinned,
    varies,
)


def _dispersion(table: xr.Dataset, axes: Axes) -> None:
    frequency = table["frequency"]
    integrated = frequency - frequency.sel(mu=0, drop=True) - table["fsr"] * table["mu"]
    family_curves(axes, table["mu"], integrated, "integrated dispersion", "Hz")
    axes.set_xlabel(MU)


def _walk_off(table: xr.Dataset, axes: Axes) -> None:
    spacing = np.gradient(table["frequency"].values, axis=-1)
    difference = spacing[0] - spacing[1]
    axes.plot(*thinned(table["mu"], difference / along_y(axes, difference, "FSR₁ − FSR₂", "Hz")), color=INK)
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.set_xlabel(MU)


def _phase_matching(table: xr.Dataset, shift: float, axes: Axes) -> None:
    first, second = table["frequency"]
    mu = table["mu"].values
    half, pairs = mu[np.isin(2 * mu, mu)], mu[np.isin(-mu, mu)]
    doubling = 2 * first.sel(mu=half).values - second.sel(mu=2 * half).values
    splitting = first.sel(mu=pairs).values + first.sel(mu=-pairs).values - float(second.sel(mu=0))
    doubling, splitting = doubling + shift, splitting + shift
    # Walk-off tilts the doubling curve so steeply that it would flatten the other.
    reach = 3 * np.abs(splitting).max()
    steep = 1e3 < reach < np.abs(doubling).max() / 3
    scale = along_y(axes, reach if steep else np.concatenate([doubling, splitting]), "mismatch", "Hz")
    if steep:
        axes.set_ylim(-reach / scale, reach / scale)
    axes.plot(*thinned(half, doubling / scale), color=COLOURS["harmonic"], label="μ + μ → 2μ")
    axes.plot(*thinned(pairs, splitting / scale), color=COLOURS["fundamental"], label="0 → μ, −μ")
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.set_xlabel(MU)
    legend(axes)


def _gamma(table: xr.Dataset, axes: Axes) -> None:
    family_curves(axes, table["mu"], table["gamma"], "γ/2π", "Hz/W^0.5")
    axes.set_xlabel(MU)


def _radiation(table: xr.Dataset, axes: Axes) -> None:
    family_curves(axes, table["mu"], table["q_radiation"], "radiation Q", "1")
    axes.set(xlabel=MU, yscale="log")


def panels(table: xr.Dataset, simulated_mismatch: float | None) -> Iterator[Panel]:
    """`table` is a modes or an overlaps dataset."""
    caption = "Each resonance less an even grid at its family's FSR. Upward curvature is anomalous."
    yield Panel("dispersion", "Integrated dispersion", caption, partial(_dispersion, table))
    if len(families(table)) == 2:
        caption = "The difference of the two families' mode spacings. Pulses keep together where it is small."
        yield Panel("walk_off", "Walk-off", caption, partial(_walk_off, table))
        caption = "Fundamental frequencies less the harmonic one, for doubling and for down-conversion."
        solved = float(table["mismatch"])
        shift = 0.0 if simulated_mismatch is None else simulated_mismatch - solved
        if abs(shift) > 1:
            caption += f" As the comb was run: ε/2π is moved from {show(solved, 'Hz', 4)} to "
            caption += f"{show(round(solved + shift), 'Hz', 4)}."
        yield Panel("phase_matching", "Phase matching", caption, partial(_phase_matching, table, shift))
    if "gamma" in table and varies(table["gamma"], ["mu"]):
        caption = "Each mode's coupling with the pumped mode (Eq. 5.8), without the grating factor."
        yield Panel("gamma", "Nonlinear coefficient γ", caption, partial(_gamma, table))
    if "q_radiation" in table and np.isfinite(table["q_radiation"]).any():
        caption = "A curve is absent where the loss is too small to resolve."
        yield Panel("radiation", "Radiation Q", caption, partial(_radiation, table))
