"""A saved machine, and its bytes. docs/formats.md has the format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from interp.machine.faults import HotchunkError

MAGIC = b"hotchunk snapshot\n"
VERSION = 1
_FIELD = 4
"""Bytes in the version and in the checksum. A length has twice as many."""


class SnapshotError(HotchunkError, ValueError):
    """A snapshot is damaged, or is not for this machine. Nothing has been changed."""

    status = 2


def damaged(why: object) -> SnapshotError:
    return SnapshotError(f"the snapshot is damaged: {why}")


class Snapshot:
    """What `Runner.snapshot` gives. It never changes, and can be restored any number of times.

    Two are equal if their machines were.
    """

    def __init__(
        self,
        description: bytes,
        pages: Sequence[bytes],
        opaques: Sequence[object] = (),
        originals: Mapping[int, object] | None = None,
    ) -> None:
        self.description = description
        """JSON: all but the memories' contents."""
        self.pages = tuple(pages)
        self.opaques = tuple(opaques)
        """The Python objects that the guest held."""
        self.originals = originals or {}
        """In the process that made it: the very functions and classes that it only names."""

    def to_bytes(self) -> bytes:
        if self.opaques:
            kind = type(self.opaques[0]).__name__
            raise SnapshotError(f"the guest holds an opaque {kind}: pickle the snapshot instead")
        return self._bytes()

    def _bytes(self) -> bytes:
        from zlib import crc32

        parts = (self.description, *self.pages)
        body = b"".join([it for part in parts for it in (_bytes_of(len(part), 2), part)])
        return MAGIC + _bytes_of(VERSION) + _bytes_of(crc32(body)) + body

    @classmethod
    def from_bytes(cls, data: bytes) -> Snapshot:
        """Raises SnapshotError. Unlike unpickling, it runs no code that the bytes choose."""
        from zlib import crc32

        start = len(MAGIC) + 2 * _FIELD
        data = memoryview(data).tobytes()
        if not data.startswith(MAGIC):
            raise SnapshotError("this is not a snapshot")
        if len(data) <= start:
            raise damaged("it is cut short")
        if (version := _number(data, len(MAGIC))) != VERSION:
            raise SnapshotError(
                f"the snapshot is of version {version}, and this hotchunk reads only {VERSION}"
            )
        if crc32(memoryview(data)[start:]) != _number(data, start - _FIELD):
            raise damaged("its checksum is wrong")
        parts = []
        while start < len(data):
            first = start + 2 * _FIELD
            start = first + _number(data, start, 2)
            if start > len(data):
                raise damaged("it is cut short")
            parts.append(data[first:start])
        return cls(parts[0], parts[1:])

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._bytes(), self.opaques)

    def __copy__(self) -> Snapshot:
        return self

    def __deepcopy__(self, memo: object) -> Snapshot:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshot):
            return NotImplemented
        ours, theirs = ((it.description, it.pages, [*map(id, it.opaques)]) for it in (self, other))
        return ours == theirs

    def __hash__(self) -> int:
        return hash(self.description)

    def __repr__(self) -> str:
        return f"<snapshot of {len(self.description) + sum(map(len, self.pages)):,} bytes>"


def _unpickle(data: bytes, opaques: Sequence[object]) -> Snapshot:
    """Stored pickles name this function."""
    plain = Snapshot.from_bytes(data)
    return Snapshot(plain.description, plain.pages, opaques)


def _bytes_of(number: int, fields: int = 1) -> bytes:
    return number.to_bytes(fields * _FIELD, "little")


def _number(data: bytes, at: int, fields: int = 1) -> int:
    return int.from_bytes(data[at : at + fields * _FIELD], "little")
