"""The run in time, as the instruments show it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ringcomb.dynamics import instruments
from ringcomb.pipelines.report.contents import is_unfinished
from ringcomb.pipelines.report.measured import Measurements
from ringcomb.pipelines.report.plots.panel import (
    DETUNING,
    MAX_POINTS,
    MEASURED,
    Panel,
    along_x,
    along_y,
    colour,
    colour_bar,
    families,
    family_curves,
    lay_scan_over,
    legend,
    thinned,
)

MAX_SNAPSHOTS = 240
MAX_ANGLES = 1024
SPAN_DB = 100
"""How far below its strongest line a spectrum is shown."""


def sampled(comb: xr.Dataset) -> xr.Dataset:
    """Return evenly chosen snapshots, few enough to draw, with the first and the last."""
    count = comb.sizes["time"]
    return comb.isel(time=np.linspace(0, count - 1, min(count, MAX_SNAPSHOTS)).round().astype(int))


def level_limits(levels: NDArray[np.float64]) -> tuple[float, float]:
    """Return round limits in dBm for an axis that shows these lines."""
    lit = levels[np.isfinite(levels)]
    if not lit.size:
        return -100.0, 0.0
    top = 10 * np.ceil((lit.max() + 2) / 10)
    return float(np.clip(10 * np.floor(lit.min() / 10), top - SPAN_DB, top - 40)), float(top)


def _spectrum(spectrum: xr.Dataset, family: str, measured: Measurements, axes: Axes) -> None:
    wavelength, level = (spectrum[name].sel(family=family).values for name in ("wavelength", "level"))
    trace = measured.spectrum_within(wavelength.min(), wavelength.max())
    bottom, top = level_limits(level if trace is None else np.append(level, trace[1]))
    lit = level > bottom
    axes.vlines(
        wavelength[lit] * 1e9, bottom, level[lit], color=colour(family), label="simulated",
        linewidth=np.clip(160 / len(level), 0.5, 2), rasterized=len(level) > MAX_POINTS,
    )  # fmt: skip
    if trace is not None:
        # A dense trace is a solid band, and our lines must show through it.
        axes.plot(*thinned(trace[0] * 1e9, trace[1]), color=MEASURED, lw=0.7, alpha=0.55, label="measured")
        legend(axes)
    axes.set(xlabel="wavelength (nm)", ylabel="power in the bus (dBm)", ylim=(bottom, top))
    axes.set_xlim(wavelength.min() * 1e9, wavelength.max() * 1e9)
    axes.locator_params(axis="x", nbins=6)


def _scan_axis(axes: Axes, trace: xr.Dataset) -> tuple[NDArray[np.float64], float | None]:
    """Return the detuning and its scale if the laser is scanned, and else the time and None."""
    if np.ptp(trace["detuning"].values) > 0:
        scale = along_x(axes, trace["detuning"], DETUNING, "Hz")
        return trace["detuning"].values / scale, scale
    return trace["time"].values / along_x(axes, trace["time"], "time", "s"), None


def _transmission(trace: xr.Dataset, measured: Measurements, axes: Axes) -> None:
    x, scale = _scan_axis(axes, trace)
    for number, values in enumerate(trace["transmission"].values.T):
        label = f"pump.{number}" if trace.sizes["pump"] > 1 else "simulated"
        axes.plot(*thinned(x, values), color=f"C{number}", label=label)
    if measured.scan is not None and scale is not None:
        detuning, values = measured.scan_against(trace["detuning"].values, trace["transmission"].values[:, 0])
        lay_scan_over(axes, detuning / scale, values)
    if len(axes.lines) > 1:
        legend(axes)
    axes.set_ylabel("transmission")
    axes.set_ylim(bottom=0)


def _comb_power(trace: xr.Dataset, axes: Axes) -> None:
    family_curves(axes, _scan_axis(axes, trace)[0], trace["comb_power"], "comb power in the bus", "W")


def _waveform(comb: xr.Dataset, axes: Axes) -> None:
    power = instruments.waveform(comb.isel(time=[-1]), follow=True).isel(time=0)
    family_curves(axes, power["theta"], power, "circulating power", "W")
    axes.set(xlabel="θ (rad)", xlim=(-np.pi, np.pi))


def _evolution(comb: xr.Dataset, axes: Axes) -> None:
    power = instruments.waveform(sampled(comb)).isel(family=0)
    # The highest value of each stretch keeps a narrow pulse in sight.
    power = power.coarsen(theta=-(-power.sizes["theta"] // MAX_ANGLES), boundary="trim").max()
    time = power["time"] / along_x(axes, power["time"], "time", "s")
    scale = along_y(axes, power, "circulating power", "W")
    label = axes.get_ylabel()
    image = axes.pcolormesh(
        time, power["theta"], power.values.T / scale, cmap="magma", vmin=0, rasterized=True
    )
    axes.set_ylabel("θ (rad)")
    colour_bar(axes, image, label)


def _beat_note(comb: xr.Dataset, axes: Axes) -> None:
    note = instruments.beat_note(comb)
    offset = note["frequency"].values - instruments.repetition_rate(comb)
    axes.plot(
        offset / along_x(axes, offset, "frequency − repetition rate", "Hz"), note, color=colour("fundamental")
    )
    axes.set(ylabel="RF power (dBm)", ylim=level_limits(note.values))


def panels(comb: xr.Dataset, measured: Measurements) -> Iterator[Panel]:
    finished, moving = not is_unfinished(comb), comb.sizes["time"] > 1
    spectrum = instruments.optical_spectrum(comb, None if finished else float(comb["time"][-1]))
    for family in families(comb):
        moment = "the end of the run" if finished else "the last snapshot"
        caption = f"In the bus at {moment}, with any transmitted pump."
        draw = partial(_spectrum, spectrum, family, measured)
        yield Panel(f"spectrum_{family}", f"{family.capitalize()} spectrum", caption, draw)
    trace = instruments.scan_trace(comb)
    if moving and trace.sizes["pump"]:
        caption = "The power in the pump's own line after the ring, over the power sent in."
        yield Panel("transmission", "Transmission", caption, partial(_transmission, trace, measured))
    if moving:
        yield Panel("comb_power", "Comb power", "All lines but the pumped ones.", partial(_comb_power, trace))
    caption = "The last snapshot, turned to put the fundamental's peak at θ = 0."
    yield Panel("waveform", "Waveform", caption, partial(_waveform, comb))
    if moving:
        caption = "The fundamental, in the frame that turns at its own FSR."
        yield Panel("evolution", "Waveform against time", caption, partial(_evolution, comb))
    if finished and np.isfinite(instruments.repetition_rate(comb)):
        caption = "The fundamental's beat on a photodiode. A stationary comb gives one narrow peak."
        yield Panel("beat_note", "RF beat note", caption, partial(_beat_note, comb))
