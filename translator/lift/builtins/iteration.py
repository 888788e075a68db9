"""Going through the items of something: unrolled where they are few, or else in a real loop."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from interp.machine.storage import Memory, Registers
from translator.ir.facts import CONTAINERS, TEXT, integer
from translator.ir.graph import Block, Value
from translator.ir.ops import Arithmetic, IsType
from translator.lift import objects
from translator.lift.branching import MAX_ITEMS, SHORT_LOOP
from translator.lift.builtins import scalars
from translator.lift.declined import Declined
from translator.lift.kit import storage, walking
from translator.lift.merging import merge
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Body,
    DictView,
    Getter,
    Grown,
    Items,
    LocalList,
    Modelled,
    Numbers,
    Range,
    Stream,
    Table,
    describe,
    is_enum,
    is_method,
    is_plain,
    is_scalar,
    is_tuple,
    special_method,
    unreadable,
)
from translator.lift.syntax.loops import MAX_TURNS, lift_loop

IN_HEAP = (Value, Grown, DictView)


class _OverBudget(Exception):
    """At the rate so far, unrolling this loop would make too much code."""


def iterate(path: Path, iterable: object, body: Body) -> list[Path]:
    """Lift the body for each item. Paths with an `exit` have left early; the rest saw every one."""
    if isinstance(iterable, Stream):
        use_up(path, iterable)
        return iterable.run(path, body)
    if isinstance(iterable, Range):
        return _count(path, iterable, body)
    if _has_own_iterator(iterable):
        iterators = objects.call_special(path, iterable, "__iter__")
        if not all(isinstance(each, (Items, Stream)) for _, each in iterators):
            raise Declined("`__iter__` must give a generator or `iter(...)`", "use `yield`")
        return [each for side, it in iterators for each in iterate(side, it, body)]
    if isinstance(iterable, Memory):
        return _by_index(path, iterable, range(iterable.size), body)
    if isinstance(iterable, IN_HEAP):
        return walking.walk(path, iterable, body)
    if is_method(iterable):
        path.redo_raising(TypeError, iter, iterable)
        return []
    if isinstance(iterable, range):
        return _known_range(path, iterable, body)
    return _unroll(path, getters(path, iterable), body)


def _has_own_iterator(iterable: object) -> bool:
    is_known = isinstance(iterable, Modelled) and iterable.items is not None
    return not is_known and special_method(iterable, "__iter__") is not None


def _known_range(path: Path, numbers: range, body: Body) -> list[Path]:
    """Unroll it if that makes little code, or if nothing else works.

    An inner loop has chosen before the outer one does, so it is the outer that stays a loop.
    """
    start = Block()
    if not numbers[SHORT_LOOP:]:
        try:
            paths = _unroll(
                path.at(start), getters(path, numbers), body, path.lifting.unroll_budget
            )
        except _OverBudget:
            path.lifting.went_over_budget = True
            start = Block()
        else:
            path.go_to(start)
            return paths
    ends = Range(path.ir(numbers.start), path.ir(numbers.stop), path.ir(numbers.step))
    try:
        paths = _count(path.at(start), ends, body)
    except Declined:
        if numbers[MAX_ITEMS:]:
            raise
        return _unroll(path, getters(path, numbers), body)
    path.go_to(start)
    return paths


def _by_index(path: Path, container: object, indices: object, body: Body) -> list[Path]:
    def visit(path: Path, index: object) -> list[Path]:
        items = path.call(operator.getitem, container, index)
        return [after for path, item in items for after in body(path, item)]

    return iterate(path, indices, visit)


def _unroll(path: Path, items: list[Getter], body: Body, budget: int | None = None) -> list[Path]:
    lifting = path.lifting
    paths, left = [path], []
    before = lifting.work
    for done, get in enumerate(items):
        if budget and (lifting.work - before) * len(items) > budget * done:
            raise _OverBudget
        paths = [after for path in merge(paths) for after in body(path, get(path))]
        left += [path for path in paths if path.exit]
        paths = [path for path in paths if not path.exit]
    return paths + left


def _count(path: Path, numbers: Range, body: Body) -> list[Path]:
    start, stop, step = map(path.fact, (numbers.start, numbers.stop, numbers.step))
    if step.low > 0:
        relation, distance = "lt", stop.high - start.low
        reach = integer(start.low, max(start.high, stop.high - 1 + step.high))
    else:
        relation, distance = "gt", start.high - stop.low
        reach = integer(min(start.low, stop.low + 1 + step.low), start.high)
    counter = object()
    path.state[counter] = numbers.start

    def turn(path: Path) -> tuple[list[Path], list[Path]]:
        number = path.ir(path.state[counter])
        paths, leaving = [], []
        for side, more in path.sides(path.compare(relation, number, numbers.stop)):
            if more:
                paths = body(side, side.settle(number))
            else:
                leaving.append(side)
        again = merge([path for path in paths if not path.exit])
        for path in again:
            path.state[counter] = path.emit(Arithmetic("add", number, numbers.step))
        return again, leaving + [path for path in paths if path.exit]

    paths = lift_loop(path, turn, {(counter, 0): reach}, min(max(distance, 0), MAX_TURNS))
    for path in paths:
        del path.state[counter]
    return paths


def check_iterable(path: Path, value: object, start: Callable[[Any], object] = iter) -> None:
    """Python complains when an iterator is made from the wrong thing, even if it is never used."""
    if isinstance(value, Value) and path.fact(value).types & ~(TEXT | CONTAINERS):
        is_iterable = path.emit(IsType(TEXT | CONTAINERS, value))
        sides = path.sides(is_iterable)
        if not sides[0][1]:
            raise Declined("this value cannot be iterated", "check its class first")
        sides[1][0].redo_raising(TypeError, start, value)
    lazy = (Stream, Items, Range, range, Memory, Registers, LocalList, Table, *IN_HEAP)
    if not (isinstance(value, lazy) or _has_own_iterator(value)):
        _known_items(value)


def has_getters(iterable: object) -> bool:
    if isinstance(iterable, range):
        return not iterable[MAX_ITEMS:]
    return not (
        isinstance(iterable, (Stream, Range, Memory, *IN_HEAP)) or _has_own_iterator(iterable)
    )


def getters(path: Path, iterable: object) -> list[Getter]:
    """A way to fetch each item of something whose length is known."""
    if isinstance(iterable, Items):
        left = path.state.get(iterable)
        use_up(path, iterable)
        return left.getters if isinstance(left, Items) else iterable.getters
    if isinstance(iterable, LocalList) and iterable.fixed is not None:
        iterable = iterable.fixed
    if isinstance(iterable, LocalList):
        iterable.iterated = True
        return [_list_getter(iterable, index) for index in range(len(path.items(iterable)))]
    if isinstance(iterable, Table):
        iterable = tuple(iterable.entries)
    if isinstance(iterable, Registers):
        return [_register_getter(iterable, number) for number in range(iterable.count)]
    return [constant_getter(item) for item in _known_items(iterable)]


def constant_getter(item: object) -> Getter:
    return lambda path: item


def _list_getter(local: LocalList, index: int) -> Getter:
    return lambda path: path.items(local)[index]


def _register_getter(bank: object, number: int) -> Getter:
    return lambda path: storage.read_register(path, bank, number)


def _known_items(iterable: object) -> tuple[object, ...]:
    items: Iterable[object]
    if isinstance(iterable, (Numbers, Modelled)) and iterable.items is not None:
        items = iterable.items
    elif isinstance(iterable, type) and is_enum(iterable):
        items = tuple(iterable)  # type: ignore[arg-type]  # an enum class is iterable
    elif isinstance(iterable, frozenset) and is_plain(iterable):
        items = tuple(iterable)
    elif isinstance(iterable, (tuple, str, bytes, range)) and (
        is_tuple(iterable) or is_plain(iterable)
    ):
        items = iterable
    elif is_scalar(iterable) or not has_getters(iterable):
        reason = f"the number of items in {describe(iterable)} must be known here"
        raise Declined(reason, "use a tuple, or a `for` statement over a range")
    else:
        raise unreadable(iterable)
    if items[MAX_ITEMS:]:
        remedy = "loop over a range, and keep large tables in a Memory"
        raise Declined(f"there are more than {MAX_ITEMS} items to unroll", remedy)
    return tuple(items)


def collect(path: Path, iterable: object) -> Outcomes:
    """All the items, as a tuple."""
    if type(iterable) is tuple:
        return [(path, iterable)]
    if isinstance(iterable, LocalList):
        return [(path, path.items(iterable))]
    if not (isinstance(iterable, Stream) or _has_own_iterator(iterable)):
        if not has_getters(iterable):
            path.lifting.growth.want(path.lifting.growth.site)
        return [(path, tuple([get(path) for get in getters(path, iterable)]))]
    found = path.new_list(())

    def append(path: Path, item: object) -> list[Path]:
        path.state[found] = (*path.items(found), item)
        return [path]

    outcomes: Outcomes = [(path, path.items(found)) for path in iterate(path, iterable, append)]
    for path, _ in outcomes:
        del path.state[found]
    return outcomes


def fresh(path: Path, iterator: Items | Stream) -> Outcomes:
    path.state[iterator] = None
    return [(path, iterator)]


def take_one(path: Path, iterator: Items) -> Getter | None:
    """As `next` does. The path remembers what is left."""
    left = getters(path, iterator)
    path.state[iterator] = Items(left[1:])
    return left[0] if left else None


def use_up(path: Path, iterator: Items | Stream) -> None:
    if iterator not in path.state:
        raise Declined("this iterator may have been used already", "make a tuple of it first")
    del path.state[iterator]


# The built-in iterators


def make_range(path: Path, first: object, second: object = ..., step: object = 1, /) -> Outcomes:
    given = (0, first, step) if second is ... else (first, second, step)
    start, stop, stride = (
        scalars.known_integer(path, each, "the argument of `range`") for each in given
    )
    if path.fact(stride).low <= 0 <= path.fact(stride).high:
        raise Declined("the sign of this range's step is not known", "test the step's sign first")
    return [(path, Range(start, stop, stride))]


def make_enumerate(path: Path, /, iterable: object, start: object = 0) -> Outcomes:
    first = scalars.known_integer(path, start, "the start of `enumerate`")
    if has_getters(iterable):
        items = getters(path, iterable)
        numbers = [path.settle(path.builder.add(first, index)) for index in range(len(items))]
        pairs = zip(map(constant_getter, numbers), items, strict=True)
        return fresh(path, Items([_row_getter(pair) for pair in pairs]))
    check_iterable(path, iterable)

    def run(path: Path, body: Body) -> list[Path]:
        counter = object()
        path.state[counter] = path.settle(first)

        def visit(path: Path, item: object) -> list[Path]:
            number = path.state[counter]
            path.state[counter] = path.settle(path.builder.add(path.ir(number), 1))
            return body(path, (number, item))

        return iterate(path, iterable, visit)

    return fresh(path, Stream(run))


def make_zip(path: Path, /, *iterables: object, strict: object = False) -> Outcomes:
    if strict is False and any(isinstance(it, IN_HEAP) for it in iterables):
        return fresh(path, Stream(lambda path, body: walking.walk_together(path, iterables, body)))
    columns = [getters(path, iterable) for iterable in iterables]
    if strict is not False and (strict is not True or len(set(map(len, columns))) > 1):
        raise Declined("the arguments of a strict `zip` differ in length", "make them the same")
    return fresh(path, Items([_row_getter(row) for row in zip(*columns, strict=False)]))


def _row_getter(row: tuple[Getter, ...]) -> Getter:
    return lambda path: tuple([get(path) for get in row])


def make_reversed(path: Path, sequence: object, /) -> Outcomes:
    if isinstance(sequence, IN_HEAP):
        check_iterable(path, sequence, reversed)
        return fresh(path, Stream(lambda path, body: walking.walk(path, sequence, body, True)))
    if isinstance(sequence, Range) and path.fact(sequence.step).constant == 1:
        ends = path.builder.add(sequence.stop, -1), path.builder.add(sequence.start, -1)
        sequence = Range(*ends, path.ir(-1))
    elif isinstance(sequence, range):
        sequence = sequence[::-1]
    elif isinstance(sequence, (Items, frozenset)):
        raise Declined(f"{describe(sequence)} cannot be reversed", "make a tuple of it first")
    else:
        return fresh(path, Items(getters(path, sequence)[::-1]))
    if has_getters(sequence):
        return fresh(path, Items(getters(path, sequence)))
    return fresh(path, Stream(lambda path, body: iterate(path, sequence, body)))
