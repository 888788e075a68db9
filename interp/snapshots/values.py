"""Values as JSON and back, with their sharing and cycles, and with no recursion down a chain."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from interp.heap.dicts import Dict
from interp.heap.graphs import contents
from interp.heap.records import Record
from interp.heap.sequences import ByteArray, List
from interp.machine.cells import Cell
from interp.machine.values import Collected, Function, Object, Opaque
from interp.snapshots.externals import Externals, signature
from interp.snapshots.snapshot import SnapshotError

_AS_THEY_ARE = frozenset([type(None), bool, int, str])
_ROWS: dict[type, str] = {List: "List", list: "list"}
_TABLES: dict[type, str] = {Dict: "Dict", dict: "dict"}
_BYTES: dict[type, str] = {ByteArray: "ByteArray", bytearray: "bytearray", bytes: "bytes"}
_KINDS = {name: kind for kind, name in (_ROWS | _TABLES | _BYTES).items()}
_KINDS |= {"Object": Object, "set": set}


def is_plain_data(value: object) -> bool:
    """Is it made only of a guest's values and of Python's own containers?"""
    waiting, seen = [value], set()
    for each in waiting:
        kind = type(each)
        if isinstance(each, (tuple, list, set, dict)) and kind.__module__ == "builtins":
            if id(each) not in seen:
                seen.add(id(each))
                waiting += [*each, *each.values()] if isinstance(each, dict) else each
        elif not (kind in (*_AS_THEY_ARE, *_BYTES, float, Function) or isinstance(each, Collected)):
            return False
    return True


class ValueWriter:
    """Equal heaps are written alike, whichever engine made them."""

    def __init__(self, externals: Externals) -> None:
        self.opaques: list[object] = []
        self.originals: dict[int, object] = {}
        self._externals = externals
        self._heap: list[list[Any]] = []
        self._numbers: dict[object, int] = {}
        """By identity or, for a tuple, also by its contents."""
        self._met: list[tuple[Any, list[Any]]] = []
        """Each value that has a number, kept alive, with the entry that it has yet to fill."""

    def values(self, values: Iterable[object]) -> list[object]:
        return [it if type(it) in _AS_THEY_ARE else self.value(it) for it in values]

    def value(self, value: object) -> object:
        if type(value) in _AS_THEY_ARE:
            return value
        if type(value) is float:
            return {"float": struct.pack(">d", value).hex()}
        if id(value) not in self._numbers:
            entry = ["tuple", self.values(value)] if type(value) is tuple else []
            fresh = len(self._heap)
            number = self._numbers.setdefault(repr(entry), fresh) if entry else fresh
            if number == fresh:
                self._heap.append(entry)
            self._numbers[id(value)] = number
            self._met.append((value, entry))
        return [self._numbers[id(value)]]

    def heap(self) -> list[list[Any]]:
        """All that the values so far lead to."""
        for value, entry in self._met:  # which grows
            if not entry:
                entry += self._entry(value)
        return self._heap

    def _entry(self, value: Any) -> list[object]:
        kind = type(value)
        if kind in _BYTES:
            return [_BYTES[kind], bytes(value._plain() if kind is ByteArray else value).hex()]
        if kind in _ROWS:
            return [_ROWS[kind], self.values(value._plain() if kind is List else value)]
        if kind in _TABLES:
            return [_TABLES[kind], [self.values(pair) for pair in value.items()]]
        if kind is set:
            return ["set", self.values(sorted(value, key=repr))]
        if kind is Opaque:
            self.opaques.append(value.wrapped)
            return ["Opaque", len(self.opaques) - 1]
        if kind is Function:
            namesakes = self._externals.functions.get(signature(value), [])
            if value not in namesakes:
                self.originals[self._numbers[id(value)]] = value
            index = namesakes.index(value) if value in namesakes else None
            return ["Function", *signature(value), index]
        fields = {name: self.value(item) for name, item in contents(value)}
        if isinstance(value, Object):
            return ["Object", fields]
        self.originals[self._numbers[id(value)]] = kind
        return ["Record", kind.__qualname__, kind.__module__, fields]


class ValueReader:
    """It makes values only in ways that check them, so damage raises some usual exception."""

    def __init__(
        self,
        heap: list[list[Any]],
        cell: Cell[Any],
        externals: Externals,
        opaques: Sequence[object],
        originals: Mapping[int, object],
    ) -> None:
        self._externals = externals
        self._opaques = opaques
        self._classes: dict[tuple[str, str], Any] = {}
        self._made: list[Any] = []
        for number, entry in enumerate(heap):
            self._made.append(self._begin(entry, originals.get(number)))
        for made, (kind, *_, items) in zip(self._made, heap, strict=True):
            if kind in ("List", "list"):
                made.extend(self.values(items))
            elif kind in ("Dict", "dict", "set"):
                made.update(self.values(items) if kind == "set" else map(self.values, items))
            elif kind == "Object":
                for name, item in items.items():
                    made._set(name, cell.fit(self.value(item)))
            elif kind == "Record":
                for name, item in items.items():
                    made._fields[name].__set__(made, self.value(item))

    def values(self, written: list[Any]) -> list[Any]:
        return [it if type(it) in _AS_THEY_ARE else self.value(it) for it in written]

    def value(self, written: Any) -> Any:
        if type(written) in _AS_THEY_ARE:
            return written
        if type(written) is dict:
            return struct.unpack(">d", bytes.fromhex(written["float"]))[0]
        (number,) = written
        return self._made[number]

    def _begin(self, entry: list[Any], original: Any) -> object:
        """A tuple comes after all its items. Anything else that can hold values starts empty."""
        match entry:
            case ["tuple", list(items)]:
                return tuple(self.values(items))
            case ["Opaque", int(index)]:
                return Opaque(self._opaques[index])
            case ["Function", str(name), int(arity), int(address), None]:
                return original or Function(name, arity, address)
            case ["Function", str(name), int(arity), int(address), int(index)]:
                namesakes = self._externals.functions.get((name, arity, address), [])
                if index >= len(namesakes):
                    raise SnapshotError(f"the snapshot has a function {name!r} of another program")
                return namesakes[index]
            case ["Record", str(name), str(module), dict(fields)]:
                return object.__new__(self._record_class(name, module, fields, original))
            case [("ByteArray" | "bytearray" | "bytes") as kind, str(digits)]:
                return _KINDS[kind](bytes.fromhex(digits))
            case [str(kind), list() | dict()]:
                return _KINDS[kind]()
        raise ValueError(f"it has an entry {entry!r:.60}")

    def _record_class(self, name: str, module: str, fields: Iterable[str], original: Any) -> Any:
        if original is None and (name, module) not in self._classes:
            self._classes[name, module] = self._externals.record_class(name, module)
        kind = original or self._classes[name, module]
        if kind is None:
            raise SnapshotError(f"the snapshot has a {name}, and no record class has that name")
        given, needed = set(fields), kind._fields.keys()
        if not given <= needed or (kind.__init__ is Record.__init__ and given != needed):
            raise SnapshotError(f"the snapshot has a {name} with other fields than its class")
        return kind
