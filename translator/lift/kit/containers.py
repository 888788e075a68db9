"""Lists, dicts, tuples and byte arrays that are values: which model serves which operation."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from interp.heap.dicts import Dict
from interp.heap.sequences import ByteArray, Growable, List
from interp.machine.holding import hold
from interp.machine.values import UNSET
from translator.ir import machine_ops as machine
from translator.ir.facts import (
    ANY_BOOL,
    ANY_BYTES,
    ANY_TEXT,
    ANY_VALUE,
    BOOL,
    BYTES,
    DICT,
    INT,
    LIST,
    NULL,
    TEXT,
    TUPLE,
    Fact,
)
from translator.ir.graph import Block, Value
from translator.ir.heap_ops import GetField, NewObject, NewSequence, SetField
from translator.ir.intrinsics import sequences, tables
from translator.ir.ops import TextLength
from translator.lift.arguments import signature_of
from translator.lift.branching import SHORT_LOOP, each_of
from translator.lift.builtins import text, text_methods
from translator.lift.declined import Declined, WrongArguments
from translator.lift.kit import dict_models as dicts
from translator.lift.kit import sequence_models as models
from translator.lift.kit import storage
from translator.lift.merging import merge_outcomes
from translator.lift.path import Outcomes, Path, items_of
from translator.lift.symbols import (
    DictView,
    Grown,
    Items,
    LocalList,
    Range,
    Stream,
    Table,
    is_scalar,
    unreadable,
)

if TYPE_CHECKING:
    from translator.lift.builtins.numbers import Primitive


_NONE = Fact(NULL)


def _outcomes(results: list[Outcomes]) -> Outcomes:
    return [each for result in results for each in result]


def _in_python(path: Path, fact: Any, function: Any, /, *args: object, **named: object) -> Outcomes:
    return [(path, path.call_python(function, fact, *args, **named))]


def _is_storable(path: Path, value: object) -> bool:
    """Can it be looked for natively? Python may find something that is no value to equal one."""
    if type(value) is tuple:
        return all(_is_storable(path, item) and item is not UNSET for item in value)
    return is_scalar(value)


# Making them.


def to_list(path: Path, iterable: object = (), /) -> Outcomes:
    if isinstance(iterable, Grown) and iterable.kind is list:
        iterable = iterable.value
    if isinstance(iterable, LocalList) or type(iterable) is tuple:
        items = items_of(path, iterable)
        if len(items) <= SHORT_LOOP:
            rows = each_of(path, items, storage.hold_value)
            return [(it, it.emit(NewSequence(False, *map(it.ir, row)))) for it, row in rows]
        iterable = path.new_list(items)  # which the model does not take for a value
    return merge_outcomes(path.call(models.list_of, iterable))


def exactly(path: Path, lift: Callable[[], Outcomes]) -> Outcomes:
    """Lift something whose stores stand for those into Python's own list, and so must not wrap."""
    path.lifting.holds_exactly += 1
    try:
        return lift()
    finally:
        path.lifting.holds_exactly -= 1


def _exact_list(path: Path, iterable: object, /) -> Outcomes:
    return exactly(path, lambda: to_list(path, iterable))


def grown_list(path: Path, iterable: object) -> Outcomes:
    return [(it, Grown(list, it.ir(made))) for it, made in _exact_list(path, iterable)]


def grown_dict(path: Path, pairs: object) -> Outcomes:
    made = exactly(path, lambda: to_dict(path, pairs))
    return [(it, Grown(dict, it.ir(table))) for it, table in made]


def grown_tuple(path: Path, iterable: object) -> Outcomes:
    lists = _exact_list(path, iterable)
    return _outcomes([it.call(models.tuple_of, made) for it, made in lists])


def to_sorted(path: Path, iterable: object, /, **options: object) -> Outcomes:
    return [
        (after, made)
        for it, made in grown_list(path, iterable)
        for after, _ in it.call(List.sort, made, **options)
    ]


def to_dict(path: Path, entries: object = (), /, **named: object) -> Outcomes:
    table = path.emit(NewObject(is_dict=True))
    return [(it, table) for it, _ in _update(path, table, entries, **named)]


def _update(path: Path, table: object, entries: object = (), /, **named: object) -> Outcomes:
    entries = entries.value if isinstance(entries, Grown) else entries
    return merge_outcomes(path.call(dicts.update, table, entries, **named))


def _to_bytes(path: Path, /, *args: object) -> Outcomes:
    if len(args) == 1 and isinstance(args[0], (Stream, Items, Range, range, LocalList)):
        return path.call(models.bytes_from, *args)
    return path.call(models.bytes_of, ANY_BYTES, *args)


# Operators. Each has a value of any type.


def length(path: Path, value: Value) -> Outcomes:
    functions = {LIST | BYTES: sequences.length, TUPLE: sequences.tuple_length, DICT: tables.size}
    outcomes: Outcomes = []
    for side, kind in path.split(value, TEXT, *functions):
        if kind in functions:
            outcomes += side.call(functions[kind], value)
        else:
            outcomes += [(side, side.emit(TextLength(value)))] if kind else side.redo(len, value)
    return outcomes


def get_item(path: Path, container: Value, index: object) -> Outcomes:
    outcomes: Outcomes = []
    for side, kind in path.split(container, LIST, TEXT, DICT, TUPLE, BYTES):
        if kind == TEXT:
            outcomes += text_methods.get_item(side, container, index)
        elif not kind or (kind == DICT and isinstance(index, slice)):
            side.redo(operator.getitem, container, index)
        elif isinstance(index, slice):
            bounds = index.start, index.stop, index.step
            outcomes += side.call(models.get_slice, container, Fact(kind), *bounds)
        else:
            model = dicts.get_item if kind == DICT else models.get_item
            outcomes += side.call(model, container, index)
    return outcomes


def get_grown_item(path: Path, grown: Grown, index: object) -> Outcomes:
    outcomes = get_item(path, grown.value, index)
    if isinstance(index, slice):
        return [(it, Grown(list, it.ir(part), grown.items)) for it, part in outcomes]
    for side, item in outcomes:
        side.builder.learn(side.ir(item), grown.items)
    return outcomes


def change_item(path: Path, container: Value, index: object, *value: object) -> Outcomes:
    """Set an item or, with no value, delete it."""
    python = operator.setitem if value else operator.delitem
    outcomes: Outcomes = []
    for side, kind in path.split(container, LIST, DICT, BYTES):
        model: Callable[..., object]
        if not kind or (kind == DICT and isinstance(index, slice)):
            side.redo(python, container, index, *value)
        elif not isinstance(index, slice):
            on_dict = dicts.set_item if value else dicts.pop
            model = on_dict if kind == DICT else models.set_item if value else models.delete_item
            outcomes += side.call(model, container, index, *value)
        elif index.step is None:
            model = models.set_slice if value else models.delete_slice
            outcomes += side.call(model, container, index.start, index.stop, *value)
        else:
            outcomes += _in_python(side, _NONE, python, container, index, *value)
    return outcomes


def contains(path: Path, container: Value, item: object) -> Outcomes:
    outcomes: Outcomes = []
    for side, kind in path.split(container, DICT, TEXT, LIST, TUPLE):
        if kind == TEXT:
            outcomes += text_methods.contains(side, container, item)
        elif kind == DICT:
            outcomes += side.call(dicts.contains, container, item)
        elif kind and _is_storable(side, item):
            outcomes += side.call(models.contains, container, item)
        else:
            outcomes += text.in_python(side, operator.contains, ANY_BOOL, container, item)
    return outcomes


def in_view(path: Path, view: DictView, item: object) -> Outcomes:
    """Of a dict's values or items."""
    if view.part == "values":
        return _outcomes([contains(it, it.ir(made), item) for it, made in to_list(path, view)])
    if type(item) is tuple and len(item) == 2 and _is_storable(path, item):
        return path.call(dicts.has_item, view.table, *item)
    return _in_python(path, ANY_BOOL, dicts.among_items, view.table, item)


def binary(path: Path, name: str, python: Any, left: object, right: object) -> Outcomes:
    """An operator that is for neither two numbers nor text. `python` may be its form in place."""
    if not all(map(is_scalar, (left, right))) or name not in ("add", "mul", "or"):
        return path.redo(python, left, right)
    outcomes: Outcomes = []
    for side, kind in path.split(left, *((DICT,) if name == "or" else (LIST, TUPLE, BYTES))):
        if kind == LIST and python is operator.iadd:
            outcomes += [(it, left) for it, _ in side.call(models.extend, left, right)]
        elif kind == DICT or (kind & ~TUPLE and python in (operator.iadd, operator.imul)):
            outcomes += _in_python(side, Fact(kind), python, left, right)
        elif kind and name == "add":
            for it, alike in side.split(right, kind):
                if alike:
                    outcomes += it.call(models.concatenate, left, right)
                else:
                    it.redo(python, left, right)
        elif name == "mul":
            outcomes += _repeat(side, python, left, right, is_reflected=not kind)
        else:
            side.redo(python, left, right)
    return outcomes


def _repeat(path: Path, python: Any, left: object, right: object, is_reflected: bool) -> Outcomes:
    items, times = (right, left) if is_reflected else (left, right)
    outcomes: Outcomes = []
    for side, kind in path.split(items, LIST, TUPLE, BYTES):
        for it, is_count in side.split(times, INT | BOOL) if kind else [(side, 0)]:
            if not is_count:
                it.redo(python, left, right)
                continue
            for after, made in it.call(models.repeat, items, times):
                after.builder.learn(after.ir(made), Fact(kind))
                outcomes.append((after, made))
    return outcomes


def combine(path: Path, name: str, python: Any, left: object, right: object) -> Outcomes:
    """An operator between a value and a tuple or a list that the handler has made."""
    value, made = (left, right) if isinstance(left, Value) else (right, left)
    is_list = isinstance(made, LocalList)
    extended = LIST | BYTES if python is operator.iadd and value is left else 0
    partners = {"mul": INT | BOOL, "add": LIST if is_list else TUPLE}.get(name, 0)
    outcomes: Outcomes = []
    for side, kind in path.split(value, extended, partners):
        if not kind:
            side.redo(python, left, right)
        elif kind == extended:
            for it, is_list_value in side.split(value, LIST):
                if is_list_value:
                    done = it.call(models.extend, left, made)
                    outcomes += [(after, left) for after, _ in done]
                else:
                    it.redo(python, left, right)
        else:
            lift = partial(to_list if is_list else storage.hold_value, side, made)
            for it, held in exactly(side, lift):
                pair = (left, held) if value is left else (held, right)
                for after, result in binary(it, name, getattr(operator, name), *pair):
                    is_pythons = is_list and name == "mul"
                    outcomes.append(
                        (after, Grown(list, after.ir(result)) if is_pythons else result)
                    )
    return outcomes


def equal_to_made(path: Path, value: Value, made: object) -> Outcomes:
    """Compare a value with a tuple, a list, a dict or bytes that the handler has."""
    kinds = {tuple: TUPLE, bytes: BYTES, LocalList: LIST, Table: DICT}
    kind = next((bit for base, bit in kinds.items() if isinstance(made, base)), LIST | DICT)
    outcomes: Outcomes = []
    for side, is_alike in path.split(value, kind):
        if not is_alike:
            outcomes.append((side, False))
        elif kind == TUPLE and storage.is_exact(side, made):
            held = storage.hold_value(side, made)
            outcomes += _outcomes([it.call(models.equal, value, other) for it, other in held])
        else:
            outcomes += _in_python(side, ANY_BOOL, operator.eq, value, made)
    return outcomes


def unpack(path: Path, value: Value, count: int) -> list[tuple[Path, tuple[object, ...] | None]]:
    """The items of a list, a tuple or a byte array, where there are so many, and else None."""
    found: list[tuple[Path, tuple[object, ...] | None]] = []
    for measured, size in length(path, value):
        for side, fits in measured.sides(measured.compare("eq", size, count)):

            def item(path: Path, position: object) -> Outcomes:
                return path.call(models.item_at, value, position)

            found += each_of(side, range(count), item) if fits else [(side, None)]
    return found


# Names.


def _name(path: Path, key: object) -> str | Value | None:
    """A key that the code itself has, and that a shape can therefore have."""
    key = path.settle(key)
    if isinstance(key, Value) and key.fact.types == TEXT and path.lifting.is_given(key):
        return key
    return key if type(key) is str else None


def _look_up(path: Path, table: Any, key: object, /) -> Outcomes:
    name = _name(path, key)
    if name is None:
        return path.call(tables.look_up, table, key)
    if isinstance(name, Value):
        return [(path, path.perform(machine.GetChosenField(tables.OPTIONAL, name, table, True)))]
    return [(path, path.perform(GetField(name, tables.OPTIONAL, table, True)))]


def _store(path: Path, table: Any, key: object, value: object, /) -> Outcomes:
    name = _name(path, key)
    if name is None:
        return path.call(tables.store, table, key, value)
    if isinstance(name, Value):
        path.perform(machine.SetChosenField(name, table, path.ir(value), True))
    else:
        path.perform(SetField(name, table, path.ir(value), True))
    return [(path, None)]


# Methods.


def _method(python: Any, model: Callable[..., object], seeks: bool = False) -> Primitive:
    """A value that may be of several kinds meets each one's method, whose arguments may not fit."""

    def call(path: Path, receiver: object, /, *args: object, **keywords: object) -> Outcomes:
        if isinstance(receiver, Grown):
            return _on_grown(path, receiver, python, args, keywords)
        if not isinstance(receiver, Value):
            raise unreadable(receiver)
        if seeks and args and not _is_storable(path, args[0]):
            fact = _NONE if python is List.remove else sequences.COUNT
            return _in_python(path, fact, python, receiver, *args, **keywords)
        start = Block()
        try:
            if python is Dict.update:
                outcomes = _update(path.at(start), receiver, *args, **keywords)
            else:
                sides = path.at(start).split(receiver, LIST, BYTES)
                called = [it.call(model, receiver, *args, **keywords) for it, _ in sides]
                outcomes = _outcomes(called)
        except WrongArguments as wrong:
            if wrong.signature is not signature_of(model):
                raise
            return path.redo(python, receiver, *args, **keywords)
        path.go_to(start)
        return outcomes

    return call


def _on_grown(path: Path, grown: Grown, python: Any, args: Any, keywords: Any) -> Outcomes:
    adds = python in (List.append, List.extend, List.insert)
    if adds and grown.items is not ANY_VALUE:
        raise Declined("this adds to a list that a method of text made", "make a List of it first")
    if python is List.sort:
        return path.call(python, grown.value, *args, **keywords)
    outcomes = exactly(path, lambda: path.call(python, grown.value, *args, **keywords))
    if python.__name__ == "copy":
        return [(it, Grown(grown.kind, it.ir(made), grown.items)) for it, made in outcomes]
    return outcomes


def _view(part: str) -> Primitive:
    def view(path: Path, table: object, /) -> Outcomes:
        return [(path, DictView(part, table.value if isinstance(table, Grown) else path.ir(table)))]

    return view


def _fail(path: Path, kind: Any, function: Any, /, *args: object) -> Outcomes:
    return path.redo_raising(kind, function, *args)


def _extend_bytes(path: Path, array: object, values: object, /) -> Outcomes:
    if not isinstance(values, (Stream, Items, Range, range, LocalList)):
        return path.call(models.extend, array, values)
    made = _to_bytes(path, values)  # it takes all of them or none
    return _outcomes([it.call(models.extend, array, more) for it, more in made])


def _on_bytes(python: Any, fact: Fact) -> Primitive:
    return lambda path, /, *args, **named: _in_python(path, fact, python, *args, **named)


_LIST_METHODS = "append extend insert pop clear reverse copy"
_DICT_METHODS = "get setdefault pop popitem clear update copy"
_SEARCHES = [(kind, name) for kind in (Growable, tuple) for name in ("index", "count")]

PRIMITIVES: dict[object, Primitive] = {
    List: to_list,
    Dict: to_dict,
    ByteArray: _to_bytes,
    sorted: to_sorted,
    hold: storage.hold_value,
    **{
        (method := getattr(kind, name)): _method(method, getattr(module, name))
        for kind, module, names in [(Growable, models, _LIST_METHODS), (Dict, dicts, _DICT_METHODS)]
        for name in names.split()
    },
    **{
        (method := getattr(kind, name)): _method(method, getattr(models, name), seeks=True)
        for kind, name in [*_SEARCHES, (Growable, "remove")]
    },
    ByteArray.extend: _extend_bytes,
    List.sort: _method(List.sort, models.sort),
    ByteArray.decode: _on_bytes(ByteArray.decode, ANY_TEXT),
    **{getattr(Dict, part): _view(part) for part in ("keys", "values", "items")},
    dicts.look_up: _look_up,
    dicts.store: _store,
    models.fail: _fail,
    models.in_python: _in_python,
    models.merged: lambda path, function, /, *args: merge_outcomes(path.call(function, *args)),
    models.empty_list: to_list,
    models.exactly_listed: _exact_list,
}
