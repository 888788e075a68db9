"""The parts of an image that has words at several addresses."""

from __future__ import annotations

from collections.abc import Sequence

from interp import hints


class Segment:
    """Words that are loaded at an address.

    A store into a `read_only` one is a fault. Unless it is `code`, tools list it as data.
    """

    def __init__(
        self, address: int, words: Sequence[int], *, read_only: bool = False, code: bool = True
    ) -> None:
        self.address = address
        self.words = words
        self.read_only = read_only
        self.code = code

    @property
    def stop(self) -> int:
        return self.address + len(self.words)

    def __repr__(self) -> str:
        return f"<segment of {len(self.words):,} words at {self.address:#x}>"


class Placed:
    """A segment's words, indexed by address, without the zeros that would come before them."""

    def __init__(self, segment: Segment) -> None:
        self._segment = segment

    def __len__(self) -> int:
        return self._segment.stop

    def __getitem__(self, address: int | slice) -> hints.Any:
        if isinstance(address, slice):
            return [self[each] for each in range(*address.indices(len(self)))]
        offset = address - self._segment.address
        return self._segment.words[offset] if offset >= 0 else 0
