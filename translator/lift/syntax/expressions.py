"""Expressions. Each takes a path and gives the outcomes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from translator.ir.graph import Block
from translator.lift import attributes
from translator.lift.builtins import comparisons, containers, iteration, operators, text
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.merging import thin, thin_outcomes
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Arguments,
    Body,
    Closure,
    Keywords,
    Stream,
    Super,
    Table,
    is_plain,
    is_scalar,
    unreadable,
)
from translator.lift.syntax import targets
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.trees import Definition, ast, names_in


def evaluate(path: Path, node: ast.expr, scope: Scope) -> Outcomes:
    try:
        path.lifting.spend()
        if type(node) not in _EXPRESSIONS:
            raise Declined("this kind of expression cannot be compiled", "use a tuple")
        outcomes = thin_outcomes(_EXPRESSIONS[type(node)](path, node, scope))
    except Declined as declined:
        scope.locate(declined, node.lineno)
        raise
    return [(path, path.settle(value)) for path, value in outcomes]


def evaluate_all(
    path: Path, nodes: Sequence[ast.expr | None], scope: Scope
) -> list[tuple[Path, Arguments]]:
    """Evaluate from left to right, spreading what is starred."""
    rows: list[tuple[Path, Arguments]] = [(path, ())]
    for node in nodes:
        longer: Outcomes = [
            (after, row + more) for path, row in rows for after, more in _spread(path, node, scope)
        ]
        rows = _rows(thin_outcomes(longer))
    return rows


def _spread(path: Path, node: ast.expr | None, scope: Scope) -> list[tuple[Path, Arguments]]:
    if node is None:
        return [(path, (None,))]
    if isinstance(node, ast.Starred):
        return _rows(_apply(path, [node.value], scope, iteration.collect))
    return [(path, (value,)) for path, value in evaluate(path, node, scope)]


def _rows(outcomes: Outcomes) -> list[tuple[Path, Arguments]]:
    return [(path, row) for path, row in outcomes if isinstance(row, tuple)]


def _apply(
    path: Path, nodes: Sequence[ast.expr | None], scope: Scope, function: Callable[..., Outcomes]
) -> Outcomes:
    rows = evaluate_all(path, nodes, scope)
    return [each for path, row in rows for each in function(path, *map(path.settle, row))]


# Conditions


def test(paths: list[Path], node: ast.expr, scope: Scope) -> tuple[list[Path], list[Path]]:
    """The paths on which a condition is true, and those on which it is false."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return test(paths, node.operand, scope)[::-1]
    if isinstance(node, ast.BoolOp):
        is_or = isinstance(node.op, ast.Or)
        decided: list[Path] = []
        for operand in node.values:
            if_true, if_false = test(thin(paths), operand, scope)
            decided += if_true if is_or else if_false
            paths = if_false if is_or else if_true
        return (decided, paths) if is_or else (paths, decided)
    sides = [
        side
        for start in paths
        for path, value in evaluate(start, node, scope)
        for side in comparisons.branch(path, value)
    ]
    return [path for path, holds in sides if holds], [path for path, holds in sides if not holds]


def _conditional(path: Path, node: ast.IfExp, scope: Scope) -> Outcomes:
    arms = zip(test([path], node.test, scope), (node.body, node.orelse), strict=True)
    return [each for paths, arm in arms for path in paths for each in evaluate(path, arm, scope)]


def _boolean(path: Path, node: ast.BoolOp, scope: Scope) -> Outcomes:
    decided: Outcomes = []
    outcomes = evaluate(path, node.values[0], scope)
    for operand in node.values[1:]:
        waiting = []
        for before, value in outcomes:
            for side, holds in comparisons.branch(before, value):
                if holds == isinstance(node.op, ast.Or):
                    decided.append((side, value))
                else:
                    waiting.append(side)
        outcomes = [each for path in thin(waiting) for each in evaluate(path, operand, scope)]
    return decided + outcomes


def _compare(path: Path, node: ast.Compare, scope: Scope) -> Outcomes:
    results: Outcomes = []
    lefts = evaluate(path, node.left, scope)
    for index, (relation, operand) in enumerate(zip(node.ops, node.comparators, strict=True)):
        if isinstance(operand, ast.Set) and isinstance(relation, (ast.In, ast.NotIn)):
            operand = ast.Tuple(operand.elts, ast.Load(), lineno=operand.lineno)
        tests = [
            (after, holds, right)
            for before, left in lefts
            for middle, right in evaluate(before, operand, scope)
            for after, holds in comparisons.compare(middle, type(relation), left, right)
        ]
        if index == len(node.ops) - 1:
            return results + [(path, holds) for path, holds, _ in tests]
        sides = [(side, right) for path, holds, right in tests for side in path.sides(holds)]
        results += [(path, False) for (path, holds), _ in sides if not holds]
        lefts = [(path, right) for (path, holds), right in sides if holds]
    return results


# Operators and displays


def _binary(path: Path, node: ast.BinOp, scope: Scope) -> Outcomes:
    rows = evaluate_all(path, [node.left, node.right], scope)
    name = operators.BINARY[type(node.op)]
    return [each for path, (a, b) in rows for each in operators.binary(path, name, a, b)]


def _unary(path: Path, node: ast.UnaryOp, scope: Scope) -> Outcomes:
    name = operators.UNARY[type(node.op)]
    return _apply(path, [node.operand], scope, lambda path, it: operators.unary(path, name, it))


def _attribute(path: Path, node: ast.Attribute, scope: Scope) -> Outcomes:
    owners = evaluate(path, node.value, scope)
    return [each for path, it in owners for each in attributes.get_attribute(path, it, node.attr)]


def _subscript(path: Path, node: ast.Subscript, scope: Scope) -> Outcomes:
    return _apply(path, [node.value, node.slice], scope, containers.get_item)


def _slice(path: Path, node: ast.Slice, scope: Scope) -> Outcomes:
    rows = evaluate_all(path, [node.lower, node.upper, node.step], scope)
    return [(path, slice(*row)) for path, row in rows]


def _list(path: Path, node: ast.List, scope: Scope) -> Outcomes:
    def make() -> Outcomes:
        rows = evaluate_all(path, node.elts, scope)
        if path.lifting.growth.is_here:
            return [each for it, row in rows for each in heap.grown_list(it, row)]
        return [(it, it.new_list(row)) for it, row in rows]

    return path.lifting.growth.at(node, make)


def _dict(path: Path, node: ast.Dict, scope: Scope) -> Outcomes:
    parts = [part for pair in zip(node.keys, node.values, strict=True) for part in pair]
    outcomes: Outcomes = []
    for side, row in evaluate_all(path, parts, scope):
        pairs: list[tuple[object, object]] = []
        for written, key, value in zip(node.keys, row[::2], row[1::2], strict=True):
            if written is None and not isinstance(value, Table):
                raise Declined("`**` needs a dict whose keys are constants", "use `update`")
            pairs += (
                value.entries.items()
                if isinstance(value, Table) and not written
                else [(key, value)]
            )
        outcomes += _make_dict(side, node, tuple(pairs))
    return outcomes


def _make_dict(path: Path, site: ast.expr, pairs: Any) -> Outcomes:
    def make() -> Outcomes:
        is_changed = path.lifting.growth.is_here and all(is_scalar(value) for _, value in pairs)
        if is_changed or not all(is_plain(key) for key, _ in pairs):
            return heap.grown_dict(path, pairs)
        table = Table(dict(pairs))
        table.site = site
        return [(path, table)]

    return path.lifting.growth.at(site, make)


def _dict_comprehension(path: Path, node: ast.DictComp, scope: Scope) -> Outcomes:
    pair = ast.Tuple([node.key, node.value], ast.Load(), lineno=node.lineno)
    streams = _generator(path, ast.GeneratorExp(pair, node.generators), scope)
    outcomes: Outcomes = []
    for side, stream in streams:
        start = Block()
        try:
            rows = _rows(iteration.collect(side.at(start), stream))
        except Declined:
            rows = []
        if len(rows) == 1:
            side.go_to(start)
            outcomes += _make_dict(rows[0][0], node, rows[0][1])
        else:
            outcomes += heap.grown_dict(side, stream)
    return outcomes


def _walrus(path: Path, node: ast.NamedExpr, scope: Scope) -> Outcomes:
    outcomes = evaluate(path, node.value, scope)
    for path, value in outcomes:
        scope.store(path, node.target.id, value)
    return outcomes


def _joined(path: Path, node: ast.JoinedStr, scope: Scope) -> Outcomes:
    rows = evaluate_all(path, node.values, scope)
    return [(path, text.concatenate(path, *row)) for path, row in rows]


def _formatted(path: Path, node: ast.FormattedValue, scope: Scope) -> Outcomes:
    outcomes = []
    for before, (value, spec) in evaluate_all(path, [node.value, node.format_spec], scope):
        convert = _CONVERSIONS.get(node.conversion)
        for path, it in before.call(convert, value) if convert else [(before, value)]:
            outcomes += path.call(format, it, "" if spec is None else spec)
    return outcomes


_CONVERSIONS: dict[int, object] = {ord("s"): str, ord("r"): repr, ord("a"): ascii}

# Functions


def _call(path: Path, node: ast.Call, scope: Scope) -> Outcomes:
    outcomes = []
    parts = [node.func, *node.args, *(keyword.value for keyword in node.keywords)]
    for after, (function, *values) in evaluate_all(path, parts, scope):
        count = len(values) - len(node.keywords)
        if function is super and not values:
            values, count = _implicit_super(after, scope), 2
        keywords = _keywords(node.keywords, values[count:])
        call = partial(after.call, function, *values[:count], **keywords)
        outcomes += path.lifting.growth.at(node, call)
    return outcomes


def _keywords(nodes: list[ast.keyword], values: list[object]) -> Keywords:
    keywords: Keywords = {}
    for node, value in zip(nodes, values, strict=True):
        if node.arg is None and not isinstance(value, Table):
            raise unreadable(value)
        given = value.entries if isinstance(value, Table) and not node.arg else {node.arg: value}
        for name, argument in given.items():
            if not isinstance(name, str) or name in keywords:
                raise Declined(f"{name!r} is repeated or not a name", "mend the call")
            keywords[name] = argument
    return keywords


def _implicit_super(path: Path, scope: Scope) -> list[object]:
    if scope.parent or not scope.first_parameter or not scope.cell("__class__"):
        raise Declined(f"{Super.description} is not directly inside a method", "give it arguments")
    return [scope.load(path, "__class__"), scope.load(path, scope.first_parameter)]


def make_closure(path: Path, node: ast.FunctionDef | ast.Lambda, scope: Scope) -> Outcomes:
    definition = Definition(node, scope.file)
    scope.captured = True
    pairs = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
    named = {parameter.arg: default for parameter, default in pairs if default}
    count = len(node.args.defaults)
    return [
        (path, Closure(definition, scope, row[:count], dict(zip(named, row[count:], strict=True))))
        for path, row in evaluate_all(path, [*node.args.defaults, *named.values()], scope)
    ]


def _generator(path: Path, node: ast.GeneratorExp | ast.ListComp, scope: Scope) -> Outcomes:
    scope.captured = True
    inner = scope.inner({name for clause in node.generators for name in names_in(clause.target)})

    def loop(path: Path, depth: int, iterable: object, body: Body) -> list[Path]:
        clause = node.generators[depth]
        is_last = clause is node.generators[-1]

        def visit(path: Path, item: object) -> list[Path]:
            paths = targets.Assignment(inner, evaluate_all).assign(path, clause.target, item)
            done: list[Path] = []
            for condition in clause.ifs:
                paths, skipped = test(paths, condition, inner)
                done += skipped
            following = node.elt if is_last else node.generators[depth + 1].iter
            for after, it in [each for path in paths for each in evaluate(path, following, inner)]:
                done += body(after, it) if is_last else loop(after, depth + 1, it, body)
            return done

        return iteration.iterate(path, iterable, visit)

    def stream(path: Path, iterable: object) -> Stream:
        iteration.check_iterable(path, iterable)

        def run(path: Path, body: Body) -> list[Path]:
            paths = loop(path, 0, iterable, body)
            for path in paths:
                inner.close(path)
            return paths

        return Stream(run)

    iterables = evaluate(path, node.generators[0].iter, scope)
    return [each for path, it in iterables for each in iteration.fresh(path, stream(path, it))]


def _comprehension(path: Path, node: ast.ListComp, scope: Scope) -> Outcomes:
    calls_of_list = [partial(it.call, list, made) for it, made in _generator(path, node, scope)]
    return [each for call in calls_of_list for each in path.lifting.growth.at(node, call)]


_EXPRESSIONS: dict[type[ast.expr], Callable[[Path, Any, Scope], Outcomes]] = {
    ast.Constant: lambda path, node, scope: [(path, node.value)],
    ast.Name: lambda path, node, scope: [(path, scope.load(path, node.id))],
    ast.Tuple: lambda path, node, scope: [*evaluate_all(path, node.elts, scope)],
    ast.IfExp: _conditional,
    ast.BoolOp: _boolean,
    ast.Compare: _compare,
    ast.BinOp: _binary,
    ast.UnaryOp: _unary,
    ast.Attribute: _attribute,
    ast.Subscript: _subscript,
    ast.Slice: _slice,
    ast.List: _list,
    ast.Dict: _dict,
    ast.NamedExpr: _walrus,
    ast.JoinedStr: _joined,
    ast.FormattedValue: _formatted,
    ast.Call: _call,
    ast.Lambda: make_closure,
    ast.GeneratorExp: _generator,
    ast.ListComp: _comprehension,
    ast.DictComp: _dict_comprehension,
}
