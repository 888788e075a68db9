"""Joins paths into one, with a block parameter wherever their variables differ.

Paths are kept apart while they are few, since each then has exact types and constants.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from translator.ir.builder import Builder
from translator.ir.facts import FLOAT, INT, NOTHING, Fact, identical
from translator.ir.graph import Block, Value
from translator.lift.builtins import bounds
from translator.lift.path import RESULT, Outcomes, Path, fits_word
from translator.lift.symbols import is_scalar, like

MAX_PATHS = 8
"""Enough for a path for each type of a dynamic value."""


def thin(paths: list[Path]) -> list[Path]:
    return merge(paths) if len(paths) > MAX_PATHS else paths


def thin_outcomes(outcomes: Outcomes) -> Outcomes:
    return merge_outcomes(outcomes) if len(outcomes) > MAX_PATHS else outcomes


def merge_outcomes(outcomes: Outcomes) -> Outcomes:
    for path, value in outcomes:
        path.state[RESULT] = value
    return [(path, path.state.pop(RESULT)) for path in merge([path for path, _ in outcomes])]


def merge(paths: list[Path]) -> list[Path]:
    """As few paths as can stand for these: those that differ only in scalars become one."""
    if len(paths) < 2:
        return paths
    paths[0].lifting.spend(len(paths))
    differing = _differing(paths)
    # An integer that is wider than a word cannot share a parameter with other types.
    wide = any(
        is_scalar(leaf) and not fits_word(path.fact(leaf))
        for path in paths
        for key in differing
        for leaf in leaves(path.state[key])
    )
    groups: dict[object, list[Path]] = {}
    for path in paths:
        values = tuple(path.state[key] for key in differing)
        scalars = filter(is_scalar, leaves(values)) if wide else ()
        integers = tuple(path.fact(leaf).types == INT for leaf in scalars)
        groups.setdefault((shape(values), integers), []).append(path)
    return [_join(group) if len(group) > 1 else group[0] for group in groups.values()]


def _shared(paths: list[Path]) -> list[object]:
    return [key for key in paths[0].state if all(key in path.state for path in paths)]


def _differing(paths: list[Path]) -> list[object]:
    first = paths[0].state
    return [key for key in _shared(paths) if any(it.state[key] is not first[key] for it in paths)]


def _join(paths: list[Path]) -> Path:
    first = paths[0]
    block = Block()
    known = {
        value: join_facts(path.fact(value) for path in paths)
        for value in first.builder.known
        if all(value in path.builder.known for path in paths)
    }
    joined = Path(first.lifting, Builder(block, known))
    joined.state = {key: first.state[key] for key in _shared(paths)}
    joined.unequal = first.unequal.intersection(*(path.unequal for path in paths))
    for value in first.floats:
        joined.floats[value] = bounds.join([bounds.bounds_of(it.floats, value) for it in paths])

    def parameter(column: tuple[object, ...]) -> object:
        if all(is_same(column[0], value) for value in column):
            return column[0]
        sources = [(path, path.ir(value)) for path, value in zip(paths, column, strict=True)]
        param = Value(join_facts(path.fact(value) for path, value in sources))
        if param.fact.types == FLOAT:
            each = [bounds.bounds_of(path.floats, value) for path, value in sources]
            joined.floats[param] = bounds.join(each)
        block.params.append(param)
        first.lifting.sources[param] = [value for _, value in sources]
        return param

    for key in _differing(paths):
        columns = zip(*(leaves(path.state[key]) for path in paths), strict=True)
        joined.state[key] = with_leaves(first.state[key], map(parameter, columns))
    for index, path in enumerate(paths):
        path.go_to(block, *(first.lifting.sources[param][index] for param in block.params))
    return joined


def join_facts(facts: Iterable[Fact]) -> Fact:
    joined = NOTHING
    for fact in facts:
        joined = joined.join(fact)
    return joined


def is_same(left: object, right: object) -> bool:
    return left is right or (is_scalar(left) and identical(left, right))


def shape(value: object) -> object:
    """What two values must have in common for parameters to stand for either."""
    if isinstance(value, tuple):
        return type(value), *map(shape, value)
    return None if is_scalar(value) else id(value)


def leaves(value: object) -> list[object]:
    if isinstance(value, tuple):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


def with_leaves(value: object, replacements: Iterator[object]) -> object:
    if isinstance(value, tuple):
        return like(value, [with_leaves(item, replacements) for item in value])
    return next(replacements)
