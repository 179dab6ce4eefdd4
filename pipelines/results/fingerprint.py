"""A hash of a stage's inputs, which decides whether a stored result can be reused."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from ringcomb.pipelines.design.datafile import DataFile


def _content(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, DataFile):
        return value.digest()
    if isinstance(value, BaseModel):
        return _content(dict(value))
    if dataclasses.is_dataclass(value):
        return {field.name: _content(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if hasattr(value, "variables"):
        arrays = {str(name): [item.dims, item.values] for name, item in value.variables.items()}
        return _content([arrays, value.attrs])
    if isinstance(value, Mapping):
        return {str(key): _content(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_content(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if hasattr(value, "tobytes"):
        content = repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
        return [value.shape, hashlib.sha256(content).hexdigest()]
    raise TypeError(f"A {type(value).__name__} cannot be part of a stage's inputs.")


def fingerprint(value: object) -> str:
    """Return a hash of tables, dataclasses, arrays, datasets and files, by their content."""
    return hashlib.sha256(json.dumps(_content(value), sort_keys=True).encode()).hexdigest()[:32]
