"""Objects, records and containers. Their contents move to the native heap for good, and each stays
behind as a proxy. A native one gets a proxy when Python first sees it, and has one at a time."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from interp.heap.dicts import Dict
from interp.heap.records import Record
from interp.heap.sequences import ByteArray, Growable, List
from interp.machine.values import FIELD_PREFIX, UNSET, Collected, Object
from translator.ir.classes import Classes, Member, size_of
from translator.ir.facts import Fact
from translator.native.heap.contents import SLOT, Entries, NativeItems
from translator.native.state.layout import SLOT_BITS, tag_of

if TYPE_CHECKING:
    from interp.machine.values import Value
    from translator.native.heap.bridge import Bridge
    from translator.native.heap.collector import Heap
    from translator.native.heap.numbering import Numbering


class Proxies:
    """The half of `Bridge` that is the `ForeignHeap` of `interp.machine.values`."""

    def __init__(self, heap: Heap, tables: Numbering, classes: Classes, cell: Fact) -> None:
        self.heap = heap
        self.tables = tables
        self.classes = classes
        self.cell = cell
        self.proxies: WeakValueDictionary[int, Collected] = WeakValueDictionary()
        self.moving: deque[Collected] = deque()
        """Values that have an address, but whose contents are still in Python."""

    @property
    def _bridge(self) -> Bridge:
        return self  # type: ignore[return-value]

    def proxy(self, kind: Any, address: int) -> Collected:
        proxy = self.proxies.get(address)
        if proxy is None:
            proxy = object.__new__(kind)
            proxy._heap, proxy._address = self, address
            if isinstance(proxy, Growable):
                proxy._items = self._items(proxy)
            elif isinstance(proxy, Dict):
                proxy._entries, proxy._removed = Entries(self._bridge, address), 0
            self.proxies[address] = proxy
        return proxy

    def _items(self, target: Growable) -> NativeItems:
        return NativeItems(self._bridge, target._address, SLOT_BITS * isinstance(target, List))

    def _fields(self, target: Object) -> Entries:
        return Entries(self._bridge, target._address, self.cell)

    # Moving.

    def address_of(self, target: Collected) -> int:
        home = getattr(target, "_heap", None)
        if home is None:
            is_record = isinstance(target, Record)
            size = size_of(self.classes.members(type(target)).values()) if is_record else 8
            address = self.heap.new_cell(size)
            self.proxies[address] = target
            self.moving.append(target)
            target._heap, target._address = self, address
        elif home is not self:
            name = type(target).__name__
            raise ValueError(
                f"a {name} that one machine's native code has used cannot go to another"
            )
        return target._address

    def finish_moving(self) -> None:
        """Each step can be done twice, so an exception at any point loses nothing."""
        while self.moving:
            target = self.moving[0]
            if getattr(target, "_heap", None) is self:
                self._move(target)
            self.moving.popleft()

    def _move(self, target: Collected) -> None:
        encode = self._bridge.begin_encoding
        if isinstance(target, Object):
            attributes, fields = vars(target), self._fields(target)
            for key in [key for key in attributes if key.startswith(FIELD_PREFIX)]:
                fields.write(key[len(FIELD_PREFIX) :], attributes[key], encode)
                del attributes[key]
        elif isinstance(target, Record):
            for member in self.classes.members(type(target)).values():
                if (value := getattr(target, member.slot, UNSET)) is not UNSET:
                    self._store(target, member, *encode(value))
                    delattr(target, member.slot)
        elif isinstance(target, Dict) and type(target._entries) is dict:
            entries = Entries(self._bridge, target._address)
            entries.clear()
            for key, value in target._entries.items():
                entries.write(key, value, encode)
            if target._removed or entries.removals():
                self.heap.perform("tables.set_removals", target._address, target._removed)
            target._entries = entries
        elif isinstance(target, Growable) and not isinstance(target._items, NativeItems):
            items, data = self._items(target), target._items
            if not isinstance(target, ByteArray):
                data = b"".join([SLOT.pack(*encode(value)[::-1]) for value in data])
            items.write(0, len(items), data)
            target._items = items

    # Fields.

    def _store(self, record: Record, member: Member, tag: int, payload: int) -> None:
        # These lines make no call, so no asynchronous exception can come between them.
        start = record._address - self.heap.base
        self.heap.words[(start + member.offset) // 8] = payload
        if member.tag is not None:
            self.heap.bytes[start + member.tag] = tag

    def get_field(self, target: Object | Record, name: str) -> Any:
        self.finish_moving()
        if isinstance(target, Object):
            return self._fields(target).get("" + name, UNSET)
        member, heap = self.classes.members(type(target))[name], self.heap
        start = target._address - heap.base
        tag = tag_of(member.fact.types) if member.tag is None else heap.bytes[start + member.tag]
        return self._bridge.decode(tag, heap.words[(start + member.offset) // 8], member.fact)

    def set_field(self, target: Object | Record, name: str, value: Value) -> None:
        self.finish_moving()
        if isinstance(target, Object):
            self._fields(target)["" + name] = value
        else:
            self._bridge.collect_if_due()
            member = self.classes.members(type(target))[name]
            self._store(target, member, *self._bridge.encode(value))

    def remove_field(self, target: Object, name: str) -> None:
        self.finish_moving()
        del self._fields(target)["" + name]

    def field_names(self, target: Object) -> list[str]:
        self.finish_moving()
        return [str(name) for name in self._fields(target)]
