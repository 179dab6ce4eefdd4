"""The optical spectrum analyser, and the figures read off it."""

from typing import Literal

import numpy as np
import xarray as xr

from ringcomb.constants import SPEED_OF_LIGHT
from ringcomb.datasets import variable
from ringcomb.dynamics.instruments.light import (
    photon_power,
    port_power,
    pump_power,
    pumped_modes,
    unpumped,
    vacuum,
)
from ringcomb.dynamics.model.arrays import Real
from ringcomb.dynamics.model.model import ORDER
from ringcomb.errors import InputError

LINE_FLOOR = 1e-8
"""10 nW, or −50 dBm: the power in W above which a line is counted."""

_NOISE_MARGIN = 14.0
"""An empty mode exceeds this many times its spread with a probability of exp(−15) at most."""


def optical_spectrum(
    comb: xr.Dataset, time: float | None = None, port: Literal["bus", "drop"] = "bus"
) -> xr.Dataset:
    """Return each line's `wavelength` in m, `power` in W and `level` in dBm, on (family, mu).

    It is the mean over the run's last stretch, or the snapshot nearest `time` in s. The bus carries the
    transmitted pump too. `level` is NaN for a mode that is dark, or that does not stand out of the noise.
    """
    if port not in ("bus", "drop"):
        raise InputError(f'port is "{port}". Use "bus" or "drop".')
    if port == "drop" and not comb["drop_rate"].any():
        raise InputError("This ring has no drop port. Give q_drop in [fundamental] or [harmonic].")
    if time is None:
        power = comb["output_power" if port == "bus" else "drop_power"].values
    elif not 0 <= time <= (end := float(comb["time"][-1])) * (1 + 1e-9):
        raise InputError(f"time is {time:g} s, outside the run. Use 0 to {end:g} s.")
    else:
        power = port_power(comb.sel(time=[time], method="nearest"), port)[0]
    floor = _NOISE_MARGIN * noise_power(comb, port, averaged=time is None)
    level = 10 * np.log10(np.where(power > floor, power, np.nan) / 1e-3)
    dims = ("family", "mu")
    return xr.Dataset(
        {
            "wavelength": variable(
                dims, SPEED_OF_LIGHT / _line_frequency(comb, time), "m", "vacuum wavelength"
            ),
            "power": variable(dims, power, "W", f"power in the {port} waveguide"),
            "level": variable(dims, level, "dBm", f"power in the {port} waveguide"),
        },
        {name: comb[name] for name in dims},
    )


def noise_power(comb: xr.Dataset, port: str, *, averaged: bool = True) -> Real:
    """Return the spread of an empty mode's power in W: that of ½ photon in a snapshot, less in the mean."""
    per_photon = photon_power(comb)
    spread = np.full(per_photon.shape, vacuum(comb))
    if averaged:
        np.divide(comb["noise_floor"].values, per_photon, out=spread, where=per_photon > 0)
    return spread * photon_power(comb, port)


def _line_frequency(comb: xr.Dataset, time: float | None) -> Real:
    """Return the grid that the first pump and the FSR set, with every pumped mode at its own laser."""
    lines = comb["line_frequency"].values.copy()
    if pumped := pumped_modes(comb):
        end = comb["pump_detuning"].values[-1]
        now = end if time is None else comb["pump_detuning"].sel(time=time, method="nearest").values
        lines -= ORDER * (now[0] - end[0]) / (pumped[0][0] + 1)
        for mode, detuning in reversed(list(zip(pumped, now, strict=True))):
            lines[mode] = comb["frequency"].values[mode] - detuning
    return np.asarray(lines)


def count_lines(comb: xr.Dataset, floor: float = LINE_FLOOR) -> xr.DataArray:
    """Return how many lines of each family in the bus are above both `floor`, in W, and the noise."""
    spectrum = optical_spectrum(comb)
    lines = (spectrum["level"].notnull() & (spectrum["power"] > floor)).sum("mu")
    return lines.rename("lines").assign_attrs(units="1", long_name="comb lines")


def conversion_efficiency(comb: xr.Dataset) -> xr.DataArray:
    """Return the bus power in each family's unpumped modes over the power of all pumps, at the run's end.

    Only lines that stand out of the noise count. It is NaN with no pump.
    """
    generated = (
        comb["output_power"].where(optical_spectrum(comb)["level"].notnull() & unpumped(comb)).sum("mu")
    )
    pumped = pump_power(comb).sum()
    efficiency = generated / (pumped or np.nan)
    return efficiency.rename("conversion_efficiency").assign_attrs(
        units="1", long_name="conversion efficiency"
    )
