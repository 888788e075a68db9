"""What a list, a byte array or a dict has in place of its contents, once they are native.

An asynchronous exception can arrive between any two calls here, so each change that native code
could see half of is made in one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from struct import Struct
from typing import TYPE_CHECKING, Any

from interp.heap.dicts import salted, unsalted
from interp.machine.values import UNSET
from translator.ir.facts import ANY_VALUE
from translator.native.state import layout
from translator.native.state.layout import TEXT_TAG, WORD_MASK

if TYPE_CHECKING:
    from translator.native.heap.bridge import Bridge


SLOT = Struct("<QB7x")
_HEAD = Struct("<3Q")


class NativeItems:
    """A list's slots or, with a `shift` of zero, a byte array's bytes."""

    def __init__(self, bridge: Bridge, address: int, shift: int) -> None:
        self._bridge = bridge
        self._heap = bridge.heap
        self._head = address - bridge.heap.base
        self._shift = shift

    def __len__(self) -> int:
        return self._heap.words[self._head // 8]

    def _start(self) -> int:
        return max(self._heap.words[(self._head + layout.ITEMS) // 8] - self._heap.base, 0)

    def _blank(self) -> Any:
        """As many items in Python's own kind of container, to raise its errors."""
        return [None] * len(self) if self._shift else bytearray(len(self))

    def _position(self, index: Any, fail: Callable[[Any], object]) -> int:
        try:
            return range(len(self))[index]  # type: ignore[no-any-return]
        except (IndexError, TypeError):
            pass
        fail(self._blank())
        raise AssertionError("Python took an index that a range refused")

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not slice:
            position = self._position(index, lambda blank: blank[index])
            return self._read(position, position + 1)[0]
        start, stop, step = index.indices(len(self))
        return self._read(start, max(start, stop)) if step == 1 else self[:][index]

    def _read(self, start: int, stop: int) -> Any:
        first = self._start()
        data = self._heap.bytes[first + (start << self._shift) : first + (stop << self._shift)]
        return self._bridge.decode_slots(data) if self._shift else bytearray(data)

    def __setitem__(self, index: Any, value: Any) -> None:
        if type(index) is not slice:
            position = self._position(index, lambda blank: blank.__setitem__(index, value))
            self._replace(position, position + 1, [value])
            return
        start, stop, step = index.indices(len(self))
        if step != 1:
            whole = self[:]
            whole[index] = value
            start, stop, value = 0, len(self), whole
        self._replace(start, max(start, stop), value)

    def __delitem__(self, index: Any) -> None:
        if type(index) is not slice:
            position = self._position(index, lambda blank: blank.__delitem__(index))
            index = slice(position, position + 1)
        if index.indices(0)[2] == 1:
            self[index] = []
        else:
            whole = self[:]
            del whole[index]
            self[:] = whole

    def append(self, value: object) -> None:
        self._replace(len(self), len(self), [value])

    def insert(self, index: int, value: object) -> None:
        list[object]().insert(index, value)  # which refuses what is no index
        self[index:index] = [value]

    def pop(self, index: int = -1) -> Any:
        position = self._position(index, lambda blank: blank.pop(index))
        value = self[position]
        del self[position]
        return value

    def _replace(self, start: int, stop: int, values: Iterable[Any]) -> None:
        self._bridge.collect_if_due()
        self.write(
            start, stop, self._bridge.encode_slots(values) if self._shift else bytearray(values)
        )

    def write(self, start: int, stop: int, data: bytes | bytearray) -> None:
        heap, shift = self._heap, self._shift
        length, items, capacity = _HEAD.unpack_from(heap.bytes, self._head)
        first, count = self._start(), len(data) >> shift
        wanted = length + count - (stop - start)
        if count != stop - start:
            data = bytes(data) + heap.bytes[first + (stop << shift) : first + (length << shift)]
        if wanted > capacity:
            capacity = max(1 << (wanted - 1).bit_length(), 32 >> shift)
            items = heap.new_cell(capacity << shift, layout.SCANNED if shift else 0)
            data, start = heap.bytes[first : first + (start << shift)] + bytes(data), 0
            first = items - heap.base
        data = data.ljust(length - start << shift if wanted < length else 0, b"\0")
        heap.bytes[first + (start << shift) : first + (start << shift) + len(data)] = data
        _HEAD.pack_into(heap.bytes, self._head, wanted, items, capacity)


class Entries:
    """A table. Its keys are `salted`, as those of the Python dict that it replaces were."""

    def __init__(self, bridge: Bridge, address: int, fact: Any = ANY_VALUE) -> None:
        self._bridge = bridge
        self._perform = bridge.heap.perform
        self._address = address
        self._fact = fact

    def __len__(self) -> int:
        return self._perform("tables.size", self._address)

    def removals(self) -> int:
        return self._perform("tables.removals", self._address)

    def _key(self, key: object) -> tuple[int, int]:
        self._bridge.collect_if_due()
        return self._bridge.encode(unsalted(key))

    def _value(self, place: int) -> Any:
        heap = self._bridge.heap
        table, to_tag = self._address - heap.base, (place & 0x7F) - (place & 0x80)
        start = table if to_tag < 0 else heap.words[(table + layout.OUTSIDE) // 8] - heap.base
        at = start + 8 * (place >> 8)
        return self._bridge.decode(heap.bytes[at + to_tag], heap.words[at // 8], self._fact)

    def get(self, key: object, default: object = None) -> Any:
        value = self._value(self._perform("tables.find", self._address, *self._key(key)))
        return default if value is UNSET else value

    def __getitem__(self, key: object) -> Any:
        if (value := self.get(key, UNSET)) is UNSET:
            raise KeyError(key)
        return value

    def __setitem__(self, key: object, value: object) -> None:
        self._bridge.collect_if_due()
        self.write(key, value, self._bridge.encode)

    def write(
        self, key: object, value: object, encode: Callable[[object], tuple[int, int]]
    ) -> None:
        is_named = type(key) is str and self._shape() != layout.HASHED
        row = self._bridge.tables.row_of_key(str(key)) if is_named else 0
        encoded = (TEXT_TAG, self._bridge.constant(str(key))) if row else encode(unsalted(key))
        self._perform("tables.store", self._address, row, *encoded, *encode(value))

    def _shape(self) -> int:
        heap = self._bridge.heap
        return heap.words[(self._address - heap.base) // 8] & 0xFFFF

    def __delitem__(self, key: object) -> None:
        self[key]
        self._perform("tables.remove", self._address, *self._key(key))

    def _walk(self, number: int, step: int) -> Iterator[object]:
        perform, table = self._perform, self._address
        while (
            number := perform("entries.next_entry", table, number & WORD_MASK, step)
        ) != WORD_MASK:
            yield salted(self._bridge.read_slot(perform("entries.key_of", table, number)))
            number += step

    def __iter__(self) -> Iterator[object]:
        return self._walk(0, 1)

    keys = __iter__

    def __reversed__(self) -> Iterator[object]:
        return self._walk(self._perform("entries.last_entry", self._address), WORD_MASK)

    def popitem(self) -> tuple[object, object]:
        key = next(reversed(self))
        value = self[key]
        del self[key]
        return key, value

    def clear(self) -> None:
        self._perform("tables.clear", self._address)
