"""Changes to the instructions that a binary sample runs, made in place in its file.

Nothing here knows the file's format. An instruction is found by its bytes and their neighbours.
"""

from __future__ import annotations

from collections.abc import Mapping
from random import Random
from typing import Any

from interp import Image, Operand
from interp.code.operands import Address
from interp.code.program import Decoded
from interp.dialect import Instruction
from translator.fuzz import odds
from translator.fuzz.grow import values

_CONTEXTS = (32, 8, 2)
"""Words on each side. Fewer are needed at the edge of a segment."""
_TRIES = 12
_LOOP = 12
"""So many instructions after a head are taken to be hot, and so are likely to get into a unit."""


class Patcher:
    """`ran` has the instructions that the image was seen to run, and `heads` its loops."""

    def __init__(
        self,
        data: bytes,
        image: Image,
        ran: Mapping[int, Decoded],
        heads: list[int],
        random: Random,
    ) -> None:
        self._original = data
        self._image = image
        self._ran = ran
        self._addresses = list(ran)
        self._random = random
        self._hot: list[int] = []
        for address in heads:
            for _ in range(_LOOP):
                if address in ran:
                    self._hot.append(address)
                    address = ran[address].next

    def insert(self, data: bytes, instruction: Instruction) -> bytes:
        """Write it over whole instructions of the same length in all, if there are any."""
        encoding, random = self._image.encoding, self._random
        for _ in range(_TRIES if self._addresses else 0):
            is_hot = self._hot and random.random() < odds.INSERT_IN_HOT_CODE
            address = stop = random.choice(self._hot if is_hot else self._addresses)
            try:
                end = address + encoding.length(instruction)
                while stop < end and stop in self._ran:
                    stop = max(self._ran[stop].next, stop + 1)
                if stop == end and (at := self._offset(address, end)) is not None:
                    operands = [self._operand(kind, end) for kind in instruction.operands]
                    words = encoding.encode(instruction, operands, address, self._image.pool)
                    return _overwritten(data, at, self._bytes(words))
            except (ValueError, TypeError, AttributeError):
                continue
        return data

    def splice(self, data: bytes, donor: Patcher) -> bytes:
        """Copy a stretch that another sample runs, or this one, over one that this runs."""
        if not (self._addresses and donor._addresses):
            return data
        start = stop = self._random.choice(donor._addresses)
        for _ in range(self._random.choice((1, 2, 4, 8))):
            stop = donor._ran[stop].next if stop in donor._ran else stop
        address = self._random.choice(self._addresses)
        at = self._offset(address, address + 1)
        stretch = self._bytes(donor._words(start, stop))
        return data if at is None else _overwritten(data, at, stretch)

    def _operand(self, kind: Operand[Any], next: int) -> object:
        """One that the sample itself uses is likelier to be a good address or register."""
        random = self._random
        if isinstance(kind, Address):
            near = [each for each in self._addresses if abs(each - next) < 32]
            return random.choice([next, next, *random.choices(near or [next], k=2)])
        for decoded in random.choices(
            list(self._ran.values()), k=4 * (random.random() < odds.BORROW_OPERAND)
        ):
            for other, value in zip(decoded.instruction.operands, decoded.operands, strict=False):
                if type(other) is type(kind) and other.cell is kind.cell:
                    return value
        return values.operand(random, self._image.dialect, kind)

    def _words(self, start: int, stop: int) -> list[int]:
        segment = self._image.segment_at(start)
        if segment is None or stop > segment.stop:
            return []
        return list(segment.words[start - segment.address : stop - segment.address])

    def _bytes(self, words: list[int]) -> bytes:
        word, order = self._image.encoding.word, self._image.encoding.order
        return b"".join((each & word.mask).to_bytes((word.bits + 7) // 8, order) for each in words)

    def _offset(self, start: int, stop: int) -> int | None:
        for count in _CONTEXTS:
            for before, after in (count, count), (0, count), (count, 0):
                words = self._words(start - before, stop + after)
                if words and (at := self._original.find(self._bytes(words))) >= 0:
                    return at + len(self._bytes(words[:before]))
        return None


def _overwritten(data: bytes, at: int, part: bytes) -> bytes:
    return (data[:at] + part + data[at + len(part) :])[: len(data)]
