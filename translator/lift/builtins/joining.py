"""`str.join`, of items whose number is known or of a list."""

from __future__ import annotations

from translator.ir.facts import (
    ANY_TEXT,
    LIST,
    TEXT,
    TUPLE,
)
from translator.ir.graph import Block, Value
from translator.ir.intrinsics import text as do
from translator.lift.builtins import iteration, text
from translator.lift.builtins import text_models as models
from translator.lift.builtins.text_methods import require_text
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.merging import merge_outcomes
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import Grown, is_scalar


def join(path: Path, separator: object, iterable: object, /) -> Outcomes:
    if not isinstance(iterable, iteration.IN_HEAP):
        start = Block()
        try:
            rows = iteration.collect(path.at(start), iterable)
        except Declined:
            if iteration.has_getters(iterable):
                raise
        else:  # the number of items is known, so they need no list
            path.go_to(start)
            return [each for after, row in rows for each in _join_row(after, separator, row)]
    if not (is_scalar(separator) and path.fact(separator).types == TEXT):
        return text.in_python(path, str.join, ANY_TEXT, separator, iterable)
    lists: Outcomes = []
    outcomes: Outcomes = []
    source = iterable.value if isinstance(iterable, Grown) else iterable
    if isinstance(source, Value):
        for side, kind in path.split(source, LIST, TEXT | TUPLE):
            if kind:
                lists += [(side, source)] if kind == LIST else heap.to_list(side, source)
            else:
                outcomes += text.in_python(side, str.join, ANY_TEXT, separator, source)
    else:
        lists = heap.to_list(path, source)
    for after, items in merge_outcomes(lists):
        outcomes += text.natively(after, models.join, do.join, ANY_TEXT, (separator, items))
    return merge_outcomes(outcomes)


def _join_row(path: Path, separator: object, items: object) -> Outcomes:
    assert isinstance(items, tuple)
    given = separator, items
    if not all(map(is_scalar, (separator, *items))):
        return text.in_python(path, str.join, ANY_TEXT, *given)
    for each in (separator, *items):
        sides = require_text(path, each, lambda it, kind: it.redo_raising(kind, str.join, *given))
        if not sides:
            return []
    parts = [part for item in items for part in (separator, item)]
    return [(path, text.concatenate(path, *parts[1:]))]
