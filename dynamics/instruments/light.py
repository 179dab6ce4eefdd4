"""From a comb's amplitudes to light: what leaves through a port, and which modes hold more than vacuum."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ringcomb.constants import HBAR, TWO_PI
from ringcomb.datasets import complex_values
from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.errors import InputError

LIT_PHOTONS = 30.0
"""The mean photon number that amplified vacuum reaches only within 2 % of an oscillation threshold."""

DYNAMIC_RANGE = 1e-8
"""A mode this far below the strongest is the remains of the start, or too weak to shape the state."""

_BLOCK_VALUES = 2_000_000


def photon_energy(comb: xr.Dataset) -> Real:
    """Return ħω of each mode in J, shape (2, N)."""
    return np.asarray(HBAR * TWO_PI * comb["frequency"].values)


def vacuum(comb: xr.Dataset) -> float:
    """Return the mean of |a|² in an empty mode: ½ with noise on, which is not light."""
    return 0.5 if comb.attrs["noise"] else 0.0


def family_index(comb: xr.Dataset, family: str) -> int:
    """Return the position of a family, or say which there are."""
    names = [str(name) for name in comb["family"].values]
    if family not in names:
        raise InputError(f'family is "{family}". Use {" or ".join(names)}.')
    return names.index(family)


def pumped_modes(comb: xr.Dataset) -> list[tuple[int, int]]:
    """Return the position (family, mode) of each pump."""
    if not comb.sizes.get("pump"):
        return []
    modes = comb["pump_mu"].values - comb["mu"].values[0]
    return [(int(family), int(mode)) for family, mode in zip(comb["pump_family"].values, modes, strict=True)]


def unpumped(comb: xr.Dataset) -> NDArray[np.bool_]:
    """Return the modes that are left after a notch filter on each pump, shape (2, N)."""
    mask = np.ones(comb["frequency"].shape, dtype=bool)
    for mode in pumped_modes(comb):
        mask[mode] = False
    return mask


def input_field(comb: xr.Dataset, record: str = "") -> Complex:
    """Return s_in in √(photons/s), shape (T, 2, N), at the snapshots or, with "tail_", in the end record."""
    field = np.zeros((comb.sizes[f"{record}time"], *comb["frequency"].shape), dtype=np.complex128)
    for number, (family, mode) in enumerate(pumped_modes(comb)):
        field[:, family, mode] += complex_values(comb[f"{record}pump_field"].isel(pump=number))
    return field


def pump_power(comb: xr.Dataset) -> Real:
    """Return the power sent at each mode in W, shape (2, N), averaged as `output_power` is."""
    end, average = float(comb["tail_time"][-1]), comb.attrs["average"]
    # A stretch that is longer than the end record reaches back into the snapshots.
    records = {"": comb.isel(time=comb["time"].values < comb["tail_time"].values[0]), "tail_": comb}
    times = np.concatenate([part[f"{name}time"].values for name, part in records.items()])
    fields = np.concatenate([complex_values(part[f"{name}pump_field"]) for name, part in records.items()])
    inside = np.union1d(times[times > end - average], [end - average])
    modes = pumped_modes(comb)
    power = np.zeros(comb["frequency"].shape)
    for mode in set(modes):
        flux = np.interp(
            inside, times, np.abs(fields[:, [other == mode for other in modes]].sum(axis=1)) ** 2
        )
        power[mode] = np.trapezoid(flux, inside) / np.ptp(inside) if len(inside) > 1 else flux[0]
    return power * photon_energy(comb)


def bus_field(comb: xr.Dataset, record: str = "") -> Complex:
    """Return s_out = s_in − √κ_c a in √W, shape (T, 2, N)."""
    leaving = np.sqrt(TWO_PI * comb["coupling_rate"].values) * complex_values(comb[f"{record}amplitude"])
    return (input_field(comb, record) - leaving) * np.sqrt(photon_energy(comb))


def photon_power(comb: xr.Dataset, port: str = "bus") -> Real:
    """Return ħω κ_port, the power that one photon in each mode sends out, in W."""
    rate = comb["coupling_rate" if port == "bus" else "drop_rate"].values
    return np.asarray(photon_energy(comb) * TWO_PI * rate)


def port_power(comb: xr.Dataset, port: str = "bus") -> Real:
    """Return the power in W at each snapshot, less the vacuum's mean, shape (T, 2, N)."""
    per_photon = photon_power(comb, port)
    if port == "bus":
        return np.abs(bus_field(comb)) ** 2 - per_photon * vacuum(comb)
    return per_photon * (np.abs(complex_values(comb["amplitude"])) ** 2 - vacuum(comb))


def blocks(comb: xr.Dataset) -> Iterator[xr.Dataset]:
    """Yield the snapshots a few at a time, so that a long run on disk is never in memory at once."""
    step = max(1, _BLOCK_VALUES // comb["frequency"].size)
    for start in range(0, comb.sizes["time"], step):
        yield comb.isel(time=slice(start, start + step))


def end_record(comb: xr.Dataset) -> Complex:
    """Return the evenly sampled amplitudes at the end of the run, shape (T, 2, N)."""
    if "tail_amplitude" not in comb:
        raise InputError("This run was stopped before its end. Run the same command again to finish it.")
    return complex_values(comb["tail_amplitude"])


def lit_modes(comb: xr.Dataset, record: Complex) -> NDArray[np.bool_]:
    """Return the modes that hold light as the end record closes, shape (2, N).

    Even with noise off, a mode that has less than the vacuum's half photon is dark.
    """
    photons = _last_photons(record)
    return np.asarray(photons > max(DYNAMIC_RANGE * photons.max(), LIT_PHOTONS if vacuum(comb) else 0.5))


def line_step(record: Complex, lit: NDArray[np.bool_]) -> int:
    """Return the step in μ between the comb's lines, or 0 if each family has at most one.

    Lines 20 dB below the strongest sideband are left out: they hardly shape the waveform.
    """
    photons = _last_photons(record) * lit
    sideband = np.sort(photons, axis=-1)[:, -2]
    lines = np.flatnonzero(photons[sideband.argmax()] > 1e-2 * sideband.max())
    return int(np.gcd.reduce(np.diff(lines))) if sideband.any() else 0


def _last_photons(record: Complex) -> Real:
    return np.asarray((np.abs(record[-max(1, len(record) // 6) :]) ** 2).mean(axis=0))
