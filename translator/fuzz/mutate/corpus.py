"""Finds a dialect's sample programs in some folders."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from interp import Dialect, Program, load
from interp.dialect import ASSEMBLY, BinaryFormat

LARGEST_TEXT, LARGEST_BINARY = 64 << 10, 4 << 20
"""Bytes. A sample is loaded about ten times for each program that is made from it."""
_VAGUE = ("", ".bin", ".bytecode")


class Sample(NamedTuple):
    extension: str
    data: bytes

    def program(self, dialect: Dialect) -> Program | None:
        """None if it does not load, whether or not the dialect's loader says so properly."""
        try:
            return load(self.data, dialect, name="program" + self.extension)
        except Exception:
            return None

    def is_text(self, dialect: Dialect) -> bool:
        if self.extension in dialect.formats:
            return not isinstance(dialect.formats[self.extension], BinaryFormat)
        return self.extension == ASSEMBLY


def samples_of(dialect: Dialect, folders: Iterable[str]) -> tuple[Sample, ...]:
    """The files at any depth that have one of its extensions, and load. Raises OSError."""
    found = []
    for path in sorted(it for folder in folders for it in Path(folder).rglob("*")):
        extension = path.suffix.lower()
        if extension not in (*dialect.formats, ASSEMBLY, *_VAGUE) or not path.is_file():
            continue
        is_text = Sample(extension, b"").is_text(dialect)
        if 0 < path.stat().st_size <= (LARGEST_TEXT if is_text else LARGEST_BINARY):
            found.append(Sample(extension, path.read_bytes()))
    return tuple(each for each in dict.fromkeys(found) if each.program(dialect) is not None)
