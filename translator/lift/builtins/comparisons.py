"""Truth, equality, order, identity and membership. Each gives outcomes that are bools."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

from interp.machine.values import Collected, Opaque
from translator.ir import ranges
from translator.ir.facts import (
    ANY_BOOL,
    BOOL,
    CONTAINERS,
    FLOAT,
    INT,
    NULL,
    REFERENCES,
    SEQUENCES,
    TEXT,
    TUPLE,
    integer,
)
from translator.ir.graph import Value
from translator.ir.intrinsics import sequences
from translator.ir.ops import RELATIONS, Compare, FloatToInt, IsType, Not, SameType
from translator.lift import objects
from translator.lift.branching import hashed
from translator.lift.builtins import (
    bounds,
    flags,
    iteration,
    kinds,
    models,
    scalars,
    text,
    text_methods,
    unbounded_ints,
)
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.kit import sequence_models
from translator.lift.merging import leaves, merge, merge_outcomes
from translator.lift.path import Outcomes, Path, fits_word, fold, items_of
from translator.lift.symbols import (
    Bound,
    Closure,
    DictView,
    Flags,
    Grown,
    Instance,
    LocalList,
    Members,
    Modelled,
    Numbers,
    Range,
    Symbolic,
    Table,
    TypeOf,
    Unbounded,
    describe,
    is_plain,
    is_scalar,
    is_tuple,
    special_method,
    unreadable,
)
from translator.lift.syntax.trees import ast

_NUMBERS = (INT, FLOAT, BOOL)


def compare(path: Path, kind: type[ast.cmpop], left: object, right: object) -> Outcomes:
    return _COMPARISONS[kind](path, path.settle(left), path.settle(right))


def negated(outcomes: Outcomes) -> Outcomes:
    return [(path, path.emit(Not(path.ir(value)))) for path, value in outcomes]


def branch(path: Path, value: object) -> list[tuple[Path, bool]]:
    return [side for path, holds in truth(path, value) for side in path.sides(holds)]


def truth(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, (Unbounded, Flags)):
        return equal(path, value, 0, "ne")
    if isinstance(value, (Grown, DictView)):
        return truth(path, value.value if isinstance(value, Grown) else value.table)
    if special_method(value, "__bool__"):
        return objects.call_for(path, BOOL, value, "__bool__")
    if special_method(value, "__len__") and not hasattr(type(value), "__bool__"):
        return [(it, it.compare("ne", size, 0)) for it, size in path.call(len, value)]
    if not isinstance(value, Value):
        return [(path, _known_truth(path, value))]
    outcomes: Outcomes = []
    for side, types in path.split(value, BOOL, INT, NULL, FLOAT, TEXT, CONTAINERS):
        if types == CONTAINERS:
            sizes = merge_outcomes(heap.length(side, value))
            outcomes += [(it, it.compare("ne", size, 0)) for it, size in sizes]
        elif types in _ZEROS:
            outcomes.append((side, side.emit(Compare("ne", types, value, side.ir(_ZEROS[types])))))
        else:
            outcomes.append((side, value if types == BOOL else types != NULL))
    return outcomes


_ZEROS = {INT: 0, FLOAT: 0.0, TEXT: ""}


def _known_truth(path: Path, value: object) -> bool:
    if isinstance(value, LocalList):
        return bool(path.items(value))
    if isinstance(value, Table):
        return bool(value.entries)
    if isinstance(value, (Members, Numbers)):
        return bool(value.items)
    has_own = hasattr(type(value), "__bool__") or hasattr(type(value), "__len__")
    if isinstance(value, (Range, Modelled)) or (
        has_own and not (is_tuple(value) or is_plain(value))
    ):
        raise unreadable(value)
    return bool(value)


# Equality and order


def equal(path: Path, left: object, right: object, relation: str = "eq") -> Outcomes:
    if is_plain(left) and is_plain(right):
        return fold(path, RELATIONS[relation], left, right)
    if (outcomes := _by_method(path, relation, left, right)) is not None:
        return outcomes
    if isinstance(left, Unbounded) or isinstance(right, Unbounded):
        return unbounded_ints.compare(path, RELATIONS[relation], left, right)
    if not all(is_scalar(it) or isinstance(it, (int, float, str, Flags)) for it in (left, right)):
        outcomes = _equal_objects(path, left, right)
        return outcomes if relation == "eq" else negated(outcomes)
    left, right = scalars.scalar(left, relation), scalars.scalar(right, relation)
    for name, value in (left, right), (right, left):
        if type(name) is str and isinstance(value, Value) and path.lifting.is_given(value):
            path.lifting.chooses_by_name = True
    facts = path.fact(left), path.fact(right)
    if shared := facts[0].types & facts[1].types & CONTAINERS:
        outcomes = []
        for side, is_container in path.split(left, shared):
            if is_container:
                found = merge_outcomes(side.call(sequence_models.equal, left, right))
                outcomes += found if relation == "eq" else negated(found)
            else:
                outcomes += equal(side, left, right, relation)
        return outcomes
    types = facts[0].types | facts[1].types
    if types & ~(INT | FLOAT | BOOL) or max(fact.types.bit_count() for fact in facts) > 1:
        if all(map(fits_word, facts)):
            return [(path, path.emit(Compare(relation, types, path.ir(left), path.ir(right))))]
    elif types == BOOL:
        return [(path, path.emit(Compare(relation, types, path.ir(left), path.ir(right))))]
    return _by_type(path, relation, left, right, lambda path: [(path, relation == "ne")])


def _by_method(path: Path, relation: str, left: object, right: object) -> Outcomes | None:
    """A comparison that a class of the user's, or a model, has its own form of."""
    if is_scalar(left) and is_scalar(right):
        return None
    if relation == "ne" and not any(special_method(it, "__ne__") for it in (left, right)):
        outcomes = _by_method(path, "eq", left, right)
        return outcomes and negated(outcomes)
    attempts = [(left, f"__{relation}__", right)]
    has_no_answer = is_scalar(left) or type(left) is bytes or isinstance(left, Instance)
    if has_no_answer and not isinstance(right, (int, float, str)):
        attempts.append((right, f"__{ranges.MIRRORED[relation]}__", left))
    outcomes = objects.operate(path, attempts)
    if not all(is_scalar(it) and side.fact(it).types == BOOL for side, it in outcomes or ()):
        raise Declined(f"`__{relation}__` must be sure to give a bool", "convert its result")
    return outcomes


def _equal_objects(path: Path, left: object, right: object) -> Outcomes:
    both = left, right
    if all(isinstance(it, LocalList) for it in both) or all(map(is_tuple, both)):
        return _equal_items(path, items_of(path, left), items_of(path, right))
    for value, other in both, both[::-1]:
        is_container = isinstance(other, (tuple, bytes, LocalList, Table, Grown))
        if isinstance(value, Value) and is_container and path.fact(value).types & CONTAINERS:
            return heap.equal_to_made(path, value, other)
        if isinstance(value, Grown):
            return [(path, path.call_python(operator.eq, ANY_BOOL, left, right))]
    for value in both:
        is_known = is_scalar(value) or is_tuple(value) or isinstance(value, (LocalList, TypeOf))
        if not (is_known or is_plain(value) or type(value).__eq__ is object.__eq__):
            raise unreadable(value)
        if isinstance(
            value, (complex, Range, Table, Members, Numbers, Modelled, Bound)
        ) or special_method(value, "__eq__"):
            raise Declined(f"compiled code cannot compare {describe(value)}")
    return identical(path, left, right)


def _equal_items(path: Path, lefts: tuple[object, ...], rights: tuple[object, ...]) -> Outcomes:
    if len(lefts) != len(rights):
        return [(path, False)]
    paths, unequal = [path], []
    for left, right in zip(lefts, rights, strict=True):
        sides = [side for path in merge(paths) for side in same_item(path, left, right)]
        paths = [path for path, holds in sides if holds]
        unequal += [path for path, holds in sides if not holds]
    return [*((path, True) for path in paths), *((path, False) for path in merge(unequal))]


def same_item(path: Path, left: object, right: object) -> list[tuple[Path, bool]]:
    """Branch on equality as containers see it, which is that a NaN equals itself and no other."""
    if _may_be_nan(path, left) and _may_be_nan(path, right):
        raise Declined(
            "a NaN in a container is compared by identity", "compare the items with `==`"
        )
    outcomes = equal(path, path.settle(left), path.settle(right))
    return [side for path, holds in outcomes for side in path.sides(holds)]


def _may_be_nan(path: Path, value: object) -> bool:
    is_float = is_scalar(value) and path.fact(value).types & FLOAT
    return bool(is_float) and bounds.bounds_of(path.floats, path.ir(value))[2]


def order(path: Path, relation: str, left: object, right: object) -> Outcomes:
    python = RELATIONS[relation]
    if is_plain(left) and is_plain(right):
        return fold(path, python, left, right)
    if isinstance(left, Unbounded) or isinstance(right, Unbounded):
        return unbounded_ints.compare(path, python, left, right)
    if (outcomes := _by_method(path, relation, left, right)) is not None:
        return outcomes
    if all(map(is_tuple, (left, right))) or all(type(it) is LocalList for it in (left, right)):
        rows = items_of(path, left), items_of(path, right)
        if not any(_may_be_nan(path, it) or not is_scalar(it) for it in leaves(rows)):
            return path.call(models.order_of_items, python, *rows)
    if any(isinstance(it, (tuple, LocalList, Modelled)) for it in (left, right)):
        return text.in_python(path, python, ANY_BOOL, left, right)
    one, other = (scalars.scalar(it, relation, ranges.MIRRORED[relation]) for it in (left, right))

    def otherwise(path: Path) -> Outcomes:
        outcomes: Outcomes = []
        for side, kind in path.split(one, path.fact(other).types & SEQUENCES):
            if kind:
                outcomes += text.in_python(side, python, ANY_BOOL, left, right)
            else:
                side.redo_raising(TypeError, python, left, right)
        return outcomes

    return _by_type(path, relation, one, other, otherwise)


def _by_type(
    path: Path, relation: str, left: object, right: object, otherwise: Callable[[Path], Outcomes]
) -> Outcomes:
    outcomes: Outcomes = []
    for side, first in path.split(left, *_NUMBERS, TEXT):
        seconds = (TEXT,) if first == TEXT else _NUMBERS if first else ()
        for path, second in side.split(right, *seconds):
            if not second:
                outcomes += otherwise(path)
            elif first == second != BOOL:
                test = Compare(relation, first, path.ir(left), path.ir(right))
                outcomes.append((path, path.emit(test)))
            elif first == FLOAT:
                outcomes += _mixed(path, relation, path.ir(left), scalars.as_int(path, right))
            elif second == FLOAT:
                whole = scalars.as_int(path, left)
                outcomes += _mixed(path, ranges.MIRRORED[relation], path.ir(right), whole)
            else:
                integers = scalars.as_int(path, left), scalars.as_int(path, right)
                outcomes.append((path, path.compare(relation, *integers)))
    return outcomes


def _mixed(path: Path, relation: str, real: Value, whole: Value) -> Outcomes:
    """Compare a float with an integer, which Python does without rounding either."""
    fact = path.fact(whole)
    rounded = scalars.as_float(path, whole)
    if fact.low == fact.high and (nearest := float(fact.low)) != fact.low:
        if relation in ("eq", "ne"):
            return [(path, relation == "ne")]
        # No float lies between the integer and its nearest, so only a tie with that is in doubt.
        relation = relation[0] + ("e" if RELATIONS[relation](nearest, fact.low) else "t")
    elif fact.low < fact.high and not fact.within(scalars.EXACT_AS_FLOAT):
        # Rounding keeps order, so it misleads only where it makes the two equal.
        outcomes: Outcomes = []
        for side, is_tie in path.sides(path.emit(Compare("eq", FLOAT, real, rounded))):
            if is_tie:
                reach = integer(math.floor(float(fact.low)), math.ceil(float(fact.high)))
                test = side.compare(relation, side.emit(FloatToInt(reach, real)), whole)
            else:
                test = side.emit(Compare(relation, FLOAT, real, rounded))
            outcomes.append((side, test))
        return outcomes
    return [(path, path.emit(Compare(relation, FLOAT, real, rounded)))]


# Identity


def identical(path: Path, left: object, right: object, /) -> Outcomes:
    if isinstance(left, TypeOf) or isinstance(right, TypeOf):
        return [(path, kinds.same_type(path, left, right))]
    is_made_later = any(isinstance(it, (Unbounded, Flags, Modelled)) for it in (left, right))
    if is_made_later and not any(it is None or type(it) in (bool, object) for it in (left, right)):
        raise _no_identity("numbers or flags or bytes")
    left, right = (
        it.original if isinstance(it, Symbolic) and it.original else it for it in (left, right)
    )
    if not (is_scalar(left) and is_scalar(right)):
        is_copied = type(left) in (tuple, bytes, frozenset, range, complex, slice, Bound, Closure)
        if type(left) is type(right) and (is_copied or isinstance(left, tuple)):
            raise _no_identity(describe(left))
        for value, other in (left, right), (right, left):
            if isinstance(value, Value) and isinstance(other, (Collected, Opaque)):
                path.ir(other)
            if isinstance(value, Value) and type(other) is tuple and path.fact(value).types & TUPLE:
                raise _no_identity("tuples")
        return [(path, left is right)]
    shared = path.fact(left).types & path.fact(right).types
    if shared & (INT | FLOAT | TEXT):
        raise _no_identity("numbers or text")
    if shared == TUPLE:
        raise _no_identity("tuples")
    if shared & TUPLE:
        return _identical_or_tuples(path, left, right)
    if not shared:
        return [(path, False)]
    if not isinstance(left, Value):
        left, right = right, left
    one, other = path.ir(left), path.ir(right)
    is_single = path.fact(other).types.bit_count() == 1
    alike = path.emit(IsType(shared, one) if is_single else SameType(one, other))
    if not shared & (BOOL | REFERENCES):
        return [(path, alike)]
    return [
        (side, holds and side.emit(Compare("eq", shared, one, other)))
        for side, holds in path.sides(alike)
    ]


def _identical_or_tuples(path: Path, left: object, right: object) -> Outcomes:
    """A handler that sets numbers and text apart, and uses `is` for the rest, may meet tuples."""
    outcomes: Outcomes = []
    for side, is_tuple_value in path.split(left, TUPLE):
        if not is_tuple_value:
            outcomes += identical(side, left, right)
            continue
        for it, both in side.split(right, TUPLE):
            outcomes += it.call(sequences.same_tuple, left, right) if both else [(it, False)]
    return outcomes


def _no_identity(what: str) -> Declined:
    return Declined(f"`is` on {what} depends on how Python stores them", "use `==`")


# Membership


def contains(path: Path, container: object, item: object, /) -> Outcomes:
    if is_plain(container) and is_plain(item):
        return fold(path, operator.contains, container, item)
    if special_method(container, "__contains__"):
        answers = objects.call_special(path, container, "__contains__", item)
        return [each for side, answer in answers for each in truth(side, answer)]
    if isinstance(container, Members):
        return contains(path, container.items, item)
    if flags.flag_class(container):
        return flags.contains(path, container, item)
    if isinstance(container, DictView) and container.part == "keys":
        container = container.table
    if isinstance(container, DictView):
        return heap.in_view(path, container, item)
    if isinstance(container, (Value, Grown)):
        return heap.contains(
            path, container.value if isinstance(container, Grown) else container, item
        )
    if isinstance(container, str):
        return text_methods.contains(path, container, item)
    if isinstance(container, Numbers):
        return [(path, path.call_python(operator.contains, ANY_BOOL, container, item))]
    if isinstance(container, bytes):
        return text.in_python(path, operator.contains, ANY_BOOL, container, item)
    if isinstance(container, (frozenset, Table)) and isinstance(item, Value):
        keys = _keys(container)
        return hashed(path, item, lambda it: contains(it, keys, item))
    if isinstance(container, (range, Range)):
        return _in_range(path, container, item)
    if isinstance(container, (frozenset, Table)) and isinstance(item, Symbolic):
        item = item if isinstance(item, (TypeOf, Unbounded, Flags)) else path.ir(item)
    if isinstance(container, Table) and type(item) in (int, str):
        return [(path, item in container.entries)]
    if isinstance(container, Table):
        container = tuple(container.entries)
    if isinstance(container, LocalList):
        container = path.items(container)
    if (
        isinstance(item, TypeOf)
        and isinstance(container, (tuple, frozenset))
        and is_plain(container)
    ):
        return [(path, path.emit(IsType(kinds.types_among(path, container), item.value)))]

    def visit(path: Path, candidate: object) -> list[Path]:
        sides = same_item(path, candidate, item)
        for side, holds in sides:
            side.exit = "break" if holds else ""
        return [side for side, _ in sides]

    paths = iteration.iterate(path, container, visit)
    missed: Outcomes = [(path, False) for path in paths if not path.exit]
    found = [path for path in paths if path.exit]
    for path in found:
        path.exit = ""
    return [*((path, True) for path in merge(found)), *missed]


def _keys(container: frozenset[object] | Table) -> tuple[object, ...]:
    return tuple(container.entries if isinstance(container, Table) else container)


def _in_range(path: Path, numbers: range | Range, item: object) -> Outcomes:
    item = scalars.scalar(item, "eq")
    ends = numbers.start, numbers.stop, numbers.step
    outcomes: Outcomes = []
    for side, kind in path.split(item, *_NUMBERS):
        if kind == FLOAT:
            raise Declined("this may look for a float in a range", "check its type, or use `<`")
        outcomes += side.call(models.in_range, item, *ends) if kind else [(side, False)]
    return outcomes


def _ordering(relation: str) -> Callable[[Path, object, object], Outcomes]:
    return lambda path, left, right: order(path, relation, left, right)


_COMPARISONS: dict[type[ast.cmpop], Callable[[Path, object, object], Outcomes]] = {
    ast.Eq: equal,
    ast.NotEq: lambda path, left, right: equal(path, left, right, "ne"),
    ast.Lt: _ordering("lt"),
    ast.LtE: _ordering("le"),
    ast.Gt: _ordering("gt"),
    ast.GtE: _ordering("ge"),
    ast.Is: identical,
    ast.IsNot: lambda path, left, right: negated(identical(path, left, right)),
    ast.In: lambda path, left, right: contains(path, right, left),
    ast.NotIn: lambda path, left, right: negated(contains(path, right, left)),
}
