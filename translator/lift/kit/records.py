"""Records: making them, and their fields and methods."""

from __future__ import annotations

from typing import Any

from interp.heap.records import Field, Record, bind, record_classes
from interp.machine.cells import F32
from interp.machine.values import UNSET
from translator.ir.classes import ClassError, Member
from translator.ir.facts import BOOL, FLOAT, INT, MISSING, OTHER_RECORDS
from translator.ir.graph import Value
from translator.ir.heap_ops import GetMember, NewRecord, SetMember
from translator.ir.ops import Wrap
from translator.lift.assumptions import ABSENT
from translator.lift.branching import each_of
from translator.lift.builtins import scalars
from translator.lift.declined import Declined
from translator.lift.kit import storage
from translator.lift.path import Outcomes, Path, fold
from translator.lift.symbols import Arguments, Keywords, Unbounded, is_plain


def members(path: Path, kind: type) -> dict[str, Member]:
    try:
        return path.lifting.lifter.classes.members(kind)
    except (TypeError, NameError, AttributeError, SyntaxError) as error:
        remedy = "use I64" if isinstance(error, ClassError) else "mend its annotation"
        raise Declined(f"a field of {kind.__name__} has no type: {error}", remedy) from None


def having(path: Path, value: Value, name: str, after: type | None = None) -> dict[int, Any]:
    """The record classes that a value may have, in sets that have one meaning for an attribute.

    Each set comes with one of its classes.
    """
    classes, types = path.lifting.lifter.classes, path.fact(value).types
    kinds = record_classes() if types & OTHER_RECORDS else classes.among(types)
    groups: dict[object, tuple[int, type]] = {}
    for kind in kinds:
        if not (issubclass(kind, after or Record) and hasattr(kind, name)):
            continue
        member = path.lifting.assumptions.member(kind, name, after)
        if member is ABSENT or not types & (bit := classes.bit(kind)):
            continue
        key: object = kind if isinstance(member, classmethod) else id(member)
        if isinstance(member, Field):
            key = id(member), repr(members(path, kind)[name])
        bits, first = groups.get(key, (0, kind))
        groups[key] = bits | bit, first
    return dict(groups.values())


def get_field(path: Path, record: Value, kind: type, name: str) -> Outcomes:
    value = path.perform(GetMember(members(path, kind)[name], record))
    outcomes: Outcomes = []
    for side, is_unset in path.split(value, MISSING):
        outcomes += side.redo(getattr, record, name) if is_unset else [(side, value)]
    return outcomes


def set_field(path: Path, record: Value, kind: Any, name: str, value: object) -> Outcomes:
    member, fitted = members(path, kind)[name], fit(path, kind._fields[name], value)
    for side, held in fitted:
        side.perform(SetMember(member, record, side.ir(held)))
    return [(side, None) for side, _ in fitted]


def fit(path: Path, field: Field, value: object) -> Outcomes:
    """`Declared.fit`."""
    declared, value = field.declared, path.settle(value)
    fact = path.lifting.lifter.classes.fact(declared)
    if type(value) is tuple and tuple in declared.classes:
        return storage.make_tuple(path, value)
    if is_plain(value):
        return fold(path, declared.fit, value)
    if isinstance(value, Unbounded):
        return [(path, path.call_python(declared.fit, fact, value))]
    if not isinstance(value, Value):
        return storage.refuse(path, declared.fit, value)
    outcomes: Outcomes = []
    is_as_it_is = fact.types & INT and path.fact(value).only(INT).within(fact)
    kept = fact.types if is_as_it_is else fact.types & ~INT
    if declared.real is F32:
        kept &= ~FLOAT
    for side, kind in path.split(value, kept, INT, BOOL, FLOAT * (declared.real is F32)):
        if kind == kept != 0:
            outcomes.append((side, value))
        elif kind and kind != FLOAT and int in declared.classes:
            outcomes.append((side, side.emit(Wrap(declared.integer, scalars.as_int(side, value)))))
        elif kind and float in declared.classes:
            outcomes += storage.fit(side, declared.real, value)
        else:
            side.redo(declared.fit, value)
    return outcomes


def construct(path: Path, kind: Any, args: Arguments, keywords: Keywords) -> Outcomes:
    layout, bit = list(members(path, kind).values()), path.lifting.lifter.classes.bit(kind)
    start = path.lifting.assumptions.member(kind, "__init__")
    if start is not Record.__init__:
        record = path.emit(NewRecord(kind, bit, layout, *[path.ir(UNSET)] * len(layout)))
        return [(it, record) for it, _ in path.call(start, record, *args, **keywords)]
    outcomes: Outcomes = []
    for side, values in _field_values(path, kind, args, keywords):
        record = side.emit(NewRecord(kind, bit, layout, *map(side.ir, values)))
        outcomes += [(it, record) for it, _ in _finish(side, kind, record)]
    return outcomes


def initialise(path: Path, record: object, /, *args: object, **keywords: object) -> Outcomes:
    """`Record.__init__`, as a class's own calls it."""
    classes = path.lifting.lifter.classes
    if not isinstance(record, Value) or classes.kind(path.fact(record).types) is None:
        raise Declined("the class of this record is not known", "call the class instead")
    kind = classes.kind(path.fact(record).types)
    outcomes: Outcomes = []
    for side, values in _field_values(path, kind, args, keywords):
        for member, value in zip(members(side, kind).values(), values, strict=True):
            side.perform(SetMember(member, record, side.ir(value)))
        outcomes += [(it, None) for it, _ in _finish(side, kind, record)]
    return outcomes


def _field_values(
    path: Path, kind: Any, args: Arguments, keywords: Keywords
) -> list[tuple[Path, Arguments]]:
    try:
        given = bind(kind, args, keywords)
    except TypeError:
        path.redo(bind, kind, (None,) * len(args), dict.fromkeys(keywords))
        return []

    def value_of(path: Path, pair: Any) -> Outcomes:
        field, value = pair
        made = path.call(field.factory) if value is UNSET and field.factory else None
        values = [(path, value)] if made is None else made
        return [each for side, it in values for each in fit(side, field, it)]

    return each_of(path, zip(kind._fields.values(), given, strict=True), value_of)


def _finish(path: Path, kind: type, record: Value) -> Outcomes:
    finish = path.lifting.assumptions.member(kind, "__post_init__")
    return [(path, None)] if finish is ABSENT else path.call(finish, record)
