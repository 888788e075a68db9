"""An `IntFlag` that is not known until the program runs: an integer under another name."""

from __future__ import annotations

import sys

from translator.ir.facts import INT
from translator.ir.graph import Value
from translator.ir.ops import Arithmetic
from translator.lift.builtins import scalars
from translator.lift.declined import Declined
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Flags,
    has_ordinary_operators,
    is_enum,
    is_scalar,
)

BITWISE = ("and", "or", "xor")


def flag_class(value: object) -> type | None:
    kind = value.kind if isinstance(value, Flags) else type(value)
    return kind if is_int_flag(kind) else None


def combine(path: Path, name: str, left: object, right: object) -> Outcomes:
    """`&`, `|` or `^` with an IntFlag on either side, which gives another of its class."""
    kind = flag_class(left) or flag_class(right)
    assert kind is not None
    for each in left, right:
        is_int = is_scalar(each) and path.fact(each).types == INT
        if not (is_int or flag_class(each) is kind):
            reason = f"this may combine a {kind.__name__} with neither its own kind nor an int"
            raise Declined(reason, "use its `.value`")
    bits = path.emit(Arithmetic(name, bits_of(path, left), bits_of(path, right)))
    return [(path, Flags(kind, path.ir(bits)))]


def contains(path: Path, whole: object, part: object) -> Outcomes:
    if flag_class(whole) is not flag_class(part):
        raise Declined("`in` needs flags of one class", "test the bits with `&`")
    bits = bits_of(path, part)
    shared = path.emit(Arithmetic("and", bits_of(path, whole), bits))
    return [(path, path.compare("eq", shared, bits))]


def is_int_flag(kind: type) -> bool:
    """One that keeps any bits, as they do by default."""
    if not is_enum(kind):
        return False
    enum = sys.modules["enum"]
    keeps = issubclass(kind, enum.IntFlag) and getattr(kind, "_boundary_", None) is enum.KEEP
    finds = getattr(getattr(kind, "_missing_", None), "__module__", "") == "enum"
    return keeps and finds and has_ordinary_operators(kind)


def bits_of(path: Path, value: object) -> Value:
    bits = scalars.known_integer(path, value, "the value of a flag")
    if path.fact(bits).low < 0:
        reason = "an IntFlag changes a negative number, and this one may be"
        raise Declined(reason, "use an unsigned cell, or the flag's `.value`")
    return bits
