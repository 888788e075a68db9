"""Statements. Each takes a path and gives the paths that come out of it."""

from __future__ import annotations

import sys

from interp.heap.sequences import List
from translator.ir.facts import ANY_LIST, LIST, TUPLE
from translator.ir.graph import Block, Value
from translator.lift import attributes, calls
from translator.lift.builtins import containers, iteration, operators
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.merging import merge, thin
from translator.lift.path import RESULT, Path
from translator.lift.symbols import Grown, Items, LocalList, Stream
from translator.lift.syntax import catching, expressions, generators, patterns, raising
from translator.lift.syntax.loops import lift_loop
from translator.lift.syntax.trees import ast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from translator.lift.syntax.scopes import Scope


def run(paths: list[Path], body: list[ast.stmt], scope: Scope) -> list[Path]:
    left = []
    for node in body:
        paths = [after for path in thin(paths) for after in _execute(path, node, scope)]
        left += [path for path in paths if path.exit]
        paths = [path for path in paths if not path.exit]
    return paths + left


def _execute(path: Path, node: ast.stmt, scope: Scope) -> list[Path]:
    try:
        if type(node) not in _STATEMENTS:
            word = _KEYWORDS.get(type(node), type(node).__name__.lower())
            raise Declined(f"`{word}` cannot be compiled")
        return _STATEMENTS[type(node)](path, node, scope)
    except Declined as declined:
        scope.locate(declined, node.lineno)
        raise


def _expression(path: Path, node: ast.Expr, scope: Scope) -> list[Path]:
    if isinstance(node.value, (ast.Yield, ast.YieldFrom)):
        return generators.lift_yield(path, node.value, scope)
    return [path for path, _ in expressions.evaluate(path, node.value, scope)]


def _import(path: Path, node: ast.Import | ast.ImportFrom, scope: Scope) -> list[Path]:
    """Of a module that is loaded already, so that nothing is run."""
    for alias in node.names:
        name = (
            alias.name if isinstance(node, ast.Import) else "." * node.level + (node.module or "")
        )
        if name not in sys.modules:
            reason = f"this `import` may be the first of {name}"
            raise Declined(reason, "import it at the top of the file")
        found: object = sys.modules[name]
        if isinstance(node, ast.ImportFrom):
            ((_, found),) = attributes.get_attribute(path, found, alias.name)
        elif not alias.asname:
            found = sys.modules[name.partition(".")[0]]
        scope.store(path, alias.asname or alias.name.partition(".")[0], found)
    return [path]


def _return(path: Path, node: ast.Return, scope: Scope) -> list[Path]:
    outcomes = expressions.evaluate(path, node.value, scope) if node.value else [(path, None)]
    for path, value in outcomes:
        path.state[RESULT] = value
        path.exit = "return"
    return [path for path, _ in outcomes]


def _leave(path: Path, node: ast.Break | ast.Continue, scope: Scope) -> list[Path]:
    path.exit = "break" if isinstance(node, ast.Break) else "continue"
    return [path]


def _define(path: Path, node: ast.FunctionDef, scope: Scope) -> list[Path]:
    paths = []
    for before, decorators in expressions.evaluate_all(path, node.decorator_list, scope):
        outcomes = expressions.make_closure(before, node, scope)
        for decorator in reversed(decorators):
            outcomes = [it for path, f in outcomes for it in calls.call(path, decorator, f)]
        for path, function in outcomes:
            scope.store(path, node.name, function)
            paths.append(path)
    return paths


# Assignment


def _assign(path: Path, node: ast.Assign | ast.AnnAssign, scope: Scope) -> list[Path]:
    if node.value is None:
        return [path]
    targets: list[ast.expr] = node.targets if isinstance(node, ast.Assign) else [node.target]
    return [
        after
        for path, value in expressions.evaluate(path, node.value, scope)
        for after in _assign_each(path, targets, (value,) * len(targets), scope)
    ]


def _assign_each(
    path: Path, targets: list[ast.expr], values: tuple[object, ...], scope: Scope
) -> list[Path]:
    paths = [path]
    for target, value in zip(targets, values, strict=True):
        paths = [after for path in thin(paths) for after in assign(path, target, value, scope)]
    return paths


def assign(path: Path, target: ast.expr, value: object, scope: Scope) -> list[Path]:
    if isinstance(target, (ast.Tuple, ast.List)):
        return _unpack(path, target.elts, value, scope)
    return [
        after
        for path, place in _place(path, target, scope)
        for after in _store(path, target, place, value, scope)
    ]


def _place(path: Path, target: ast.expr, scope: Scope) -> list[tuple[Path, tuple[object, ...]]]:
    """Evaluate the parts of a target, which `+=` must do only once."""
    parts = [getattr(target, field) for field in ("value", "slice") if field in target._fields]
    return expressions.evaluate_all(path, parts, scope)


def _store(
    path: Path, target: ast.expr, place: tuple[object, ...], value: object, scope: Scope
) -> list[Path]:
    if isinstance(target, ast.Name):
        scope.store(path, target.id, value)
        return [path]
    if isinstance(target, ast.Attribute):
        outcomes = attributes.set_attribute(path, place[0], target.attr, value)
    else:
        outcomes = containers.set_item(path, place[0], place[1], value)
    return [path for path, _ in outcomes]


def _unpack(path: Path, targets: list[ast.expr], value: object, scope: Scope) -> list[Path]:
    star = next((at for at, each in enumerate(targets) if isinstance(each, ast.Starred)), None)
    plain = [each.value if isinstance(each, ast.Starred) else each for each in targets]
    if isinstance(value, (Value, Grown)) and star is None:
        return _unpack_value(path, plain, value, scope)
    paths = []
    for after, items in iteration.collect(path, value):
        assert isinstance(items, tuple)
        if star is not None and len(items) >= len(targets) - 1:
            end = len(items) - (len(targets) - 1 - star)
            items = (*items[:star], after.new_list(items[star:end]), *items[end:])
        if len(items) == len(targets):
            paths += _assign_each(after, plain, items, scope)
        elif isinstance(value, (Items, Stream)):
            raise Declined("the number of items is not that of the targets", "make them the same")
        else:
            given = value if isinstance(value, LocalList) else items
            after.redo(_unpack_wrongly, given, len(targets), star)
    return paths


def _unpack_value(
    path: Path, targets: list[ast.expr], given: Value | Grown, scope: Scope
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
            paths += _assign_each(after, targets, row, scope)
    return paths


def _listed(items: Any, count: int) -> List:
    _unpack_wrongly(items, count, None)
    return List(items)


def _unpack_wrongly(items: object, count: int, star: int | None) -> None:
    targets = ", ".join("*_" if at == star else "_" for at in range(count))
    exec(f"[{targets}] = items", {"items": items})


def _delete(path: Path, node: ast.Delete, scope: Scope) -> list[Path]:
    paths = [path]
    for target in node.targets:
        if isinstance(target, ast.Name):
            for each in paths:
                scope.load(each, target.id)
                del each.state[scope.owner(target.id), target.id]
            continue
        if not isinstance(target, ast.Subscript):
            reason = "`del` can be compiled only for an item or a variable"
            raise Declined(reason, "assign None instead")
        places = [place for it in paths for place in _place(it, target, scope)]
        paths = [it for start, place in places for it, _ in containers.delete_item(start, *place)]
    return paths


def _augment(path: Path, node: ast.AugAssign, scope: Scope) -> list[Path]:
    target, paths = node.target, []
    for start, place in _place(path, target, scope):
        if isinstance(target, ast.Attribute):
            olds = attributes.get_attribute(start, place[0], target.attr)
        elif isinstance(target, ast.Subscript):
            olds = containers.get_item(start, *place)
        else:
            olds = [(start, scope.load(start, target.id))]
        for before, old in olds:
            for middle, operand in expressions.evaluate(before, node.value, scope):
                for after, new in operators.in_place(middle, type(node.op), old, operand):
                    paths += _store(after, target, place, new, scope)
    return paths


# Control


def _if(path: Path, node: ast.If, scope: Scope) -> list[Path]:
    if_true, if_false = expressions.test([path], node.test, scope)
    return run(if_true, node.body, scope) + run(if_false, node.orelse, scope)


def _assert(path: Path, node: ast.Assert, scope: Scope) -> list[Path]:
    if not __debug__:
        return [path]
    if_true, if_false = expressions.test([path], node.test, scope)
    for failed in if_false:
        raising.lift_failed_assertion(failed, node, scope)
    return if_true


def _match(path: Path, node: ast.Match, scope: Scope) -> list[Path]:
    paths = []
    for start, subject in expressions.evaluate(path, node.subject, scope):
        waiting = [start]
        for case in node.cases:
            matched, waiting = patterns.match(thin(waiting), case.pattern, subject, scope)
            if case.guard:
                matched, refused = expressions.test(matched, case.guard, scope)
                waiting += refused
            paths += run(matched, case.body, scope)
        paths += waiting
    return paths


def _for(path: Path, node: ast.For, scope: Scope) -> list[Path]:
    def body(path: Path, item: object) -> list[Path]:
        return _loop_body(assign(path, node.target, item, scope), node, scope)

    iterables = expressions.evaluate(path, node.iter, scope)
    paths = [after for path, each in iterables for after in iteration.iterate(path, each, body)]
    return _after_loop(paths, node, scope)


def _while(path: Path, node: ast.While, scope: Scope) -> list[Path]:
    def turn(path: Path) -> tuple[list[Path], list[Path]]:
        if_true, if_false = expressions.test([path], node.test, scope)
        paths = _loop_body(if_true, node, scope)
        return merge([it for it in paths if not it.exit]), if_false + [
            it for it in paths if it.exit
        ]

    start = Block()
    paths = _unroll_while(path.at(start), node, scope)
    if paths is None:
        paths = lift_loop(path, turn, {})
    else:
        path.go_to(start)
    return _after_loop(paths, node, scope)


def _unroll_while(path: Path, node: ast.While, scope: Scope) -> list[Path] | None:
    """Unroll a loop whose test is known every time, and soon false."""
    if isinstance(node.test, ast.Constant):
        return None
    paths = [path]
    left: list[Path] = []
    for _ in range(iteration.SHORT_LOOP + 1):
        if_true, if_false = expressions.test(merge(paths), node.test, scope)
        if not if_true:
            return if_false + left
        if if_false:
            break
        paths = _loop_body(if_true, node, scope)
        left += [path for path in paths if path.exit]
        paths = [path for path in paths if not path.exit]
    return None


def _loop_body(paths: list[Path], node: ast.For | ast.While, scope: Scope) -> list[Path]:
    paths = run(paths, node.body, scope)
    for path in paths:
        if path.exit == "continue":
            path.exit = ""
    return paths


def _after_loop(paths: list[Path], node: ast.For | ast.While, scope: Scope) -> list[Path]:
    finished = [path for path in paths if not path.exit]
    left = [path for path in paths if path.exit]
    for path in left:
        if path.exit == "break":
            path.exit = ""
    return run(finished, node.orelse, scope) + left


_STATEMENTS: dict[type[ast.stmt], Callable[[Path, Any, Scope], list[Path]]] = {
    ast.Expr: _expression,
    ast.Pass: lambda path, node, scope: [path],
    ast.Nonlocal: lambda path, node, scope: [path],
    ast.Import: _import,
    ast.ImportFrom: _import,
    ast.Return: _return,
    ast.Break: _leave,
    ast.Continue: _leave,
    ast.FunctionDef: _define,
    ast.Assign: _assign,
    ast.AnnAssign: _assign,
    ast.AugAssign: _augment,
    ast.If: _if,
    ast.Assert: _assert,
    ast.Match: _match,
    ast.For: _for,
    ast.While: _while,
    ast.Delete: _delete,
    ast.Try: lambda path, node, scope: catching.lift_try(path, node, scope),
    ast.Raise: lambda path, node, scope: raising.lift_raise(path, node, scope),
}
_KEYWORDS: dict[type[ast.stmt], str] = {
    ast.AsyncFunctionDef: "async def",
    ast.ClassDef: "class",
    ast.TryStar: "except*",
}
