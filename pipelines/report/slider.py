"""The numbers behind the page's spectrum with a slider."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from ringcomb.constants import SPEED_OF_LIGHT
from ringcomb.dynamics.instruments import optical_spectrum
from ringcomb.pipelines.design.units import show
from ringcomb.pipelines.report.measured import Measurements
from ringcomb.pipelines.report.plots.comb import level_limits, sampled
from ringcomb.pipelines.report.plots.panel import colour, families, thinned

MAX_LINES = 1024
"""A screen has no more pixels than this, so a wider comb shows the strongest of each group of lines."""


def slider_data(comb: xr.Dataset, measured: Measurements) -> dict[str, Any]:
    """Return each snapshot's spectrum, at one byte a line: 0 is dark, and 255 is the top of the axis."""
    comb = sampled(comb).load()
    groups = np.arange(0, comb.sizes["mu"], -(-comb.sizes["mu"] // MAX_LINES))
    spectra = np.array([optical_spectrum(comb, time)["level"].values for time in comb["time"].values])
    levels = np.fmax.reduceat(spectra, groups, axis=-1)
    bands = []
    for index, family in enumerate(families(comb)):
        wavelength = SPEED_OF_LIGHT / comb["line_frequency"].values[index, groups]
        trace = measured.spectrum_within(wavelength.min(), wavelength.max())
        bottom, top = level_limits(np.append(levels[:, index], [] if trace is None else trace[1]))
        heights = np.nan_to_num(255 * (levels[:, index] - bottom) / (top - bottom)).clip(0, 255)
        bands.append(
            {
                "family": family,
                "colour": colour(family),
                "wavelength": (wavelength * 1e9).round(5).tolist(),
                "limits": [bottom, top],
                "heights": base64.b64encode(heights.round().astype(np.uint8).tobytes()).decode(),
                "measured": [] if trace is None else np.transpose(thinned(trace[0] * 1e9, trace[1])).tolist(),
            }
        )
    labels = [
        f"{show(time, 's', 4)}, detuning {show(detuning, 'Hz', 4)}"
        for time, detuning in zip(comb["time"].values, comb["detuning"].values, strict=True)
    ]
    return {"bands": bands, "labels": labels}
