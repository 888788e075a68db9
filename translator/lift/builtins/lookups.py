"""Finding a key in a dict whose keys are all known."""

from __future__ import annotations

from collections.abc import Callable

from translator.lift.branching import MAX_ITEMS, hashed, too_many
from translator.lift.builtins import (
    comparisons,
)
from translator.lift.declined import Declined
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    LocalList,
    Members,
    Table,
    describe,
    unreadable,
)


def look_up(path: Path, table: Table, key: object, missing: Callable[[Path], Outcomes]) -> Outcomes:
    if isinstance(key, (LocalList, Table, Members, slice)):
        raise Declined(f"{describe(key)} cannot be a key", "use a tuple")
    if type(key) in (int, str):
        return [(path, table.entries[key])] if key in table.entries else missing(path)
    if len(table.entries) > MAX_ITEMS:
        raise too_many()
    return hashed(path, key, lambda path: _compare_keys(path, table, key, missing))


def _compare_keys(
    path: Path, table: Table, key: object, missing: Callable[[Path], Outcomes]
) -> Outcomes:
    outcomes: Outcomes = []
    waiting = [path]
    for candidate, value in table.entries.items():
        sides = [side for path in waiting for side in comparisons.same_item(path, candidate, key)]
        outcomes += [(path, value) for path, holds in sides if holds]
        waiting = [path for path, holds in sides if not holds]
    return outcomes + [each for path in waiting for each in missing(path)]


def get(path: Path, table: object, key: object, default: object = None, /) -> Outcomes:
    if not isinstance(table, Table):
        raise unreadable(table)
    return look_up(path, table, key, lambda path: [(path, default)])
