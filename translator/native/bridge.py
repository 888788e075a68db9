"""Python values as native ones, and back.

Text is copied. An Object moves: its fields go to the native heap for good, and it stays behind as
a proxy. A native object gets a proxy when Python first sees it, and has at most one at a time.
"""

from __future__ import annotations

import struct
from collections import deque
from weakref import WeakValueDictionary

from interp.machine.faults import OutOfMemory
from interp.machine.values import FIELD_PREFIX, UNSET, Function, Object
from translator.ir.facts import BOOL, FLOAT, FUNCTION, INT, NULL, OBJECT, TEXT, TYPE_OF, Fact
from translator.native.areas import MAX_FUNCTIONS
from translator.native.heap import Heap
from translator.native.layout import GRANULE_BITS, RECORD, WORD_MASK, tag_of
from translator.native.widths import payload_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence

    from interp.machine.values import Unset, Value
    from translator.native.linker import Linker
    from translator.native.tables import Tables

_DOUBLE, _WORD = struct.Struct("d"), struct.Struct("Q")
_TAGS = {kind: tag_of(bit) for kind, bit in TYPE_OF.items()}


class Bridge:
    """The `Heap` of `interp.machine.values`. Proxies and views hold it, and it holds the memory."""

    def __init__(self, linker: Linker, tables: Tables, cell: Fact, limit: float) -> None:
        self.areas = linker.areas
        self.heap = Heap(linker, limit, cell.is_mixed)
        self.cell = cell
        self._tables = tables
        self._links = memoryview(self.heap.bytes).cast("I")
        self._proxies: WeakValueDictionary[int, Object] = WeakValueDictionary()
        self._moving: deque[Object] = deque()
        """Objects that have an address, but whose fields are still in Python."""
        self._constants: dict[str, int] = {}
        self.roots: Callable[[], Iterable[int]] = tuple
        """Gives further words that may be addresses in the heap."""
        self._published = 0
        self._publishes_names = False

    # Values.

    def encode(self, value: object) -> tuple[int, int]:
        """A tag and a payload, which must be put within the collector's sight before it runs."""
        encoded = self._encode(value)
        if self._moving:
            self._finish_moving()
        return encoded

    def _encode(self, value: object) -> tuple[int, int]:
        tag = _TAGS.get(type(value))
        if tag is None:
            raise TypeError(f"native code cannot hold a {type(value).__name__}")
        if isinstance(value, int):
            return tag, value & WORD_MASK
        if isinstance(value, Object):
            return tag, self._address_of(value)
        if isinstance(value, str):
            return tag, self.heap.new_text(value)
        if isinstance(value, float):
            return tag, _WORD.unpack(_DOUBLE.pack(value))[0]
        if isinstance(value, Function):
            number = self._tables.function_number(value)
            self.publish_functions()
            return tag, number
        return tag, 0

    def decode(self, tag: int, payload: int, fact: Fact) -> Value | Unset:
        if tag == INT:
            return payload - (1 << 64) if payload >> 63 and fact.low < 0 else payload
        if tag == OBJECT:
            return self._proxy(payload)
        if tag == TEXT:
            return self.heap.read_text(payload)
        if tag == FLOAT:
            return float(_DOUBLE.unpack(_WORD.pack(payload))[0])
        if tag == FUNCTION:
            return self._tables.functions[payload]
        return bool(payload) if tag == BOOL else None if tag == NULL else UNSET

    def write(self, words: memoryview, index: int, value: object, fact: Fact) -> int:
        """Store a tag and the payload that this fact calls for. Gives the index after them."""
        if fact.types and not TYPE_OF.get(type(value), 0) & fact.types:
            raise TypeError(f"native code expected {fact!r}, not a {type(value).__name__}")
        words[index], words[index + 1] = self.encode(value) if fact.types else (0, 0)
        if fact.types != INT or not isinstance(value, int):
            return index + 2
        count = payload_words(fact)
        for more in range(1, count):
            words[index + 1 + more] = value >> 64 * more & WORD_MASK
        return index + 1 + count

    def read(self, tag: int, payload: Sequence[int], fact: Fact) -> Value | Unset:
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
        functions = self._tables.functions
        if len(functions) > MAX_FUNCTIONS:
            raise OutOfMemory
        for number in range(self._published, len(functions)):
            function = functions[number]
            self.areas["function.arity"].words[number] = function.arity & WORD_MASK
            self.areas["function.entry"].words[number] = function.entry & WORD_MASK
            if self._publishes_names:
                self.areas["function.name"].words[number] = self.constant(function.name)
            self._published = number + 1

    def collect(self, wanted: int = 0) -> None:
        self._finish_moving()
        self.heap.collect([*self._constants.values(), *self._proxies, *self.roots()], wanted)

    def collect_if_due(self) -> None:
        """Call this before encoding, when every native value is within the collector's sight."""
        if self.heap.is_due():
            self.collect()

    # Objects.

    def _proxy(self, address: int) -> Object:
        proxy = self._proxies.get(address)
        if proxy is None:
            proxy = Object()
            proxy._heap, proxy._address = self, address
            self._proxies[address] = proxy
        return proxy

    def _address_of(self, target: Object) -> int:
        if target._heap is None:
            record = self.heap.new_record(RECORD | self._tables.object_size_bits())
            self._proxies[self.heap.base + record] = target
            self._moving.append(target)
            target._heap, target._address = self, self.heap.base + record
        elif target._heap is not self:
            raise ValueError(
                "an Object that one machine's native code has used cannot go to another"
            )
        return target._address

    def _finish_moving(self) -> None:
        """Each step can be done twice, so an exception at any point loses nothing."""
        while self._moving:
            target = self._moving[0]
            if target._heap is self:
                attributes = vars(target)
                for key in [key for key in attributes if key.startswith(FIELD_PREFIX)]:
                    self._store(target, key[len(FIELD_PREFIX) :], *self._encode(attributes[key]))
                    del attributes[key]
            self._moving.popleft()

    def _store(self, target: Object, name: str, tag: int, payload: int) -> None:
        heap, links, place = self.heap, self._links, self._tables.place(name)
        record = target._address - heap.base
        for kind in place.links:
            if not links[record // 4]:
                links[record // 4] = heap.new_record(kind) >> GRANULE_BITS
            record = links[record // 4] << GRANULE_BITS
        heap.bytes[record + place.tag] = tag
        heap.words[(record + place.payload) // 8] = payload

    def _load(self, target: Object, name: str) -> tuple[int, int]:
        heap, place = self.heap, self._tables.place(name)
        record = target._address - heap.base
        for _ in place.links:
            record = self._links[record // 4] << GRANULE_BITS
        return heap.bytes[record + place.tag], heap.words[(record + place.payload) // 8]

    def get_field(self, target: Object, name: str) -> Value | Unset:
        self._finish_moving()
        if name not in self._tables.field_numbers:
            return UNSET
        return self.decode(*self._load(target, name), self.cell)

    def set_field(self, target: Object, name: str, value: Value) -> None:
        self._finish_moving()
        self.collect_if_due()
        self._store(target, name, *self.encode(value))

    def field_names(self, target: Object) -> list[str]:
        self._finish_moving()
        return [name for name in list(self._tables.field_numbers) if self._load(target, name)[0]]
