"""What becomes of a value when it is put in a tuple, a list, a dict or a record."""

from __future__ import annotations

import math

from interp.machine.values import Collected, Function, Object, Opaque, Unset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp.machine.values import Value

MAX_TUPLE_NESTING = 100
"""CPython hashes a tuple by recursion in C, with no check that the stack has room."""

HELD_AS_THEY_ARE = frozenset([type(None), bool, str, Function, Object, Opaque])

_HALF = 1 << 63
_REMEDIES = {
    list: "make a List of it",
    dict: "make a Dict of it",
    set: "use the keys of a Dict",
    bytes: "make a ByteArray of it",
    bytearray: "make a ByteArray of it",
    Unset: "test for UNSET first",
}
_MOST_REMEMBERED = 256
_remembered: dict[int, tuple[object, tuple[Value, ...], int]] = {}
"""By identity: some recent tuples, each as it is held, and its nesting. Without this, moving a
tuple would take as long as making it."""


def hold(value: object, holder: object = None) -> Value:
    """An int wraps to 64 bits. All NaNs become one object, which a container can then find.

    Raises TypeError for what is no `Value`. `holder` is a cell type, for the message.
    """
    if type(value) is int:
        return value if -_HALF <= value < _HALF else (value + _HALF) % (2 * _HALF) - _HALF
    if type(value) is float:
        return value if value == value else math.nan
    if type(value) is tuple:
        return _hold_tuple(value, MAX_TUPLE_NESTING)[0]
    is_collected = isinstance(value, Collected) and not isinstance(value, Object)
    if is_collected or type(value) in HELD_AS_THEY_ARE:
        return value  # type: ignore[return-value]
    subject = f"a cell of type {holder}" if holder else "a guest"
    raise TypeError(f"{subject} cannot hold a {type(value).__name__}: {remedy_for(type(value))}")


def remedy_for(kind: type) -> str:
    for base in int, float, str, tuple:
        if issubclass(kind, base):
            return f"convert it with `{base.__name__}`"
    usual = "derive its class from Record, or wrap it in Opaque"
    return next((_REMEDIES[base] for base in kind.__mro__ if base in _REMEDIES), usual)


def nesting(value: object) -> int:
    """How many tuples deep a value goes."""
    return _hold_tuple(value, MAX_TUPLE_NESTING + 1)[1] if type(value) is tuple else 0


def too_deep() -> ValueError:
    return ValueError(f"tuples can nest only {MAX_TUPLE_NESTING} deep: use a Record or a List")


def _hold_tuple(items: tuple[object, ...], room: int) -> tuple[tuple[Value, ...], int]:
    known = _remembered.get(id(items))
    if room < (known[2] if known else 1):
        raise too_deep()
    if known:
        return known[1:]
    pairs = [_hold_tuple(it, room - 1) if type(it) is tuple else (hold(it), 0) for it in items]
    held, depth = tuple([it for it, _ in pairs]), 1 + max([it for _, it in pairs], default=0)
    if len(held) > 4 or depth > 1:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[id(items)] = items, held, depth
        _remembered[id(held)] = held, held, depth
    return held, depth
