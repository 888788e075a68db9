"""The targets of an assignment, a loop or a comprehension."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from interp.heap.sequences import List
from translator.ir.facts import ANY_LIST, LIST, TUPLE
from translator.ir.graph import Value
from translator.lift import attributes
from translator.lift.builtins import containers, iteration
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.merging import thin
from translator.lift.path import Path
from translator.lift.symbols import Grown, Items, LocalList, Stream
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.trees import ast

Rows = list[tuple[Path, tuple[object, ...]]]


class Assignment:
    """A target may have expressions in it, and a comprehension has targets. So `evaluate_all` is
    given to this, and not imported."""

    def __init__(self, scope: Scope, evaluate_all: Callable[..., Rows]) -> None:
        self._scope = scope
        self._evaluate_all = evaluate_all

    def assign_each(
        self, path: Path, targets: list[ast.expr], values: tuple[object, ...]
    ) -> list[Path]:
        paths = [path]
        for target, value in zip(targets, values, strict=True):
            paths = [after for path in thin(paths) for after in self.assign(path, target, value)]
        return paths

    def assign(self, path: Path, target: ast.expr, value: object) -> list[Path]:
        if isinstance(target, (ast.Tuple, ast.List)):
            return self._unpack(path, target.elts, value)
        return [
            after
            for path, place in self.place(path, target)
            for after in self.store(path, target, place, value)
        ]

    def place(self, path: Path, target: ast.expr) -> Rows:
        """Evaluate the parts of a target, which `+=` must do only once."""
        parts = [getattr(target, field) for field in ("value", "slice") if field in target._fields]
        return self._evaluate_all(path, parts, self._scope)

    def store(
        self, path: Path, target: ast.expr, place: tuple[object, ...], value: object
    ) -> list[Path]:
        if isinstance(target, ast.Name):
            self._scope.store(path, target.id, value)
            return [path]
        if isinstance(target, ast.Attribute):
            outcomes = attributes.set_attribute(path, place[0], target.attr, value)
        else:
            outcomes = containers.set_item(path, place[0], place[1], value)
        return [path for path, _ in outcomes]

    def _unpack(self, path: Path, targets: list[ast.expr], value: object) -> list[Path]:
        star = next((at for at, each in enumerate(targets) if isinstance(each, ast.Starred)), None)
        plain = [each.value if isinstance(each, ast.Starred) else each for each in targets]
        if isinstance(value, (Value, Grown)) and star is None:
            return self._unpack_value(path, plain, value)
        paths = []
        for after, items in iteration.collect(path, value):
            assert isinstance(items, tuple)
            if star is not None and len(items) >= len(targets) - 1:
                end = len(items) - (len(targets) - 1 - star)
                items = (*items[:star], after.new_list(items[star:end]), *items[end:])
            if len(items) == len(targets):
                paths += self.assign_each(after, plain, items)
            elif isinstance(value, (Items, Stream)):
                raise Declined(
                    "the number of items is not that of the targets", "make them the same"
                )
            else:
                given = value if isinstance(value, LocalList) else items
                after.redo(_unpack_wrongly, given, len(targets), star)
        return paths

    def _unpack_value(
        self, path: Path, targets: list[ast.expr], given: Value | Grown
    ) -> list[Path]:
        value, count, paths = given.value if isinstance(given, Grown) else given, len(targets), []
        for side, kind in path.split(value, TUPLE, LIST):
            items = value if kind else side.call_python(_listed, ANY_LIST, given, count)
            for after, row in heap.unpack(side, items, count):
                if row is None:
                    after.redo_raising(ValueError, _unpack_wrongly, given, count, None)
                    continue
                if isinstance(given, Grown):
                    for item in row:
                        after.builder.learn(after.ir(item), given.items)
                paths += self.assign_each(after, targets, row)
        return paths


def _listed(items: Any, count: int) -> List:
    _unpack_wrongly(items, count, None)
    return List(items)


def _unpack_wrongly(items: object, count: int, star: int | None) -> None:
    targets = ", ".join("*_" if at == star else "_" for at in range(count))
    exec(f"[{targets}] = items", {"items": items})
