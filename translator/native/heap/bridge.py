"""Python values as native ones, and back. Text and tuples are copied, and the rest moves."""

from __future__ import annotations

import ctypes
import math
import struct
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from interp.machine.faults import OutOfMemory
from interp.machine.values import UNSET, Collected, Function, Opaque
from translator.ir.classes import Classes
from translator.ir.facts import (
    ANY_VALUE,
    BOOL,
    FLOAT,
    FUNCTION,
    INT,
    MISSING,
    NULL,
    OPAQUE,
    TEXT,
    TUPLE,
    Fact,
)
from translator.native.heap.collector import Heap
from translator.native.heap.contents import SLOT
from translator.native.heap.proxies import Proxies
from translator.native.state import layout
from translator.native.state.layout import SLOT_BITS, TUPLE_HEADER, WORD_MASK, tag_of
from translator.native.state.widths import payload_words

if TYPE_CHECKING:
    from translator.native.heap.numbering import Numbering
    from translator.native.linking.linker import Linker


_DOUBLE, _WORD = struct.Struct("d"), struct.Struct("Q")
_OPAQUE_BYTES, _PAIR_BYTES = 1024, 256
"""What each is taken to keep alive in Python, so that dead ones do not pile up."""


class Bridge(Proxies):
    """Proxies and views hold it, and it holds the memory."""

    def __init__(
        self, linker: Linker, tables: Numbering, classes: Classes, cell: Fact, limit: float
    ) -> None:
        super().__init__(Heap(linker, limit, cell.is_mixed), tables, classes, cell)
        self.areas = linker.areas
        self._constants: dict[str, int] = {}
        self._opaques: dict[int, Opaque] = {}
        self._opaque_addresses: dict[Opaque, int] = {}
        self._tuples: dict[int, tuple[object, ...]] = {}
        """By address, those that have crossed, so that each is copied once and stays itself."""
        self._tuple_addresses: dict[int, int] = {}
        self.roots: Callable[[], Iterable[int]] = tuple
        """Gives further words that may be addresses in the heap."""
        self._published = 0
        self._publishes_names = False

    # Values.

    def encode(self, value: object) -> tuple[int, int]:
        """A tag and a payload, which must be put within the collector's sight before it runs."""
        encoded = self.begin_encoding(value)
        if self.moving:
            self.finish_moving()
        return encoded

    def begin_encoding(self, value: Any) -> tuple[int, int]:
        bit = self.classes.bit(type(value))
        if not bit:
            raise TypeError(f"native code cannot hold a {type(value).__name__}")
        if bit & (INT | BOOL):
            payload = value & WORD_MASK
        elif bit == TEXT:
            payload = self.heap.new_text(value)
        elif bit == FLOAT:
            payload = _WORD.unpack(_DOUBLE.pack(value))[0]
        elif isinstance(value, Collected):
            payload = self.address_of(value)
        elif isinstance(value, Function):
            payload = self.tables.function_number(value)
            self.publish_functions()
        elif bit == TUPLE:
            payload = self._tuple_address(value)
        else:
            payload = self._opaque_address(value) if bit == OPAQUE else 0
        return tag_of(bit), payload

    def _tuple_address(self, items: tuple[object, ...]) -> int:
        if id(items) not in self._tuple_addresses:
            heap = self.heap
            slots = b"".join([SLOT.pack(*self.begin_encoding(it)[::-1]) for it in items])
            address = heap.new_cell(TUPLE_HEADER + len(slots))
            data = struct.pack("<2Q", len(items), address + TUPLE_HEADER) + slots
            heap.bytes[address - heap.base : address - heap.base + len(data)] = data
            inner = [self._tuple_address(it) - heap.base for it in items if type(it) is tuple]
            depth = max([heap.bytes[at + layout.TUPLE_DEPTH] + 1 for at in inner], default=0)
            heap.bytes[address - heap.base + layout.TUPLE_DEPTH] = depth
            self._pair(address, items)
        return self._tuple_addresses[id(items)]

    def _tuple_at(self, address: int) -> tuple[object, ...]:
        if address not in self._tuples:
            at = address - self.heap.base
            end = at + TUPLE_HEADER + (self.heap.words[at // 8] << SLOT_BITS)
            self._pair(address, tuple(self.decode_slots(self.heap.bytes[at + TUPLE_HEADER : end])))
        return self._tuples[address]

    def _pair(self, address: int, items: tuple[object, ...]) -> None:
        self.heap.charge(_PAIR_BYTES + (len(items) << SLOT_BITS))
        self._tuples[address] = items
        self._tuple_addresses[id(items)] = address

    def _opaque_address(self, value: Opaque) -> int:
        if value not in self._opaque_addresses:
            address = self.heap.new_cell(8)
            self.heap.charge(_OPAQUE_BYTES)
            self._opaques[address] = value
            self._opaque_addresses[value] = address
        return self._opaque_addresses[value]

    def decode(self, tag: int, payload: int, fact: Fact) -> Any:
        bit = 1 << (tag & 0xFF)
        if bit == INT:
            return payload - (1 << 64) if payload >> 63 and fact.low < 0 else payload
        if bit == TEXT:
            return self.heap.read_text(payload)
        if bit == FLOAT:
            number = _DOUBLE.unpack(_WORD.pack(payload))[0]
            return math.nan if fact is ANY_VALUE and number != number else number
        if bit & (BOOL | NULL | MISSING):
            return bool(payload) if bit == BOOL else None if bit == NULL else UNSET
        if bit == FUNCTION:
            return self.tables.functions[payload]
        if bit == TUPLE:
            return self._tuple_at(payload)
        if bit == OPAQUE:
            return self._opaques[payload]
        return self.proxy(self.classes.kind(bit), payload)

    def encode_slots(self, values: Iterable[object]) -> bytes:
        return b"".join([SLOT.pack(*self.encode(value)[::-1]) for value in values])

    def decode_slots(self, data: bytes) -> list[Any]:
        return [self.decode(tag, it, ANY_VALUE) for it, tag in SLOT.iter_unpack(data)]

    def read_slot(self, address: int) -> Any:
        """It need not be in the heap."""
        return self.decode_slots(ctypes.string_at(address, SLOT.size))[0]

    def write(self, words: memoryview, index: int, value: object, fact: Fact) -> int:
        """Store a tag and the payload that this fact calls for. Gives the index after them."""
        if fact.types and not self.classes.bit(type(value)) & fact.types:
            raise TypeError(f"native code expected {fact!r}, not a {type(value).__name__}")
        words[index], words[index + 1] = self.encode(value) if fact.types else (0, 0)
        if fact.types != INT or not isinstance(value, int):
            return index + 2
        count = payload_words(fact)
        for more in range(1, count):
            words[index + 1 + more] = value >> 64 * more & WORD_MASK
        return index + 1 + count

    def read(self, tag: int, payload: Sequence[int], fact: Fact) -> Any:
        if len(payload) == 1:
            return self.decode(tag, payload[0], fact)
        whole = sum(part << 64 * index for index, part in enumerate(payload))
        bits = 64 * len(payload)
        return whole - (1 << bits) if whole >> bits - 1 and fact.low < 0 else whole

    # What lasts as long as the machine.

    def constant(self, text: str) -> int:
        if text not in self._constants:
            self._constants[text] = self.heap.new_text(text)
        return self._constants[text]

    def payload_of_constant(self, value: object) -> int:
        return self.constant(value) if isinstance(value, str) else self.encode(value)[1]

    def publish_functions(self, with_names: bool = False) -> None:
        """Fill in the native tables. Names need the heap, so they wait until code reads one."""
        if with_names and not self._publishes_names:
            self._published, self._publishes_names = 0, True
        functions = self.tables.functions
        if len(functions) > len(self.areas["function.entry"].words):
            raise OutOfMemory
        for number in range(self._published, len(functions)):
            function = functions[number]
            self.areas["function.arity"].words[number] = function.arity & WORD_MASK
            self.areas["function.entry"].words[number] = function.entry & WORD_MASK
            if self._publishes_names:
                self.areas["function.name"].words[number] = self.constant(function.name)
            self._published = number + 1

    def collect(self, wanted: int = 0) -> None:
        self.finish_moving()
        self.heap.collect([*self._constants.values(), *self.proxies, *self.roots()], wanted)
        for address in [it for it in self._opaques if not self.heap.survived(it)]:
            self._opaque_addresses.pop(self._opaques[address], None)
            del self._opaques[address]
        for address in [it for it in self._tuples if not self.heap.survived(it)]:
            self._tuple_addresses.pop(id(self._tuples[address]), None)
            del self._tuples[address]

    def collect_if_due(self) -> None:
        """Call this before encoding, when every native value is within the collector's sight."""
        if self.heap.is_due():
            self.collect()
