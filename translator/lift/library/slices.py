"""Slices of a table or a tuple that start anywhere but are short, such as `ROM[at : at + 2]`."""

from __future__ import annotations

import operator
from functools import partial

from translator.ir.graph import Value
from translator.ir.ops import Arithmetic, Wrap
from translator.ir.rewrites import affine, same_value
from translator.lift.branching import each_of, switch
from translator.lift.builtins import scalars
from translator.lift.declined import Declined
from translator.lift.library import byte_strings, models
from translator.lift.merging import merge_outcomes
from translator.lift.path import Outcomes, Path, items_of
from translator.lift.symbols import Arguments, LocalList

LONGEST = 8
"""There is a path for each length up to this, since a slice is cut short at the end."""


def get_slice(path: Path, sequence: object, index: slice) -> Outcomes:
    items = byte_strings.known_items(sequence) if type(sequence) is bytes else None
    items = items_of(path, sequence) if items is None else items
    ends = (
        0 if index.start is None else index.start,
        len(items) if index.stop is None else index.stop,
    )
    start, stop = (scalars.known_integer(path, it, "an end of this slice") for it in ends)
    most = min(_distance(start, stop), len(items))
    if index.step is not None or most > LONGEST:
        reason = f"this slice must have constant ends, or be plainly no longer than {LONGEST}"
        raise Declined(reason, "write it as `[at : at + 4]`, or index the items one by one")
    outcomes: Outcomes = []
    for clipped, pair in merge_outcomes(path.call(models.clip, start, stop, len(items), most)):
        assert isinstance(pair, tuple)
        first, count = map(clipped.ir, pair)
        for side, length in switch(clipped, count, int):
            for after, row in each_of(side, range(length), partial(item_after, items, first)):
                if type(sequence) is bytes:
                    outcomes.append((after, byte_strings.of_items(after, row)))
                else:
                    outcomes.append(
                        (after, after.new_list(row) if type(sequence) is LocalList else row)
                    )
    return outcomes


def item_after(items: Arguments, start: Value, path: Path, offset: object) -> Outcomes:
    assert isinstance(offset, int)
    return merge_outcomes(path.call(operator.getitem, items, path.builder.add(start, offset)))


def _distance(start: Value, stop: Value) -> float:
    (origin, low), (other, high) = affine(start), affine(stop)
    if _is_the_same(origin, other) and high >= low:
        return high - low
    is_forward = min(start.fact.low, stop.fact.low) >= 0
    return max(stop.fact.high - start.fact.low, 0) if is_forward else float("inf")


def _is_the_same(left: Value, right: Value) -> bool:
    """The lifter does not share an expression that is written twice."""
    if isinstance(left, Arithmetic) and isinstance(right, Arithmetic):
        is_alike = left.operator == right.operator
    elif isinstance(left, Wrap) and isinstance(right, Wrap):
        is_alike = left.cell is right.cell
    else:
        return same_value(left, right)
    return left is right or (is_alike and all(map(_is_the_same, left.args, right.args)))
