"""Loops over a value: text, a list, a tuple, a byte array or a dict."""

from __future__ import annotations

from collections.abc import Callable

from translator.ir.facts import BYTES, DICT, LIST, TEXT, TUPLE, Fact, integer
from translator.ir.graph import Value
from translator.ir.intrinsics import sequences, tables, text
from translator.ir.ops import TextLength
from translator.lift.branching import each_of
from translator.lift.declined import Declined
from translator.lift.kit import containers, dict_models, sequence_models
from translator.lift.merging import merge
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import Body, DictView, Grown
from translator.lift.syntax.loops import lift_loop

_INDEXED = (LIST, TEXT, TUPLE, BYTES)
_TURNS = TextLength.result.high


def walk(path: Path, iterable: object, body: Body, is_backward: bool = False) -> list[Path]:
    if isinstance(iterable, DictView):
        return _entries(path, iterable, body, is_backward)
    if isinstance(iterable, Grown):
        return walk(path, iterable.value, _knowing(iterable.items, body), is_backward)
    value, paths = path.ir(iterable), []
    for side, kind in path.split(value, *_INDEXED, DICT):
        if kind == DICT:
            paths += _entries(side, DictView("keys", value), body, is_backward)
        elif kind:
            paths += _items(side, [value], lambda path, row: body(path, row[0]), is_backward)  # type: ignore[index]
        else:
            side.redo_raising(TypeError, reversed if is_backward else iter, value)
    return paths


def walk_together(path: Path, iterables: tuple[object, ...], body: Body) -> list[Path]:
    """As `zip` does."""
    values = [it.value if isinstance(it, Grown) else it for it in iterables]
    known = [it for it in values if isinstance(it, Value) and path.fact(it).types in _INDEXED]
    if len(known) < len(values):
        remedy = "check that each is a List, or loop over a range"
        raise Declined("`zip` needs sequences of known kinds, or else of known lengths", remedy)
    return _items(path, known, body, False)


def _knowing(fact: Fact, body: Body) -> Body:
    def visit(path: Path, item: object) -> list[Path]:
        path.builder.learn(path.ir(item), fact)
        return body(path, path.settle(item))

    return visit


def _length(path: Path, value: Value) -> Value:
    ((_, count),) = containers.length(path, value)
    return path.ir(count)


def _items(path: Path, columns: list[Value], body: Body, is_backward: bool) -> list[Path]:
    """The length is read on every turn, since the body may change it."""
    counter = object()
    path.state[counter] = path.builder.add(_length(path, columns[0]), -1) if is_backward else 0

    def turn(path: Path) -> tuple[list[Path], list[Path]]:
        position, leaving = path.ir(path.state[counter]), []
        for bound in [None] * is_backward + columns:
            test = ("lt", _length(path, bound)) if bound else ("ge", 0)
            sides = path.sides(path.compare(test[0], position, test[1]))
            leaving += [side for side, holds in sides if not holds]
            if not sides[0][1]:
                return [], leaving

        def item(path: Path, column: object) -> Outcomes:
            if path.fact(column).types == TEXT:
                return path.call(text.character, column, position)
            return path.call(sequence_models.item_at, column, position)

        paths = [after for it, row in each_of(path, columns, item) for after in body(it, row)]
        again = merge([it for it in paths if not it.exit])
        for each in again:
            each.state[counter] = each.builder.add(position, -1 if is_backward else 1)
        return again, leaving + [it for it in paths if it.exit]

    paths = lift_loop(path, turn, {(counter, 0): integer(-is_backward, _TURNS)}, sequences.LONGEST)
    for each in paths:
        del each.state[counter]
    return paths


def _entries(path: Path, view: DictView, body: Body, is_backward: bool) -> list[Path]:
    table = view.table

    def ask(path: Path, function: Callable[..., object], *args: object) -> Value:
        ((_, result),) = path.call(function, *args)
        return path.ir(result)

    size, removals = ask(path, tables.size, table), ask(path, tables.removals, table)
    cursor = ask(path, tables.new_cursor, table, is_backward)

    def turn(path: Path) -> tuple[list[Path], list[Path]]:
        (path, _), (done, _) = path.sides(ask(path, tables.advance, cursor, table))
        key, value = (ask(path, it, cursor, table) for it in (tables.key_at, tables.value_at))
        paths = body(path, {"keys": key, "values": value, "items": (key, value)}[view.part])
        again = [
            after
            for it in merge([it for it in paths if not it.exit])
            for after, _ in it.call(dict_models.check_unchanged, table, size, removals)
        ]
        return again, [done, *(it for it in paths if it.exit)]

    return lift_loop(path, turn, {}, sequences.LONGEST)
