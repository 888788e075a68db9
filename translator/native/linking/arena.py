"""The executable memory of one machine. All its code is here, so any part can jump to any other."""

from __future__ import annotations

import mmap

from translator.native.linking.processors import Processor
from translator.native.state.areas import MAX_CODE, Area


class ArenaFullError(Exception):
    """There is no room for more code."""


class Arena:
    """The first page has a word that is often written, which would be slow among instructions.

    The blocks of the baseline follow, side by side. Everything else is in the second half.
    """

    def __init__(self, processor: Processor, size: int = MAX_CODE) -> None:
        self.size = size
        self.processor = processor
        self.area = Area(size, executable=True)
        self.bytes = self.area.bytes
        self.address = self.area.address
        self.top = mmap.PAGESIZE
        """The offset at which the baseline's next instruction goes."""
        self._aside = size // 2

    def has_room(self, size: int) -> bool:
        return self.top + size <= self.size // 2 and self._aside + size <= self.size

    def allocate(self, size: int, alignment: int = 1) -> int:
        """An offset in the second half."""
        start = self._aside + -self._aside % alignment
        if start + size > self.size:
            raise ArenaFullError("there is no room for more native code")
        self._aside = start + size
        return start

    def add(self, data: bytes, alignment: int = 8) -> int:
        start = self.allocate(len(data), alignment)
        self.bytes[start : start + len(data)] = data
        self.flush(start, start + len(data))
        return start

    def redirect(self, at: int, target: int) -> None:
        """Overwrite the code at an offset with a jump to an address."""
        self.processor.write_jump(self.bytes, at, target, self.address + at)
        self.flush(at, at + len(self.processor.jump))

    def flush(self, start: int, end: int) -> None:
        self.processor.flush(self.address + start, self.address + end)
