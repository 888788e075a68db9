"""What becomes of a value when it is put in a tuple, a list, a dict or a record."""

from __future__ import annotations

import math

from interp.machine.values import Collected, Function, Object, Opaque, Unset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    from interp.machine.values import Value

    Held: TypeAlias = tuple[tuple[Value, ...], int]
    """A tuple as it is held, and its nesting."""

MAX_TUPLE_NESTING = 100
"""CPython hashes a tuple by recursion in C, with no check that the stack has room."""

HELD_AS_THEY_ARE = frozenset([type(None), bool, str, Function, Object, Opaque])

_HALF = 1 << 63
_REMEDIES = {
    list: "make a List of it",
    dict: "make a Dict of it",
    set: "use the keys of a Dict",
    frozenset: "use the keys of a Dict",
    range: "make a List of it",
    bytes: "make a ByteArray of it",
    bytearray: "make a ByteArray of it",
    Unset: "test for UNSET first",
}
_MOST_REMEMBERED, _MOST_ITEMS = 256, 1 << 20
"""Tuples, and items in them all. Remembering one keeps it from being freed."""
_items_remembered = 0
_remembered: dict[int, Held] = {}
"""Some recent tuples, by identity. Without this, moving a tuple would take as long as making it."""


def hold(value: object, holder: object = None) -> Value:
    """An int wraps to 64 bits. All NaNs become one object, which a container can then find.

    Raises TypeError for what is no `Value`. `holder` is a cell type, for the message.
    """
    if type(value) is int:
        return value if -_HALF <= value < _HALF else (value + _HALF) % (2 * _HALF) - _HALF
    if type(value) is float:
        return value if value == value else math.nan
    if type(value) is tuple:
        return _hold_tuple(value, MAX_TUPLE_NESTING, {})[0]
    is_collected = isinstance(value, Collected) and not isinstance(value, Object)
    if is_collected or type(value) in HELD_AS_THEY_ARE:
        return value  # type: ignore[return-value]
    subject = f"a cell of type {holder}" if holder else "a guest"
    raise TypeError(f"{subject} cannot hold a {type(value).__name__}: {remedy_for(type(value))}")


def sought(item: object) -> object:
    """What to look for in a container: a NaN, even inside a tuple, is found only as it is held."""
    try:
        return hold(item) if type(item) in (int, float, tuple) else item
    except TypeError:  # a tuple with Python's own list in it may still equal one with a List
        return item


def remedy_for(kind: type) -> str:
    for base in int, float, str, tuple:
        if issubclass(kind, base):
            return f"convert it with `{base.__name__}`"
    usual = "derive its class from Record, or wrap it in Opaque"
    return next((_REMEDIES[base] for base in kind.__mro__ if base in _REMEDIES), usual)


def nesting(value: object) -> int:
    """How many tuples deep a value goes."""
    return _hold_tuple(value, MAX_TUPLE_NESTING + 1, {})[1] if type(value) is tuple else 0


def too_deep() -> ValueError:
    return ValueError(f"tuples can nest only {MAX_TUPLE_NESTING} deep: use a Record or a List")


def _hold_tuple(items: tuple[object, ...], room: int, met: dict[int, Held]) -> Held:
    """`met` has the tuples inside one value, which may be reached by exponentially many paths."""
    known = met.get(id(items)) or _remembered.get(id(items))
    if room < (known[1] if known else 1):
        raise too_deep()
    if not known:
        parts, depth, is_same = [], 0, True
        for item in () if len(items) > 16 and _are_held(items) else items:
            if type(item) is tuple:
                inner, below = _hold_tuple(item, room - 1, met)
                part: Value = inner
                depth = max(depth, below)
            else:
                part = hold(item)
            parts.append(part)
            is_same &= part is item
        held: tuple[Value, ...] = items if is_same else tuple(parts)  # type: ignore[assignment]
        known = held, depth + 1
        if len(held) > 4 or depth:
            _remember(known)
    met[id(items)] = known
    return known


def _are_held(items: tuple[Any, ...]) -> bool:
    """For the usual long tuples, this takes no step of Python for each item."""
    kinds = {*map(type, items)}
    if kinds == {int}:
        return bool(min(items) >= -_HALF and max(items) < _HALF)
    return kinds <= HELD_AS_THEY_ARE


def _remember(known: Held) -> None:
    global _items_remembered
    if len(_remembered) >= _MOST_REMEMBERED or _items_remembered > _MOST_ITEMS:
        _remembered.clear()
        _items_remembered = 0
    _remembered[id(known[0])] = known
    _items_remembered += len(known[0])
