"""A file that a design names."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import PlainValidator, ValidationInfo
from pydantic_core import core_schema

from ringcomb.errors import InputError
from ringcomb.text import decode

MAX_BYTES = 200_000_000
"""The largest file that is read whole, or sent to another machine."""


@dataclass(eq=False)
class DataFile:
    """A path relative to the design file. It is opened only by the stages that use it.

    A pickled one carries its content, so that workers need no shared disk.
    """

    name: str
    path: Path
    key: str = ""
    content: bytes | None = field(default=None, repr=False)

    @classmethod
    def named(cls, name: object, info: ValidationInfo) -> "DataFile":
        """Return the file that `name` means in the design that is being read."""
        if isinstance(name, DataFile):
            return name
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise ValueError('this must be the path of a file, in quotes, such as "data/te0.csv".')
        context = info.context or {}
        files = context.get("files", {})
        if name not in files:
            folder = context.get("folder", Path.cwd())
            path = (
                folder / Path(name.strip()).expanduser() if name.startswith("~/") else folder / name.strip()
            )
            if "\\" in name and not path.exists():
                path = folder / name.strip().replace("\\", "/")
            files[name] = cls(name, path, info.field_name or "")
        return files[name]

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(cls.named)

    def _checked(self) -> Path:
        if not self.path.is_file():
            fault = "is not a regular file" if self.path.exists() else "does not exist"
            raise InputError(
                f'{self.key or "The design"} names "{self.name}", but {self.path} {fault}. '
                "Correct the path, which is relative to the design file."
            )
        return self.path

    def read_bytes(self, limit: int = MAX_BYTES) -> bytes:
        """Return the content, refusing a file of more than `limit` bytes before reading it."""
        size = self._checked().stat().st_size if self.content is None else len(self.content)
        if size > limit:
            raise InputError(
                f'{self.key or "The design"} names "{self.name}", which has {size / 1e6:.0f} MB; '
                f"the limit is {limit / 1e6:g} MB. Check the path, or keep only the part that is needed."
            )
        return self.path.read_bytes() if self.content is None else self.content

    def read_text(self, limit: int = MAX_BYTES) -> str:
        """Return the text, however it was encoded."""
        return decode(self.read_bytes(limit))

    def digest(self) -> str:
        """Return a hash of the content, which decides whether a stored result still holds."""
        if self.content is not None:
            return hashlib.sha256(self.content).hexdigest()
        with self._checked().open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @contextmanager
    def local_path(self) -> Iterator[Path]:
        """Give a path on this machine, for readers that want one."""
        if self.content is None:
            yield self._checked()
            return
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / self.path.name
            copy.write_bytes(self.content)
            yield copy

    def __getstate__(self) -> dict[str, Any]:
        travels = self.content is None and self.path.is_file() and self.path.stat().st_size <= MAX_BYTES
        return {**vars(self), "content": self.path.read_bytes() if travels else self.content}


def start_from(*words: str) -> PlainValidator:
    """Return the reader of a start: one of `words`, or a file."""

    def read(value: Any, info: ValidationInfo) -> str | DataFile:
        if value in words:
            return str(value)
        if not isinstance(value, str | DataFile) or (isinstance(value, str) and value.isalpha()):
            listed = ", ".join(f'"{word}"' for word in words)
            raise ValueError(f"{value!r:.60} is not a start. Use {listed} or the path of a .nc file.")
        return DataFile.named(value, info)

    return PlainValidator(read)
