"""Going through all that some values lead to, for tools that compare, copy or restore it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

from interp.heap.dicts import Dict
from interp.heap.records import Record
from interp.heap.sequences import ByteArray, List
from interp.machine.values import FIELD_PREFIX, UNSET, Collected, Object

KeyedValues: TypeAlias = list[tuple[Any, Any]]


def contents(value: Collected) -> KeyedValues:
    """Its fields' names, its indices or its keys, in order, each with its value."""
    if isinstance(value, Object):
        return [(name, value._get(name)) for name in value._names()]
    if isinstance(value, Record):
        fields = ((name, getattr(value, name, UNSET)) for name in value._fields)
        return [pair for pair in fields if pair[1] is not UNSET]
    if isinstance(value, Dict):
        return list(value.items())
    assert isinstance(value, (List, ByteArray))
    return list(enumerate(value._plain()))


def refill(value: Collected, pairs: KeyedValues) -> None:
    """Give a value, which has not moved to native memory, these contents and no others."""
    if isinstance(value, Object):
        vars(value).clear()
        vars(value).update({FIELD_PREFIX + name: item for name, item in pairs})
    elif isinstance(value, Record):
        given = dict(pairs)
        for name, field in value._fields.items():
            setattr(value, field.slot, given.get(name, UNSET))
            if name not in given:
                delattr(value, field.slot)
    elif isinstance(value, Dict):
        value.clear()
        value.update(pairs)
    else:
        assert isinstance(value, (List, ByteArray))
        value[:] = [item for _, item in pairs]


def reachable(values: Iterable[object]) -> list[tuple[Collected, KeyedValues]]:
    """Each value that can change and that these lead to, once, the nearest first."""
    found: list[tuple[Collected, KeyedValues]] = []
    waiting, seen = list(values), set()
    for value in waiting:  # which grows, and keeps what it has seen alive
        if isinstance(value, (tuple, Collected)) and id(value) not in seen:
            seen.add(id(value))
            if isinstance(value, tuple):
                waiting += value
            else:
                found.append((value, pairs := contents(value)))
                if not isinstance(value, ByteArray):
                    waiting += [part for pair in pairs for part in pair]
    return found


def copy_values(values: Iterable[object]) -> list[Any]:
    """Copies of values and of all that they lead to, in Python's heap, wherever they are now."""
    values = list(values)
    originals = reachable(values)
    copies: dict[int, Any] = {id(value): _blank(type(value)) for value, _ in originals}

    def copy(value: object) -> object:
        if isinstance(value, tuple) and id(value) not in copies:
            copies[id(value)] = tuple(map(copy, value))
        return copies.get(id(value), value)

    for value, pairs in originals:
        refill(copies[id(value)], [(copy(key), copy(item)) for key, item in pairs])
    return list(map(copy, values))


def _blank(kind: type[Collected]) -> Collected:
    return object.__new__(kind) if issubclass(kind, Record) else kind()
