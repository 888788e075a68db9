"""The patterns of `match`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias

from interp.machine.storage import Storage
from translator.ir.facts import LIST, TUPLE
from translator.ir.graph import Value
from translator.lift.builtins import comparisons, kinds, models
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import Grown, LocalList, TypeOf, is_scalar, is_tuple, unreadable
from translator.lift.syntax import expressions
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.trees import ast

Matches: TypeAlias = list[tuple[Path, dict[str, object] | None]]
"""On each path, the names to bind, or None if the pattern does not match."""

_MATCH_THEMSELVES = (bool, int, float, str, bytes, tuple, list, frozenset)


def match(
    paths: list[Path], pattern: ast.pattern, subject: object, scope: Scope
) -> tuple[list[Path], list[Path]]:
    """The paths on which the subject matches, with the names bound, and those where it does not."""
    matches = [each for path in paths for each in _match(path, pattern, subject, scope)]
    for path, names in matches:
        for name, value in (names or {}).items():
            scope.store(path, name, value)
    matched = [path for path, names in matches if names is not None]
    return matched, [path for path, names in matches if names is None]


def _match(path: Path, pattern: ast.pattern, subject: object, scope: Scope) -> Matches:
    try:
        if type(pattern) not in _PATTERNS:
            raise Declined("a mapping pattern cannot be compiled", "match on a tuple")
        return _PATTERNS[type(pattern)](path, pattern, path.settle(subject), scope)
    except Declined as declined:
        scope.locate(declined, pattern.lineno)
        raise


def _where(tests: Outcomes) -> Matches:
    return [
        (side, {} if holds else None) for path, test in tests for side, holds in path.sides(test)
    ]


def _and_then(matches: Matches, more: Callable[[Path], Matches]) -> Matches:
    found: Matches = []
    for path, names in matches:
        if names is None:
            found.append((path, None))
        else:
            found += [(it, None if new is None else names | new) for it, new in more(path)]
    return found


def _value(path: Path, node: ast.MatchValue, subject: object, scope: Scope) -> Matches:
    values = expressions.evaluate(path, node.value, scope)
    return _where([it for path, each in values for it in comparisons.equal(path, subject, each)])


def _singleton(path: Path, node: ast.MatchSingleton, subject: object, scope: Scope) -> Matches:
    return _where(comparisons.identical(path, subject, node.value))


def _capture(
    path: Path, node: ast.MatchAs | ast.MatchStar, subject: object, scope: Scope
) -> Matches:
    inner = getattr(node, "pattern", None)
    matches = _match(path, inner, subject, scope) if inner else [(path, {})]
    return _and_then(matches, lambda path: [(path, {node.name: subject} if node.name else {})])


def _either(path: Path, node: ast.MatchOr, subject: object, scope: Scope) -> Matches:
    matches: Matches = [(path, None)]
    for pattern in node.patterns:
        waiting = [path for path, names in matches if names is None]
        matches = [(path, names) for path, names in matches if names is not None]
        matches += [each for path in waiting for each in _match(path, pattern, subject, scope)]
    return matches


def _sequence(path: Path, node: ast.MatchSequence, subject: object, scope: Scope) -> Matches:
    if isinstance(subject, (Value, Grown)):
        return _sequence_value(path, node, subject, scope)
    if is_scalar(subject) or isinstance(subject, (bytes, TypeOf, Storage)):
        return [(path, None)]
    if isinstance(subject, LocalList):
        subject = path.items(subject)
    if not (isinstance(subject, tuple) and is_tuple(subject)):
        raise unreadable(subject)
    items, count = tuple(subject), len(node.patterns)
    for star, pattern in enumerate(node.patterns):
        if isinstance(pattern, ast.MatchStar) and len(items) >= count - 1:
            end = len(items) - (count - 1 - star)
            items = (*items[:star], path.new_list(items[star:end]), *items[end:])
    if len(items) != count:
        return [(path, None)]
    return _each(path, node.patterns, items, scope)


def _each(
    path: Path, patterns: list[ast.pattern], items: Iterable[object], scope: Scope
) -> Matches:
    matches: Matches = [(path, {})]
    for pattern, item in zip(patterns, items, strict=True):
        matches = _and_then(matches, partial(_match, pattern=pattern, subject=item, scope=scope))
    return matches


def _sequence_value(
    path: Path, node: ast.MatchSequence, subject: Value | Grown, scope: Scope
) -> Matches:
    value = subject.value if isinstance(subject, Grown) else subject
    matches: Matches = []
    for side, kind in path.split(value, TUPLE, LIST):
        if kind and any(isinstance(it, ast.MatchStar) for it in node.patterns):
            raise Declined("`*` in a pattern needs a sequence of known length", "use a slice")
        for it, row in heap.unpack(side, value, len(node.patterns)) if kind else [(side, None)]:
            matches += [(it, None)] if row is None else _sequence(it, node, row, scope)
    return matches


def _instance(path: Path, node: ast.MatchClass, subject: object, scope: Scope) -> Matches:
    found: Matches = []
    for start, kind in expressions.evaluate(path, node.cls, scope):
        own = ("",) if kind in _MATCH_THEMSELVES else getattr(kind, "__match_args__", ())
        names = [*own[: len(node.patterns)], *node.kwd_attrs]
        parts = node.patterns + node.kwd_patterns
        if not isinstance(kind, type) or len(set(names)) != len(parts):
            raise Declined("this class pattern would raise TypeError", "name each attribute once")
        for name in names:
            if name and isinstance(subject, Value) and not hasattr(kind, name):
                raise Declined(f"{kind.__name__} has no attribute `{name}`", "name one that it has")
        instances = _where(kinds.is_instance(start, subject, kind))
        found += _and_then(instances, partial(_attributes, subject, names, parts, scope))
    return found


def _attributes(
    owner: object, names: list[str], parts: list[ast.pattern], scope: Scope, path: Path
) -> Matches:
    """Python reads them all before it matches any, and one that is missing is no match."""
    rows: list[tuple[Path, tuple[object, ...]]] = [(path, ())]
    found: Matches = []
    for name in names:
        read = [(it, row, new) for old, row in rows for it, new in _attribute(old, owner, name)]
        found += [(it, None) for it, _, new in read if new is models.NO_ATTRIBUTE]
        rows = [(it, (*row, new)) for it, row, new in read if new is not models.NO_ATTRIBUTE]
    return found + [each for it, row in rows for each in _each(it, parts, row, scope)]


def _attribute(path: Path, owner: object, name: str) -> Outcomes:
    """With no name, it is the owner itself."""
    return path.call(models.attribute_if_any, owner, name) if name else [(path, owner)]


_PATTERNS: dict[type[ast.pattern], Callable[[Path, Any, object, Scope], Matches]] = {
    ast.MatchValue: _value,
    ast.MatchSingleton: _singleton,
    ast.MatchAs: _capture,
    ast.MatchStar: _capture,
    ast.MatchOr: _either,
    ast.MatchSequence: _sequence,
    ast.MatchClass: _instance,
}
