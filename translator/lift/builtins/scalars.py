"""Taking a value as a number, for an operator or a function that needs one."""

from __future__ import annotations

import operator
from collections.abc import Callable

from translator.ir.facts import BOOL, FLOAT, INT, Fact
from translator.ir.graph import Value
from translator.ir.ops import BoolToInt, IntToFloat
from translator.lift.declined import Declined
from translator.lift.path import Path
from translator.lift.symbols import (
    Flags,
    Unbounded,
    is_enum,
    is_scalar,
    unreadable,
)

NUMBERS = (INT, FLOAT, BOOL)
EXACT_AS_FLOAT = Fact(INT, -(1 << 53), 1 << 53)
FEW_POWERS = 64
"""An exponent up to this gets a path for each of its values."""
MAX_FOLDED = 1 << 16
"""The most items or bits in a constant that is worked out while compiling."""


def python_operator(name: str) -> Callable[..., object]:
    function: Callable[..., object] = getattr(operator, f"__{name}__")
    return function


def scalar(value: object, *methods: str) -> object:
    """A scalar that behaves as the value does: a member of an IntEnum is one in most ways."""
    if is_scalar(value):
        return value
    kind = value.kind if isinstance(value, Flags) else type(value)
    for base in int, str, float:
        if issubclass(kind, base) and is_enum(kind):
            names = [f"__{method}__" for method in methods]
            if all(getattr(kind, name, None) is getattr(base, name, None) for name in names):
                return value.bits if isinstance(value, Flags) else vars(value)["_value_"]
            raise Declined(f"{kind.__name__} has its own form of this operator", "use its `.value`")
    raise unreadable(value)


def as_int(path: Path, value: object) -> Value:
    """An int or a bool, known to be which, as an int."""
    return (
        path.emit(BoolToInt(path.ir(value))) if path.fact(value).types == BOOL else path.ir(value)
    )


def known_integer(path: Path, value: object, role: str) -> Value:
    """Something that has to be an integer already."""
    if isinstance(value, (int, Flags, Unbounded)):
        value = scalar(value)
    if not (is_scalar(value) and path.fact(value).types in (INT, BOOL)):
        raise Declined(f"{role} may not be an integer", "check its type first: `type(x) is int`")
    return as_int(path, value)


def as_float(path: Path, value: object) -> Value:
    """A number of a known type as a float."""
    if path.fact(value).types == FLOAT:
        return path.ir(value)
    return path.emit(IntToFloat(as_int(path, value)))


def check_foldable(name: str, left: object, right: object) -> None:
    """Python would never reach a huge constant on a path that is not taken, but the lifter does."""
    sizes = [len(it) for it in (left, right) if isinstance(it, (str, bytes, tuple))]
    counts = [it for it in (left, right) if isinstance(it, int)]
    size = sum(sizes) + sum(count.bit_length() for count in counts)
    if name == "mul" and sizes and counts:
        size = sizes[0] * counts[0]
    elif name in ("pow", "lshift") and len(counts) == 2:
        size = counts[1] * (counts[0].bit_length() - 1 if name == "pow" else 1)
    if size > MAX_FOLDED:
        raise Declined("this constant is too large to work out while compiling")
