"""Statements. Each takes a path and gives the paths that come out of it."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from translator.ir.graph import Block
from translator.lift import attributes
from translator.lift.branching import SHORT_LOOP
from translator.lift.builtins import containers, iteration, operators
from translator.lift.declined import Declined
from translator.lift.merging import merge, thin
from translator.lift.path import RESULT, Path
from translator.lift.syntax import expressions, generators, patterns, raising
from translator.lift.syntax.catching import Clause, throw
from translator.lift.syntax.loops import lift_loop
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.targets import Assignment
from translator.lift.syntax.trees import ast, walk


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
            outcomes = [it for path, f in outcomes for it in path.call(decorator, f)]
        for path, function in outcomes:
            scope.store(path, node.name, function)
            paths.append(path)
    return paths


# Assignment


def _assignment(scope: Scope) -> Assignment:
    return Assignment(scope, expressions.evaluate_all)


def _assign(path: Path, node: ast.Assign | ast.AnnAssign, scope: Scope) -> list[Path]:
    if node.value is None:
        return [path]
    targets: list[ast.expr] = node.targets if isinstance(node, ast.Assign) else [node.target]
    return [
        after
        for path, value in expressions.evaluate(path, node.value, scope)
        for after in _assignment(scope).assign_each(path, targets, (value,) * len(targets))
    ]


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
        places = [place for it in paths for place in _assignment(scope).place(it, target)]
        paths = [it for start, place in places for it, _ in containers.delete_item(start, *place)]
    return paths


def _augment(path: Path, node: ast.AugAssign, scope: Scope) -> list[Path]:
    target, paths = node.target, []
    for start, place in _assignment(scope).place(path, target):
        if isinstance(target, ast.Attribute):
            olds = attributes.get_attribute(start, place[0], target.attr)
        elif isinstance(target, ast.Subscript):
            olds = containers.get_item(start, *place)
        else:
            olds = [(start, scope.load(start, target.id))]
        for before, old in olds:
            for middle, operand in expressions.evaluate(before, node.value, scope):
                for after, new in operators.in_place(middle, type(node.op), old, operand):
                    paths += _assignment(scope).store(after, target, place, new)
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
        return _loop_body(_assignment(scope).assign(path, node.target, item), node, scope)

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
    for _ in range(SHORT_LOOP + 1):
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


# Exceptions


def _try(path: Path, node: ast.Try, scope: Scope) -> list[Path]:
    if not node.finalbody:
        return _except(path, node, scope)
    clause = Clause((BaseException,), uses_exception=True)
    paths = _inside(path, [clause], lambda: _except(path, node, scope))
    finished = []
    for arrival, exception in clause.arrivals():
        for after in run([arrival], node.finalbody, scope):
            if after.exit:
                finished.append(after)
            else:
                throw(after, exception)
    for each in paths:
        exit, each.exit = each.exit, ""
        each.state[clause] = each.state.pop(RESULT, None)
        for after in run([each], node.finalbody, scope):
            result = after.state.pop(clause)
            if not after.exit:
                after.exit = exit
                after.state.update({RESULT: result} if exit == "return" else {})
            finished.append(after)
    return finished


def _inside(path: Path, clauses: list[Clause], lift: Callable[[], list[Path]]) -> list[Path]:
    catchers = path.lifting.catchers
    outer, catchers.clauses = catchers.clauses, clauses + catchers.clauses
    try:
        return lift()
    finally:
        catchers.clauses = outer


def _except(path: Path, node: ast.Try, scope: Scope) -> list[Path]:
    clauses = [_clause(path, handler, scope) for handler in node.handlers]
    tried = _inside(path, clauses, lambda: run([path], node.body, scope))
    paths = run([it for it in tried if not it.exit], node.orelse, scope)
    paths += [it for it in tried if it.exit and it not in paths]
    handling = path.lifting.catchers.handling
    for handler, clause in zip(node.handlers, clauses, strict=True):
        for arrival, exception in clause.arrivals():
            if handler.name:
                scope.store(arrival, handler.name, exception)
            handling.append(exception)
            try:
                handled = run([arrival], handler.body, scope)
            finally:
                handling.pop()
            for each in handled:
                each.state.pop((scope, handler.name), None)
            paths += handled
    return paths


def _clause(path: Path, handler: ast.ExceptHandler, scope: Scope) -> Clause:
    named: object = BaseException
    if handler.type is not None:
        outcomes = expressions.evaluate(path, handler.type, scope)
        named = outcomes[0][1] if len(outcomes) == 1 and outcomes[0][0] is path else None
    classes = named if isinstance(named, tuple) else (named,)
    if not all(isinstance(it, type) and issubclass(it, BaseException) for it in classes):
        raise Declined("`except` needs classes of exception, known in advance", "name the classes")
    raises_again = any(isinstance(it, ast.Raise) and not it.exc for it in walk(*handler.body))
    return Clause(classes, bool(handler.name) or raises_again)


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
    ast.Try: _try,
    ast.Raise: raising.lift_raise,
}
_KEYWORDS: dict[type[ast.stmt], str] = {
    ast.AsyncFunctionDef: "async def",
    ast.ClassDef: "class",
    ast.TryStar: "except*",
}
