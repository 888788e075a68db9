"""`type` and `isinstance`."""

from __future__ import annotations

from collections.abc import Iterable
from types import FunctionType, UnionType

from interp.heap.dicts import Dict
from interp.heap.records import RecordClass
from translator.ir.facts import ANY_BOOL, TEXT, TYPE_OF
from translator.ir.graph import Value
from translator.ir.ops import IsType, SameType
from translator.lift.declined import Declined
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Caught,
    Closure,
    DictView,
    Flags,
    Grown,
    Instance,
    Items,
    LocalList,
    Modelled,
    Pending,
    Range,
    Stream,
    Symbolic,
    Table,
    TypeOf,
    Unbounded,
    is_enum,
)

_STANDS_FOR = {
    LocalList: list,
    Table: dict,
    Range: range,
    Closure: FunctionType,
    TypeOf: type,
    Unbounded: int,
}


def type_of(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, Value):
        return [(path, path.lifting.lifter.classes.kind(path.fact(value).types) or TypeOf(value))]
    return [(path, class_of(value))]


def class_of(value: object) -> type:
    if isinstance(value, (Flags, Grown, Instance, Modelled)):
        return value.kind
    if isinstance(value, Symbolic) and value.original is not None:
        return type(value.original)
    if isinstance(value, Pending) and value.kind:
        return value.kind
    if isinstance(value, DictView):
        return type(getattr(Dict(), value.part)())
    if isinstance(value, Symbolic) and type(value) not in _STANDS_FOR:
        raise Declined(f"the type of {value.description} is not known to compiled code")
    return _STANDS_FOR.get(type(value), type(value))


def types_among(path: Path, classes: Iterable[object]) -> int:
    return sum(
        {path.lifting.lifter.classes.bit(kind) for kind in classes if isinstance(kind, type)}
    )


def same_type(path: Path, left: object, right: object) -> Value:
    """`left is right`, where at least one is a TypeOf."""
    if not isinstance(left, TypeOf):
        return same_type(path, right, left)
    if isinstance(right, TypeOf):
        return path.emit(SameType(left.value, right.value))
    return path.emit(IsType(types_among(path, [right]), left.value))


def is_instance(path: Path, value: object, classes: object, /) -> Outcomes:
    if isinstance(classes, TypeOf):
        scalars = {bit: kind for kind, bit in TYPE_OF.items() if bit <= TEXT}
        outcomes: Outcomes = []
        for side, bit in path.split(classes.value, *scalars):
            if bit:
                outcomes += is_instance(side, value, scalars[bit])
            else:
                outcomes.append((side, side.call_python(isinstance, ANY_BOOL, value, classes)))
        return outcomes
    wanted = _classes(classes)
    if isinstance(value, Caught):
        return [(path, path.call_python(isinstance, ANY_BOOL, value, wanted))]
    if isinstance(value, (Items, Stream)) and not any(map(_may_be_iterator, wanted)):
        return [(path, False)]
    if not isinstance(value, Value):
        return [(path, issubclass(class_of(value), wanted))]
    return [(path, path.emit(IsType(path.lifting.lifter.classes.instances(wanted), value)))]


def _may_be_iterator(kind: type) -> bool:
    return kind is object or hasattr(kind, "__next__") or kind.__module__ == "collections.abc"


def _classes(classes: object) -> tuple[type, ...]:
    if isinstance(classes, UnionType):
        classes = classes.__args__
    if isinstance(classes, tuple):
        return tuple(kind for each in classes for kind in _classes(each))
    if isinstance(classes, type):
        metaclass = type(classes)
        if metaclass in (type, RecordClass) or is_enum(classes) or metaclass.__module__ == "abc":
            return (classes,)
    raise Declined("`isinstance` needs ordinary classes, known in advance", "name the classes")
