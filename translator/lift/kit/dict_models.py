"""Dicts, in the Python that the lifter follows. These are never run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from interp.heap.dicts import Dict, as_pair, salted
from interp.heap.sequences import ByteArray, List
from interp.machine.holding import hold
from interp.machine.values import UNSET
from translator.ir.facts import ANY_TUPLE
from translator.ir.intrinsics import tables as do
from translator.lift.kit.sequence_models import fail, in_python

if TYPE_CHECKING:
    from interp.machine.values import Value


def look_up(table: Dict, key: Value) -> Any:
    """A primitive, which knows a name in the code from any other key. So is `store`."""
    raise NotImplementedError


def store(table: Dict, key: Value, value: Value) -> None:
    raise NotImplementedError


def _key(key: object) -> Value:
    held = hold(key)
    if isinstance(held, (List, Dict, ByteArray)) or (
        isinstance(held, tuple) and not do.is_hashable(held)
    ):
        fail(TypeError, salted, held)
    return held


def get_item(table: Dict, key: object) -> Any:
    value = look_up(table, _key(key))
    if value is UNSET:
        raise KeyError(key)
    return value


def set_item(table: Dict, key: object, value: object) -> None:
    store(table, _key(key), hold(value))


def contains(table: Dict, key: object) -> bool:
    return look_up(table, _key(key)) is not UNSET


def has_item(table: Dict, key: object, value: object) -> bool:
    found = look_up(table, _key(key))
    return found is not UNSET and value in List([found])


def among_items(table: Dict, item: Any) -> bool:
    """Python runs this one."""
    return item in table.items()


def get(table: Dict, key: object, default: object = None, /) -> Any:
    value = look_up(table, _key(key))
    return default if value is UNSET else value


def setdefault(table: Dict, key: object, default: object = None, /) -> Any:
    held = _key(key)
    value = look_up(table, held)
    if value is UNSET:
        value = hold(default)
        store(table, held, value)
    return value


def pop(table: Dict, key: object, /, *default: object) -> Any:
    held = _key(key)
    value = look_up(table, held)
    if value is not UNSET:
        do.remove(table, held)
        return value
    if len(default) != 1:
        fail(ValueError if default else KeyError, Dict.pop, table, key, *default)
    return default[0]


def popitem(table: Dict, /) -> tuple[Any, Any]:
    cursor = do.new_cursor(table, True)
    if not do.advance(cursor, table):
        fail(KeyError, Dict.popitem, table)
    key, value = do.key_at(cursor, table), do.value_at(cursor, table)
    do.remove(table, key)
    return key, value


def clear(table: Dict, /) -> None:
    do.clear(table)


def update(table: Dict, entries: Any = (), /, **named: object) -> None:
    if isinstance(entries, Dict):
        do.update(table, entries)
    elif isinstance(entries, dict):
        for key in entries:
            set_item(table, key, entries[key])
    else:
        for number, entry in enumerate(entries):
            is_pair = isinstance(entry, (tuple, List)) and len(entry) == 2
            key, value = entry if is_pair else in_python(ANY_TUPLE, as_pair, entry, number)
            set_item(table, key, value)
    for key in named:
        set_item(table, key, named[key])


def copy(table: Dict, /) -> Dict:
    return Dict(table)


def check_unchanged(table: Dict, size: int, removals: int) -> None:
    if do.size(table) != size:
        raise RuntimeError("dictionary changed size during iteration")
    if do.removals(table) != removals:
        raise RuntimeError("dictionary keys changed during iteration")
