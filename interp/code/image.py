"""A program that is a row of words, in its dialect's Encoding."""

from __future__ import annotations

import sys

from interp.assembly.source import byte_error
from interp.code.operands import Pool, Procedure
from interp.code.program import TRAP, Decoded, Program, end, trap
from interp.machine.faults import LoadError
from interp.machine.storage import Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any, Literal

    from interp.code.encoding import Encoding
    from interp.dialect import Dialect
    from interp.machine.state import Machine

_RUN_UP = 240
"""Decoding from this far back finds an instruction's start: every common length divides it, and
code of mixed lengths falls into step long before."""

_TYPECODES = {2: "H", 4: "I", 8: "Q"}


class Image(Program):
    """Words, and the constants that they refer to. Any word can be jumped to.

    If the machine has a `Memory(..., code=True)`, the words are copied into it and run from there.
    Otherwise the program ends when it runs past them.
    """

    def __init__(
        self,
        dialect: Dialect,
        words: Iterable[int],
        name: str = "<program>",
        *,
        constants: Sequence[object] = (),
        entry: int | None = None,
    ) -> None:
        super().__init__(dialect, name)
        self.encoding = _encoding_of(dialect)
        self.words = self.encoding.word.fit_all(words)
        self.pool = Pool(constants)
        self.origin = self.encoding.origin
        self.entry = self.origin if entry is None else entry
        self._code = [0] * self.origin + self.words if self.origin else self.words
        for memory in dialect.machine.declarations().values():
            size = memory.size_in(dialect) if isinstance(memory, Memory) else 0
            if getattr(memory, "code", False) and len(self._code) > size:
                room = f"{memory.name} has room for {max(size - self.origin, 0):,}"
                raise LoadError(f"the program has {len(self.words):,} words, but {room}", name)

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

    def start(self, vm: Machine[Any]) -> None:
        if vm.code_memory is not None:
            vm.code_memory.fill(self.origin, self.words)

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        if vm.code_memory is not None:
            if not 0 <= address < vm.code_memory.size:
                return trap(str(vm.code_memory.missing(address)), address + 1)
            return self.encoding.decode(self.dialect, vm.code_memory.data, address, self.pool)
        if address < self.origin:
            return trap(f"no instruction at address {address}", address + 1)
        if address >= len(self._code):
            return end(address)
        return self.encoding.decode(self.dialect, self._code, address, self.pool)

    def addresses(self) -> Iterator[int]:
        """A sweep from the first word. It cannot tell code from data that looks like code."""
        address = self.origin
        while address < len(self._code):
            yield address
            following = self.at(address).next
            address = self.entry if address < self.entry < following else following

    def address_before(self, after: int) -> int:
        if self._known_lines() or after > len(self._code):
            return after - 1
        address = max(self.origin, after - _RUN_UP)
        while address < after and (following := self.at(address).next) < after:
            address = following
        return address if address < after == self.at(address).next else after - 1

    def words_at(self, address: int, stop: int) -> list[int]:
        return self._code[address:stop]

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
        return b"".join((each & word.mask).to_bytes(size, order) for each in self.words)


def _unpack(data: bytes, size: int, order: Literal["little", "big"]) -> Iterable[int]:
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
