"""`type` and `isinstance`."""

from __future__ import annotations

from types import FunctionType, UnionType

from translator.ir.facts import TYPE_OF
from translator.ir.graph import Value
from translator.ir.ops import IsType, SameType
from translator.lift.declined import Declined
from translator.lift.symbols import (
    Closure,
    Flags,
    Huge,
    LocalList,
    Members,
    Range,
    Symbolic,
    Table,
    TypeOf,
    is_enum,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from translator.lift.path import Outcomes, Path

CLASS_OF = {bit: kind for kind, bit in TYPE_OF.items()}
_STANDS_FOR = {
    LocalList: list,
    Table: dict,
    Members: set,
    Range: range,
    Closure: FunctionType,
    TypeOf: type,
    Huge: int,
}


def type_of(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, Value):
        return [(path, CLASS_OF.get(path.fact(value).types) or TypeOf(value))]
    return [(path, _class_of(value))]


def _class_of(value: object) -> type:
    if isinstance(value, Flags):
        return value.kind
    if isinstance(value, Symbolic) and type(value) not in _STANDS_FOR:
        raise Declined(f"the type of {value.description} is not known to compiled code")
    return _STANDS_FOR.get(type(value), type(value))


def each_type(path: Path, value: Value) -> list[tuple[Path, type]]:
    return [(side, CLASS_OF[bit]) for side, bit in path.split(value, *CLASS_OF)]


def types_among(classes: Iterable[object]) -> int:
    return sum({TYPE_OF.get(kind, 0) for kind in classes if isinstance(kind, type)})


def same_type(path: Path, left: object, right: object) -> Value:
    """`left is right`, where at least one is a TypeOf."""
    if not isinstance(left, TypeOf):
        return same_type(path, right, left)
    if isinstance(right, TypeOf):
        return path.emit(SameType(left.value, right.value))
    return path.emit(IsType(types_among([right]), left.value))


def is_instance(path: Path, value: object, classes: object, /) -> Outcomes:
    if isinstance(classes, TypeOf):
        sides = each_type(path, classes.value)
        return [each for side, kind in sides for each in is_instance(side, value, kind)]
    wanted = _classes(classes)
    if not isinstance(value, Value):
        return [(path, issubclass(_class_of(value), wanted))]
    types = types_among(kind for kind in TYPE_OF if issubclass(kind, wanted))
    return [(path, path.emit(IsType(types, value)))]


def _classes(classes: object) -> tuple[type, ...]:
    if isinstance(classes, UnionType):
        classes = classes.__args__
    if isinstance(classes, tuple):
        return tuple(kind for each in classes for kind in _classes(each))
    if isinstance(classes, type):
        metaclass = type(classes)
        if metaclass is type or is_enum(classes) or metaclass.__module__ == "abc":
            return (classes,)
    raise Declined("`isinstance` needs ordinary classes, known in advance", "name the classes")
