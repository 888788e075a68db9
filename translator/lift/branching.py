"""Ways to divide a path: by the value of an integer, or by what each of some items gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from translator.ir.facts import CONTAINERS, NULL, Fact, integer
from translator.ir.graph import Block, Edge, Switch, Value
from translator.lift.declined import Declined
from translator.lift.merging import thin_outcomes
from translator.lift.path import Outcomes, Path, straight

MAX_ITEMS = 1024
"""The longest loop that is ever unrolled, and the largest table that becomes a Switch."""
SHORT_LOOP = 32
"""The longest range that is unrolled by choice."""


@straight
def within(
    path: Path,
    number: Value,
    low: object,
    end: object,
    python: Callable[..., object],
    *args: object,
) -> None:
    path.require(path.compare("ge", number, low), python, *args)
    path.require(path.compare("lt", number, end), python, *args)


def switch(path: Path, number: Value, group: Callable[[int], object]) -> list[tuple[Path, int]]:
    """A path for each group of the values that an integer can have, with the group's first."""
    fact = path.fact(number)
    if fact.high - fact.low >= 2 * MAX_ITEMS:
        raise too_many()
    groups: dict[object, list[int]] = {}
    for value in range(fact.low, fact.high + 1):
        groups.setdefault(group(value), []).append(value)
    if len(groups) == 1:
        return [(path, fact.low)]
    sides, edges = [], {}
    for values in groups.values():
        side = path.at(Block())
        side.builder.learn(number, integer(values[0], values[-1]))
        sides.append((side, values[0]))
        edges.update({value: Edge(side.builder.block) for value in values})
    default = edges.pop(fact.high)
    path.end(Switch(number, dict(sorted(edges.items())), default))
    return sides


def too_many() -> Declined:
    reason = f"this chooses among more than {MAX_ITEMS} items"
    return Declined(reason, "keep a large table in a Memory, which `prepare` can fill")


def hashed(path: Path, key: object, lift: Callable[[Path], Outcomes]) -> Outcomes:
    """Go on where a key can be hashed."""
    if not (isinstance(key, Value) and path.fact(key).types & CONTAINERS):
        return lift(path)
    outcomes: Outcomes = []
    for side, is_container in path.split(key, CONTAINERS):
        if is_container:
            side.call_python(_try_hash, Fact(NULL), key)
        outcomes += lift(side)
    return outcomes


def _try_hash(key: object) -> None:
    {0: 0}.get(key)  # type: ignore[call-overload]  # it raises for what has no hash


def each_of(
    path: Path, items: Iterable[object], lift: Callable[[Path, object], Outcomes]
) -> list[tuple[Path, tuple[object, ...]]]:
    """Lift something for each item in turn, and give the results on each path."""
    rows: Outcomes = [(path, ())]
    for item in items:
        longer = [(it, (*row, new)) for old, row in _tuples(rows) for it, new in lift(old, item)]
        rows = thin_outcomes([*longer])
    return _tuples(rows)


def _tuples(rows: Outcomes) -> list[tuple[Path, tuple[object, ...]]]:
    return [(path, row) for path, row in rows if isinstance(row, tuple)]
