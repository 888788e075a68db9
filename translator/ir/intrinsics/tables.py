"""Dicts, and objects where a field's name is not a constant. Keys are hashable, and values fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from interp.heap.dicts import Dict, salted, unsalted
from interp.heap.sequences import Growable, List
from interp.machine.values import UNSET, Object
from translator.ir.facts import ANY_BOOL, ANY_LIST, ANY_VALUE, MISSING, OPAQUE, Fact, integer
from translator.ir.heap_ops import CHANGES, intrinsic

if TYPE_CHECKING:
    from interp.machine.values import Value


OPTIONAL = ANY_VALUE.join(Fact(MISSING))
_COUNT = integer(0, (1 << 32) - 1)


@intrinsic("comparing.is_hashable", ANY_BOOL)
def is_hashable(key: Value) -> bool:
    if isinstance(key, tuple):
        return all(map(is_hashable, key))
    return not isinstance(key, (Growable, Dict))


@intrinsic("tables.size", _COUNT)
def size(table: Dict) -> int:
    return len(table)


@intrinsic("tables.removals", _COUNT)
def removals(table: Dict) -> int:
    return table._removals() & _COUNT.high


@intrinsic("tables.find", OPTIONAL)
def look_up(table: Dict, key: Value) -> Any:
    return table._entries.get(salted(key), UNSET)


@intrinsic("tables.claim")
def store(table: Dict, key: Value, value: Value) -> None:
    table[key] = value


@intrinsic("tables.remove")
def remove(table: Dict, key: Value) -> None:
    """It has the key."""
    del table[key]


@intrinsic("tables.clear")
def clear(table: Dict) -> None:
    table.clear()


@intrinsic("entries.update")
def update(table: Dict, other: Dict) -> None:
    table.update(other)


@intrinsic("tables.find", OPTIONAL)
def get_field(target: Object, name: Value) -> Any:
    return target._get(str(name))


@intrinsic("tables.claim")
def set_field(target: Object, name: Value, value: Value) -> None:
    target._set(str(name), value)


@intrinsic("entries.keys", ANY_LIST)
def field_names(target: Object) -> List:
    return List(target._names())


class Cursor:
    """How far a loop has got through a dict, whose keys have not changed since it began."""

    __slots__ = ("key", "keys")

    def __init__(self, keys: Iterator[object]) -> None:
        self.keys = keys
        self.key: object = UNSET


@intrinsic("entries.new_cursor", Fact(OPAQUE))
def new_cursor(table: Dict, is_backward: bool) -> Cursor:
    """It is never stored, so it need not be a value."""
    return Cursor(reversed(table._entries) if is_backward else iter(table._entries))


@intrinsic("entries.advance", ANY_BOOL, CHANGES)
def advance(cursor: Cursor, table: Dict) -> bool:
    cursor.key = next(cursor.keys, UNSET)
    return cursor.key is not UNSET


@intrinsic("entries.key_at", ANY_VALUE)
def key_at(cursor: Cursor, table: Dict) -> Any:
    return unsalted(cursor.key)


@intrinsic("entries.place_at", ANY_VALUE)
def value_at(cursor: Cursor, table: Dict) -> Any:
    return table._entries[cursor.key]
