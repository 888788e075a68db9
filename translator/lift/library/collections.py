"""The rarer things to do with a dict, a list or a tuple, and `itertools` and `functools`."""

from __future__ import annotations

import functools
import operator

from translator.lift import calls
from translator.lift.builtins import containers, iteration
from translator.lift.builtins.table import modelled_by
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.library import models
from translator.lift.symbols import Bound, LocalList, Modelled, Table, is_plain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from translator.lift.builtins.numbers import Primitive
    from translator.lift.path import Outcomes, Path


def _table(value: object) -> Table:
    if not isinstance(value, Table):
        raise containers.unreadable(value)
    return value


def _view(part: str) -> Primitive:
    make = operator.methodcaller(part)

    def view(path: Path, table: object, /) -> Outcomes:
        items = make(_table(table).entries)
        methods = models.Keys if part == "keys" else models.View
        return [(path, Modelled(type(items), methods, table, make, tuple(items)))]

    return view


def _dict(path: Path, source: object = (), /, **named: object) -> Outcomes:
    if isinstance(source, Table):
        return [(path, Table(source.entries | named))]
    if not iteration.has_getters(source) or isinstance(source, iteration.IN_HEAP):
        if named:
            raise Declined("`dict` takes items that vary, or keywords, but not both", "use a Dict")
        return heap.grown_dict(path, source)
    pairs: list[Any] = [get(path) for get in iteration.getters(path, source)]
    if not all(type(it) is tuple and len(it) == 2 and is_plain(it[0]) for it in pairs):
        raise Declined("the keys of this dict must be constants", "use a Dict")
    return [(path, Table(dict(pairs, **named)))]


def _index(python: Callable[..., int]) -> Primitive:
    def index(path: Path, items: object, wanted: object, /) -> Outcomes:
        outcomes: Outcomes = []
        for after, found in calls.call(path, models.position, items, wanted):
            for side, is_there in after.sides(after.compare("ge", found, 0)):
                outcomes += [(side, found)] if is_there else side.redo(python, items, wanted)
        return outcomes

    return index


def _copy(path: Path, items: object, /) -> Outcomes:
    return [(path, path.new_list(containers.items_of(path, items)))]


def _on_the_heap(name: str) -> Primitive:
    """A List has the method, so the lifter tries again with one in the place of this list."""

    def decline(path: Path, items: object, /, *args: object, **keywords: object) -> Outcomes:
        if isinstance(items, LocalList) and items.original is None:
            path.lifting.growth.want(items.site)
        raise Declined(f"`{name}` changes this list in a way that cannot be compiled", "use a List")

    return decline


def _reduce(path: Path, function: object, items: object, /, *initial: object) -> Outcomes:
    if initial:
        return calls.call(path, models.reduce, function, items, *initial)
    if not iteration.has_getters(items):
        raise Declined("`reduce` of items that vary needs a value to start from", "give one")
    ((_, row),) = iteration.collect(path, items)
    if not row:
        return path.redo(functools.reduce, len, ())
    return calls.call(path, models.reduce, function, row)


def _partial(path: Path, function: object, /, *args: object) -> Outcomes:
    for argument in args:
        function = Bound(function, argument)
    return [(path, function)]


PRIMITIVES: dict[str, Primitive] = {
    "dict": _dict,
    "dict.copy": lambda path, table, /: [(path, Table(dict(_table(table).entries)))],
    **{f"dict.{part}": _view(part) for part in ("keys", "values", "items")},
    "list.index": _index(list.index),
    "list.count": modelled_by(models.occurrences),
    "list.copy": _copy,
    **{f"list.{name}": _on_the_heap(name) for name in ("insert", "remove", "sort", "clear")},
    "tuple.index": _index(tuple.index),
    "tuple.count": modelled_by(models.occurrences),
    "filter": modelled_by(models.filter_),
    "map": modelled_by(models.map_),
    "hasattr": modelled_by(models.has_attribute),
    "getattr": modelled_by(models.attribute_or),
    "functools.reduce": _reduce,
    "functools.partial": _partial,
    "itertools.chain": modelled_by(models.chain),
    "chain.from_iterable": modelled_by(models.chain_from),
    "itertools.count": modelled_by(models.count),
    "itertools.product": modelled_by(models.pairs_of),
    "itertools.repeat": modelled_by(models.repeat),
    "itertools.starmap": modelled_by(models.star_map),
    "itertools.takewhile": modelled_by(models.take_while),
}
