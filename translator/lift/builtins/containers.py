"""Subscripts, and the tuples, lists and dicts that a handler makes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial

from interp.machine.cells import I64, U64
from interp.machine.storage import Memory, Registers
from translator.ir.facts import ANY_VALUE, BOOL, INT
from translator.ir.graph import Value
from translator.ir.ops import Lookup
from translator.lift import objects
from translator.lift.branching import MAX_ITEMS, switch, within
from translator.lift.builtins import (
    iteration,
    scalars,
    text_methods,
)
from translator.lift.builtins.lookups import look_up
from translator.lift.declined import KEEP_IN_MACHINE, Declined
from translator.lift.kit import containers as heap
from translator.lift.path import Outcomes, Path, fold, items_of, straight
from translator.lift.symbols import (
    Flags,
    Grown,
    LocalList,
    Numbers,
    Pending,
    Table,
    Unbounded,
    describe,
    is_method,
    is_plain,
    is_scalar,
    is_tuple,
    special_method,
    unreadable,
)
from translator.lift.syntax import catching

FEW_ITEMS = 16
LONGEST_ARRAY = 1 << 16
"""Enough for a table with a 16-bit index. It is part of the LLVM IR, so its length costs time."""


def get_item(path: Path, container: object, index: object, /) -> Outcomes:
    index = path.settle(index)
    if isinstance(container, (Memory, Registers)):
        return path.call(type(container).__getitem__, container, index)
    if special_method(container, "__getitem__"):
        return objects.call_special(path, container, "__getitem__", index)
    if isinstance(container, Value):
        return heap.get_item(path, container, index)
    if isinstance(container, Grown):
        return heap.get_grown_item(path, container, index)
    if is_method(container):
        return path.redo_raising(TypeError, operator.getitem, container, None)
    if isinstance(container, Numbers):
        return _choose(path, container.items, index, container)
    if isinstance(container, Table):
        missing = Pending(KeyError, (index,), {})
        return look_up(path, container, index, lambda path: catching.throw(path, missing))
    has_items = isinstance(container, LocalList) or is_tuple(container)
    if isinstance(index, slice) and not is_plain(index) and (has_items or type(container) is bytes):
        from translator.lift.library.slices import get_slice

        return get_slice(path, container, index)
    if has_items:
        items = items_of(path, container)
        # Only the length and the type matter to Python's complaint.
        blank = [None] * len(items) if isinstance(container, LocalList) else (None,) * len(items)
        if not is_plain(index):
            return _choose(path, items, index, blank)
        return [
            (path, _pick(path, container, items, index))
            for path, _ in fold(path, operator.getitem, blank, index)
        ]
    if is_plain(container) and is_plain(index):
        return fold(path, operator.getitem, container, index)
    is_short_text = type(container) is str and len(container) <= MAX_ITEMS
    if is_scalar(container) and not (is_short_text and is_scalar(index)):
        if isinstance(container, str):
            return text_methods.get_item(path, container, index)
        return path.redo(operator.getitem, container, index)
    if isinstance(container, range) and container[MAX_ITEMS:]:
        raise Declined("this range is too long to index", "work the number out with arithmetic")
    if isinstance(container, (str, bytes, range)) and is_plain(container):
        return _choose(path, container, index, container)
    raise unreadable(container)


def _pick(path: Path, container: object, items: tuple[object, ...], index: object) -> object:
    if isinstance(index, slice):
        return path.new_list(items[index]) if isinstance(container, LocalList) else items[index]
    assert isinstance(index, int)
    return items[index]


def _choose(path: Path, items: Sequence[object], index: object, blank: object) -> Outcomes:
    if isinstance(index, Unbounded):
        raise unreadable(index)
    index = index.bits if isinstance(index, Flags) else index
    if not is_scalar(index):
        raise Declined("the ends of this slice must be constants", "index the items one by one")
    outcomes: Outcomes = []
    for side, kind in path.split(index, INT, BOOL):
        if not kind:
            side.redo(operator.getitem, blank, index)
            continue
        number = scalars.as_int(side, index)
        for inside, _ in within(
            side, number, -len(items), len(items), operator.getitem, blank, index
        ):
            if found := _from_array(inside, items, number):
                outcomes.append((inside, found))
                continue
            cases = switch(inside, number, lambda number: _identity(items[number]))
            outcomes += [(path, items[number]) for path, number in cases]
    return outcomes


def _from_array(path: Path, items: Sequence[object], number: Value) -> Value | None:
    """Many integers are read from an array. Other items each get a path, where they are known."""
    fact = path.fact(number)
    if fact.high - fact.low < FEW_ITEMS or len(items) > LONGEST_ARRAY:
        return None
    reached = [items[index] for index in range(fact.low, fact.high + 1)]
    table = tuple(item for item in reached if type(item) is int)
    if len(table) < len(reached):
        return None
    if not any(cell.min <= min(table) and max(table) <= cell.max for cell in (I64, U64)):
        return None
    return path.emit(Lookup(table, path.builder.add(number, -fact.low)))


def _identity(item: object) -> object:
    return (type(item), item) if type(item) in (int, str) else id(item)


def set_item(path: Path, container: object, index: object, value: object) -> Outcomes:
    index = path.settle(index)
    if isinstance(container, (Memory, Registers)):
        return path.call(type(container).__setitem__, container, index, value)
    if special_method(container, "__setitem__"):
        return objects.call_special(path, container, "__setitem__", index, value)
    if isinstance(container, Value):
        return heap.change_item(path, container, index, value)
    if isinstance(container, Grown) and container.items is ANY_VALUE:
        return heap.exactly(path, partial(heap.change_item, path, container.value, index, value))
    if is_method(container):
        return path.redo_raising(TypeError, operator.setitem, container, None, None)
    if isinstance(container, Table) and container.original is None:
        path.lifting.growth.want(container.site)
    container = _local(container)
    if isinstance(index, slice):
        raise Declined("a slice of a list cannot be assigned to", "assign the items one by one")
    count = len(path.items(container))
    if not (isinstance(index, int) and -count <= index < count):
        path.lifting.growth.want(container.site)
        raise Declined(
            "the index must be a constant within the list", "use a List, Registers or a Memory"
        )
    items = list(path.items(container))
    items[index] = value
    path.state[container] = tuple(items)
    return [(path, None)]


def delete_item(path: Path, container: object, index: object) -> Outcomes:
    if not isinstance(container, (Value, Grown)):
        if isinstance(container, (LocalList, Table)):
            path.lifting.growth.want(container.site)
        raise Declined(
            f"`del` cannot be compiled for {describe(container)}", "use a List or a Dict"
        )
    value = container.value if isinstance(container, Grown) else container
    return heap.change_item(path, value, path.settle(index))


def combine(path: Path, name: str, left: object, right: object) -> Outcomes:
    """`+` and `*` on tuples and lists."""
    if name == "mul" and isinstance(left, int):
        left, right = right, left
    is_list = isinstance(left, LocalList)
    if name == "add" and is_list == isinstance(right, LocalList):
        items = items_of(path, left) + items_of(path, right)
    elif name == "mul" and type(right) is int:
        scalars.check_foldable(name, items_of(path, left), right)
        items = items_of(path, left) * right
    else:
        raise Declined(
            "a tuple or a list can only be joined to another, or repeated a set number of times"
        )
    return [(path, path.new_list(items) if is_list else items)]


# The methods of lists and dicts


def _resize(path: Path, local: LocalList, items: tuple[object, ...]) -> None:
    if local.iterated:
        raise Declined("this resizes a list that a loop has gone through", "build another list")
    path.state[local] = items


def extend(path: Path, local: object, more: object, /) -> Outcomes:
    longer = _local(local)
    if not isinstance(more, LocalList):
        return [(path, None) for path in iteration.iterate(path, more, _appender(longer))]
    _resize(path, longer, path.items(longer) + path.items(more))
    return [(path, None)]


def _appender(local: object) -> Callable[[Path, object], list[Path]]:
    return lambda path, item: [path for path, _ in append(path, local, item)]


def append(path: Path, local: object, item: object, /) -> Outcomes:
    _resize(path, _local(local), (*items_of(path, local), item))
    return [(path, None)]


def _pop(path: Path, local: object, index: object = -1, /) -> object:
    items = list(path.items(_local(local)))
    if not isinstance(index, int):
        raise Declined("the index must be a constant", "use the machine's stack")
    if not -len(items) <= index < len(items):
        path.fail(list.pop, [None] * len(items), index)
    item = items.pop(index)
    _resize(path, _local(local), tuple(items))
    return item


pop: Callable[..., Outcomes] = straight(_pop)


def reverse(path: Path, local: object, /) -> Outcomes:
    path.state[local] = path.items(_local(local))[::-1]
    return [(path, None)]


def _local(value: object) -> LocalList:
    if not isinstance(value, LocalList) or value.original is not None:
        raise Declined(f"this changes {describe(value)}", KEEP_IN_MACHINE)
    return value
