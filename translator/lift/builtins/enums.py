"""Members of enums that are not known until the program runs."""

from __future__ import annotations

import sys

from translator.ir.facts import INT
from translator.ir.graph import Value
from translator.lift.builtins import containers, operators
from translator.lift.declined import Declined
from translator.lift.symbols import (
    Flags,
    Table,
    has_ordinary_operators,
    is_enum,
    is_plain,
    is_scalar,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from translator.lift.path import Outcomes, Path

BITWISE = ("and", "or", "xor")


def construct(path: Path, kind: type, value: object) -> Outcomes:
    """`kind(value)`: a path for each member, or for an IntFlag the integer under another name."""
    if _is_int_flag(kind):
        return [(path, Flags(kind, _bits(path, value)))]
    members = {each._value_: each for each in vars(kind)["_member_map_"].values()}
    missing = getattr(kind, "_missing_", None)
    is_ordinary = getattr(missing, "__qualname__", "") == "Enum._missing_"
    if not (is_ordinary and is_plain(tuple(members.values()))):
        remedy = "compare the value with each member's"
        raise Declined(f"{kind.__name__} has its own way to find a member", remedy)
    return containers.look_up(path, Table(members), value, lambda path: path.redo(kind, value))


def flag_class(value: object) -> type | None:
    kind = value.kind if isinstance(value, Flags) else type(value)
    return kind if _is_int_flag(kind) else None


def combine(path: Path, name: str, left: object, right: object) -> Outcomes:
    """`&`, `|` or `^` with an IntFlag on either side, which gives another of its class."""
    kind = flag_class(left) or flag_class(right)
    assert kind is not None
    for each in left, right:
        is_int = is_scalar(each) and path.fact(each).types == INT
        if not (is_int or flag_class(each) is kind):
            reason = f"this may combine a {kind.__name__} with neither its own kind nor an int"
            raise Declined(reason, "use its `.value`")
    results = operators.binary(path, name, _bits(path, left), _bits(path, right))
    return [(path, Flags(kind, path.ir(bits))) for path, bits in results]


def contains(path: Path, whole: object, part: object) -> Outcomes:
    if flag_class(whole) is not flag_class(part):
        raise Declined("`in` needs flags of one class", "test the bits with `&`")
    bits = _bits(path, part)
    shared = operators.binary(path, "and", _bits(path, whole), bits)
    return [(path, path.compare("eq", each, bits)) for path, each in shared]


def _is_int_flag(kind: type) -> bool:
    """One that keeps any bits, as they do by default."""
    if not is_enum(kind):
        return False
    enum = sys.modules["enum"]
    keeps = issubclass(kind, enum.IntFlag) and getattr(kind, "_boundary_", None) is enum.KEEP
    finds = getattr(getattr(kind, "_missing_", None), "__module__", "") == "enum"
    return keeps and finds and has_ordinary_operators(kind)


def _bits(path: Path, value: object) -> Value:
    bits = operators.known_integer(path, value, "the value of a flag")
    if path.fact(bits).low < 0:
        reason = "an IntFlag changes a negative number, and this one may be"
        raise Declined(reason, "use an unsigned cell, or the flag's `.value`")
    return bits
