"""The rarer things to do with a dict, a list or a tuple, and `itertools` and `functools`."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

from translator.ir.graph import Value
from translator.lift.arguments import modelled_by
from translator.lift.builtins import iteration, kinds, scalars
from translator.lift.builtins.models import attributes_of, extreme
from translator.lift.builtins.numbers import Primitive
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.library import models
from translator.lift.path import Outcomes, Path, fits_word, fold, items_of
from translator.lift.symbols import (
    Bound,
    Closure,
    LocalList,
    Modelled,
    Table,
    TypeOf,
    describe,
    is_plain,
    is_tuple,
    unreadable,
)


def _table(value: object) -> Table:
    if not isinstance(value, Table):
        raise unreadable(value)
    return value


def _view(part: str) -> Primitive:
    make = operator.methodcaller(part)

    def view(path: Path, table: object, /) -> Outcomes:
        items = make(_table(table).entries)
        methods = models.Keys if part == "keys" else models.DictItems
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
        for after, found in path.call(models.position, items, wanted):
            for side, is_there in after.sides(after.compare("ge", found, 0)):
                outcomes += [(side, found)] if is_there else side.redo(python, items, wanted)
        return outcomes

    return index


def _copy(path: Path, items: object, /) -> Outcomes:
    return [(path, path.new_list(items_of(path, items)))]


def _on_the_heap(name: str) -> Primitive:
    """A List or a Dict has the method, so the lifter tries again with one of those."""

    def decline(path: Path, items: object, /, *args: object, **keywords: object) -> Outcomes:
        if isinstance(items, (LocalList, Table)) and items.original is None:
            path.lifting.growth.want(items.site)
        raise Declined(f"this changes {describe(items)}, with `{name}`", "use a List or a Dict")

    return decline


def _reduce(path: Path, function: object, items: object, /, *initial: object) -> Outcomes:
    if initial:
        return path.call(models.reduce, function, items, *initial)
    if not iteration.has_getters(items):
        raise Declined("`reduce` of items that vary needs a value to start from", "give one")
    ((_, row),) = iteration.collect(path, items)
    if not row:
        return path.redo(functools.reduce, len, ())
    return path.call(models.reduce, function, row)


def _partial(path: Path, function: object, /, *args: object) -> Outcomes:
    for argument in args:
        function = Bound(function, argument)
    return [(path, function)]


def _first_few(path: Path, items: object, stop: object, /) -> Outcomes:
    count = scalars.known_integer(path, stop, "the count of `islice`")
    if path.fact(count).low < 0 or not fits_word(path.fact(count)):
        raise Declined("the count of `islice` may be negative or huge", "mask it, or test it first")
    return path.call(models.first_few, items, count)


def _zip(path: Path, /, *iterables: object) -> Outcomes:
    """Of one whose length is not known, and others whose items are."""
    (at,) = (at for at, each in enumerate(iterables) if not iteration.has_getters(each))
    if not all(is_plain(it) or is_tuple(it) for it in (*iterables[:at], *iterables[at + 1 :])):
        raise Declined("`zip` of a generator needs tuples or ranges for the rest", "use `tuple`")
    iteration.check_iterable(path, iterables[at])
    return path.call(models.zip_with_known, iterables[:at], iterables[at], iterables[at + 1 :])


def _extreme(python: Callable[..., object], beats: Callable[..., object]) -> Primitive:
    def choose(
        path: Path, items: object, /, *, key: object = None, default: object = ...
    ) -> Outcomes:
        if default is not ...:
            return path.call(models.extreme_or, beats, items, key, default)
        ((_, row),) = iteration.collect(path, items)
        assert isinstance(row, tuple)
        return path.call(extreme, beats, row, key) if row else path.redo(python, ())

    return choose


def _getter(kind: type) -> Primitive:
    def make(path: Path, /, *keys: object) -> Outcomes:
        if not is_plain(keys):
            raise Declined(f"the arguments of `{kind.__name__}` must be constants", "use a lambda")
        return fold(path, kind, *keys)

    return make


def call_getter(path: Path, getter: Any, owner: object) -> Outcomes:
    kind, keys = getter.__reduce__()[:2]
    model = models.items_at if kind is operator.itemgetter else attributes_of
    outcomes: Any = path.call(model, owner, keys)
    return [(side, row[0] if len(keys) == 1 else row) for side, row in outcomes]


def _is_callable(path: Path, value: object, /) -> Outcomes:
    if isinstance(value, (Bound, Closure, TypeOf, Value)):
        return [(path, not isinstance(value, Value))]
    return [(path, any("__call__" in vars(base) for base in kinds.class_of(value).__mro__))]


PRIMITIVES: dict[str, Primitive] = {
    "dict": _dict,
    "dict.copy": lambda path, table, /: [(path, Table(dict(_table(table).entries)))],
    **{f"dict.{part}": _view(part) for part in ("keys", "values", "items")},
    **{
        f"dict.{it}": _on_the_heap(it) for it in ("pop", "popitem", "setdefault", "update", "clear")
    },
    "list.index": _index(list.index),
    "list.count": modelled_by(models.occurrences),
    "list.copy": _copy,
    **{f"list.{name}": _on_the_heap(name) for name in ("insert", "remove", "sort", "clear")},
    "tuple.index": _index(tuple.index),
    "tuple.count": modelled_by(models.occurrences),
    "zip": _zip,
    "min": _extreme(min, operator.lt),
    "max": _extreme(max, operator.gt),
    "callable": _is_callable,
    "operator.itemgetter": _getter(operator.itemgetter),
    "operator.attrgetter": _getter(operator.attrgetter),
    "itertools.islice": _first_few,
    "itertools.accumulate": modelled_by(models.running),
    "itertools.pairwise": modelled_by(models.neighbours),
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
