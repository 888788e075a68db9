"""The patterns of `match`."""

from __future__ import annotations

from interp.machine.storage import Storage
from translator.ir.facts import LIST, TUPLE
from translator.ir.graph import Value
from translator.lift import attributes
from translator.lift.builtins import comparisons, containers, kinds
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.symbols import Grown, LocalList, TypeOf, is_scalar, is_tuple
from translator.lift.syntax import expressions
from translator.lift.syntax.trees import ast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from translator.lift.path import Outcomes, Path
    from translator.lift.syntax.scopes import Scope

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
        raise containers.unreadable(subject)
    items, count = tuple(subject), len(node.patterns)
    for star, pattern in enumerate(node.patterns):
        if isinstance(pattern, ast.MatchStar) and len(items) >= count - 1:
            end = len(items) - (count - 1 - star)
            items = (*items[:star], path.new_list(items[star:end]), *items[end:])
    if len(items) != count:
        return [(path, None)]
    matches: Matches = [(path, {})]
    for pattern, item in zip(node.patterns, items, strict=True):
        matches = _and_then(matches, _part(pattern, item, "", scope))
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
        matches = _where(kinds.is_instance(start, subject, kind))
        for name, pattern in zip(names, parts, strict=True):
            if name and isinstance(subject, Value) and not hasattr(kind, name):
                raise Declined(f"{kind.__name__} has no attribute `{name}`", "name one that it has")
            matches = _and_then(matches, _part(pattern, subject, name, scope))
        found += matches
    return found


def _part(
    pattern: ast.pattern, owner: object, name: str, scope: Scope
) -> Callable[[Path], Matches]:
    """Matches the owner's attribute or, with no name, the owner itself."""

    def matches(path: Path) -> Matches:
        parts = attributes.get_attribute(path, owner, name) if name else [(path, owner)]
        return [each for path, part in parts for each in _match(path, pattern, part, scope)]

    return matches


_PATTERNS: dict[type[ast.pattern], Callable[[Path, Any, object, Scope], Matches]] = {
    ast.MatchValue: _value,
    ast.MatchSingleton: _singleton,
    ast.MatchAs: _capture,
    ast.MatchStar: _capture,
    ast.MatchOr: _either,
    ast.MatchSequence: _sequence,
    ast.MatchClass: _instance,
}
