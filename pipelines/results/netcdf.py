"""Reading and writing the NetCDF-4 files of results."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ringcomb.errors import InputError

FORMAT_VERSION = 1
EAGER_BYTES = 100_000_000
"""A larger dataset stays on disk, and is read piece by piece as it is used."""
_AFRESH = "Copy it again, or move it away so that it is computed afresh."


def read_dataset(path: Path, advice: str = _AFRESH) -> xr.Dataset:
    """Return the dataset in a NetCDF file, or say that it is missing, damaged or from a later release."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Check the path.")
    with path.open("rb") as stream:
        engine = "scipy" if stream.read(3) == b"CDF" else "h5netcdf"
    options = {"phony_dims": "sort"} if engine == "h5netcdf" else {}
    try:
        dataset = xr.open_dataset(
            path, engine=engine, decode_times=False, decode_timedelta=False, backend_kwargs=options
        )
        if dataset.nbytes <= EAGER_BYTES:
            with dataset:
                dataset.load()
    # The readers raise whatever the damaged byte happens to cause.
    except Exception as error:
        raise InputError(f"{path} is cut short, damaged or not a NetCDF file. {advice}") from error
    version = dataset.attrs.get("format_version", FORMAT_VERSION) if is_ours(dataset) else FORMAT_VERSION
    if str(version) not in [str(known) for known in range(1, FORMAT_VERSION + 1)]:
        raise InputError(
            f"{path} has format version {version}, and this ringcomb reads up to {FORMAT_VERSION}. "
            "Upgrade ringcomb, or use another results folder."
        )
    return dataset


def is_ours(dataset: xr.Dataset) -> bool:
    """Tell whether ringcomb wrote a dataset."""
    return "ringcomb_version" in dataset.attrs


def check_complete(dataset: xr.Dataset, path: Path) -> None:
    """Refuse a result that has lost variables since it was written, as after an edit in xarray."""
    written = str(dataset.attrs.get("variable_names", "")).splitlines()
    if lost := [name for name in written if name not in dataset.variables]:
        raise InputError(f"{path} has been edited, and lacks {', '.join(lost[:5])}. {_AFRESH}")


def stored_warnings(dataset: xr.Dataset) -> list[str]:
    """Return what was said while a dataset was computed."""
    try:
        return [str(message) for message in json.loads(dataset.attrs.get("warnings", "[]"))]
    except (TypeError, ValueError):
        return [str(dataset.attrs["warnings"])]


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset. It is laid out in memory first, since HDF5 does not survive a disk that fills up."""
    buffer = io.BytesIO()
    names = "\n".join(map(str, dataset.variables))
    dataset.drop_encoding().assign_attrs(variable_names=names).to_netcdf(buffer, engine="h5netcdf")
    path.write_bytes(buffer.getbuffer())


def set_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    """Add global attributes to a file that a stage streamed to disk."""
    import h5netcdf

    with h5netcdf.File(path, "r+") as file:
        file.attrs.update({**attributes, "variable_names": "\n".join(file.variables)})
