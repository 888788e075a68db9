"""A program that is a row of words, in its dialect's Encoding."""

from __future__ import annotations

import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

from interp import hints
from interp.assembly.source import byte_error
from interp.code.encoding import Encoding
from interp.code.operands import Pool, Procedure
from interp.code.program import TRAP, Decoded, Program, end, trap
from interp.code.segments import Placed, Segment
from interp.dialect import Dialect
from interp.machine.faults import LoadError
from interp.machine.limits import MAX_FILE_SIZE
from interp.machine.state import Machine
from interp.machine.storage import Memory

_RUN_UP = 240
"""Decoding from this far back finds an instruction's start: every common length divides it, and
code of mixed lengths falls into step long before."""

_TYPECODES = {2: "H", 4: "I", 8: "Q"}


class Image(Program):
    """Words, and the constants that they refer to. Any word can be jumped to.

    The `words` are at the encoding's origin, and any others are in `segments`.
    If the machine has a `Memory(..., code=True)`, the words are copied into it and run from there.
    Otherwise the program ends when it runs past the last.
    """

    def __init__(
        self,
        dialect: Dialect,
        words: Iterable[int],
        name: str = "<program>",
        *,
        constants: Sequence[object] = (),
        entry: int | None = None,
        segments: Iterable[Segment] = (),
    ) -> None:
        super().__init__(dialect, name)
        self.encoding = _encoding_of(dialect)
        self.words = self.encoding.word.fit_all(words)
        self.pool = Pool(constants)
        self.origin = self.encoding.origin
        given = [Segment(self.origin, self.words), *map(self._fitted, segments)]
        filled = [segment for segment in given if len(segment.words)] or given[:1]
        self.segments = sorted(filled, key=lambda segment: segment.address)
        """All the words, those at the origin included, in the order of their addresses."""
        self._starts = [segment.address for segment in self.segments]
        first = next((segment for segment in filled if segment.code), filled[0])
        self.entry = first.address if entry is None else entry
        self._check_places()

    def _fitted(self, segment: Segment) -> Segment:
        word, words = self.encoding.word, segment.words
        if not (type(words) is bytes and word.max >= 0xFF):
            words = word.fit_all(words)
        return Segment(segment.address, words, read_only=segment.read_only, code=segment.code)

    def _check_places(self) -> None:
        show, reached = self.dialect.show_address, 0
        for segment in self.segments:
            if segment.address < reached:
                problem = "overlap others" if reached else "lie before the first address"
                raise LoadError(f"the words at {show(segment.address)} {problem}", self.name)
            reached = segment.stop
        last = self.segments[-1]
        for memory in self.dialect.machine.declarations().values():
            if isinstance(memory, Memory) and memory.code:
                size = memory.size_in(self.dialect)
                if last.stop <= size:
                    continue
                words = f"{len(last.words):,} word{'s' * (len(last.words) != 1)}"
                words += "" if last.words is self.words else f" at {show(last.address)}"
                room = f"{memory.name} has room for {max(size - last.address, 0):,}"
                can_grow = last.stop <= (memory.max_size or 0)
                remedy = f"set the option {memory.name}_size" if can_grow else ""
                raise LoadError(f"the program has {words}, but {room}", self.name, help=remedy)

    @classmethod
    def from_bytes(cls, dialect: Dialect, data: bytes, name: str = "<program>") -> Image:
        """Load what `to_bytes` gives."""
        encoding = _encoding_of(dialect)
        size = (encoding.word.bits + 7) // 8
        if extra := len(data) % size:
            raise byte_error(name, len(data) - extra, "the file ends in the middle of a word")
        if size == 1:
            return cls(dialect, data, name)
        return cls(dialect, _unpack(data, size, encoding.order), name)

    def start(self, vm: Machine[hints.Any]) -> None:
        if vm.code_memory is not None:
            for segment in self.segments:
                vm.code_memory.fill(segment.address, segment.words)
                vm.code_memory.protect(segment.address, len(segment.words) * segment.read_only)

    def decode(self, vm: Machine[hints.Any], address: int) -> Decoded:
        if vm.code_memory is not None:
            if not 0 <= address < vm.code_memory.size:
                return trap(str(vm.code_memory.missing(address)), address + 1)
            return self.encoding.decode(self.dialect, vm.code_memory.data, address, self.pool)
        if address >= self.segments[-1].stop:
            return end(address)
        if (segment := self.segment_at(address)) is None:
            return self.nothing_at(address)
        words: hints.Any = Placed(segment) if segment.address else segment.words
        return self.encoding.decode(self.dialect, words, address, self.pool)

    def segment_at(self, address: int) -> Segment | None:
        segment = self.segments[bisect_right(self._starts, address) - 1]
        return segment if segment.address <= address < segment.stop else None

    def addresses(self) -> Iterator[int]:
        """A sweep of each segment of code. It cannot tell code from data that looks like code."""
        for segment in self.segments:
            address = segment.address
            while segment.code and address < segment.stop:
                yield address
                following = self.at(address).next
                address = self.entry if address < self.entry < following else following

    def address_before(self, after: int) -> int:
        if self._known_lines() or (segment := self.segment_at(after - 1)) is None:
            return after - 1
        address = max(segment.address, after - _RUN_UP)
        while address < after and (following := self.at(address).next) < after:
            address = following
        return address if address < after == self.at(address).next else after - 1

    def function_at(self, address: int) -> str | None:
        """What lies outside every segment is no part of the last function."""
        return None if self.segment_at(address) is None else super().function_at(address)

    def words_at(self, address: int, stop: int) -> list[int]:
        """As far as the segment goes that has the first."""
        if (segment := self.segment_at(address)) is None:
            return []
        return list(segment.words[address - segment.address : stop - segment.address])

    def name_functions(self) -> None:
        """Record as functions the labels that some instruction calls."""
        if not self.labels:
            return
        names = {address: name for name, address in reversed(self.labels.items())}
        for decoded in map(self.at, self.addresses()):
            if decoded.instruction is TRAP:
                continue
            for operand, value in zip(decoded.instruction.operands, decoded.operands, strict=True):
                if isinstance(operand, Procedure) and isinstance(value, int) and value in names:
                    self.functions[names[value]] = value

    def to_bytes(self) -> bytes:
        if not self.encoding.extension:
            return super().to_bytes()
        if self.entry != self.origin or self.pool.values:
            lost = "constants" if self.pool.values else "an entry point other than the first word"
            raise LoadError(f"a {self.encoding.extension} file cannot hold {lost}", self.name)
        word, order = self.encoding.word, self.encoding.order
        size = (word.bits + 7) // 8
        data = bytearray()
        for segment in self.segments:
            offset = (segment.address - self.origin) * size
            if segment.read_only or not 0 <= offset <= MAX_FILE_SIZE:
                place = f"the segment at {self.dialect.show_address(segment.address)}"
                raise LoadError(f"a {self.encoding.extension} file cannot hold {place}", self.name)
            data += bytes(offset - len(data))
            data += b"".join((each & word.mask).to_bytes(size, order) for each in segment.words)
        return bytes(data)


def _unpack(data: bytes, size: int, order: hints.Literal["little", "big"]) -> Iterable[int]:
    """A file's unsigned words, of `size` bytes each."""
    if size not in _TYPECODES:
        return (int.from_bytes(data[at : at + size], order) for at in range(0, len(data), size))
    from array import array

    words = array(_TYPECODES[size], data)
    if order != sys.byteorder:
        words.byteswap()
    return words


def _encoding_of(dialect: Dialect) -> Encoding:
    if dialect.encoding is None:
        raise ValueError(f"{dialect.name} has no encoding: give its Dialect one")
    return dialect.encoding
