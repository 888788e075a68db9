"""Subscripts, and the tuples, lists and dicts that a handler makes."""

from __future__ import annotations

import operator
from functools import partial

from interp.machine.cells import I64, U64
from interp.machine.storage import Memory, Registers
from translator.ir.facts import ANY_VALUE, BOOL, CONTAINERS, INT, NULL, Fact, integer
from translator.ir.graph import Block, Edge, Switch, Value
from translator.ir.ops import Lookup
from translator.lift import calls, objects
from translator.lift.builtins import (
    comparisons,
    iteration,
    operators,
    text_methods,
)
from translator.lift.declined import KEEP_IN_MACHINE, Declined
from translator.lift.kit import containers as heap
from translator.lift.path import fold, straight
from translator.lift.symbols import (
    Bound,
    Flags,
    Grown,
    Huge,
    LocalList,
    Members,
    Numbers,
    Pending,
    Symbolic,
    Table,
    describe,
    is_plain,
    is_scalar,
    is_tuple,
    special_method,
)
from translator.lift.syntax import catching

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from translator.lift.path import Outcomes, Path

FEW_ITEMS = 16
LONGEST_ARRAY = 1 << 16
"""Enough for a table with a 16-bit index. It is part of the LLVM IR, so its length costs time."""


def unreadable(value: object) -> Declined:
    if isinstance(value, Huge):
        remedy = "wrap it, as in `I64(int(x))`, or test the float first: `if abs(x) < 2.0**63:`"
        return Declined("this integer is from a float that may be too large", remedy)
    if isinstance(value, Symbolic) or is_scalar(value) or is_plain(value) or is_tuple(value):
        return Declined(f"this cannot be compiled for {describe(value)}")
    remedy = "make it a tuple or a frozenset, or name it in a module"
    if not isinstance(value, (list, dict, set)):
        remedy = "use a tuple, bytes, a named tuple or a frozen dataclass"
    declined = Declined(
        f"this reads {describe(value)}, which Python code could change",
        f"{remedy}; otherwise {KEEP_IN_MACHINE}",
    )
    declined.subject = value
    return declined


def is_method(value: object) -> bool:
    """A record's field may share its name with a method of text or of a container. If the handler
    has not checked which it has, then on some path it uses that method as if it were the field."""
    return isinstance(value, Bound) and isinstance(value.receiver, Value)


def items_of(path: Path, sequence: object) -> tuple[object, ...]:
    if isinstance(sequence, LocalList):
        return path.items(sequence)
    if isinstance(sequence, tuple) and is_tuple(sequence):
        return tuple(sequence)
    raise unreadable(sequence)


def get_item(path: Path, container: object, index: object, /) -> Outcomes:
    index = path.settle(index)
    if isinstance(container, (Memory, Registers)):
        return calls.call(path, type(container).__getitem__, container, index)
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
    is_short_text = type(container) is str and len(container) <= iteration.MAX_ITEMS
    if is_scalar(container) and not (is_short_text and is_scalar(index)):
        if isinstance(container, str):
            return text_methods.get_item(path, container, index)
        return path.redo(operator.getitem, container, index)
    if isinstance(container, range) and container[iteration.MAX_ITEMS :]:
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
    if isinstance(index, Huge):
        raise unreadable(index)
    index = index.bits if isinstance(index, Flags) else index
    if not is_scalar(index):
        raise Declined("the ends of this slice must be constants", "index the items one by one")
    outcomes: Outcomes = []
    for side, kind in path.split(index, INT, BOOL):
        if not kind:
            side.redo(operator.getitem, blank, index)
            continue
        number = operators.as_int(side, index)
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
    if fact.high - fact.low >= 2 * iteration.MAX_ITEMS:
        raise _too_many()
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


def _too_many() -> Declined:
    reason = f"this chooses among more than {iteration.MAX_ITEMS} items"
    return Declined(reason, "keep a large table in a Memory, which `prepare` can fill")


def look_up(path: Path, table: Table, key: object, missing: Callable[[Path], Outcomes]) -> Outcomes:
    if isinstance(key, (LocalList, Table, Members, slice)):
        raise Declined(f"{describe(key)} cannot be a key", "use a tuple")
    if type(key) in (int, str):
        return [(path, table.entries[key])] if key in table.entries else missing(path)
    if len(table.entries) > iteration.MAX_ITEMS:
        raise _too_many()
    return hashed(path, key, lambda path: _compare_keys(path, table, key, missing))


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


def set_item(path: Path, container: object, index: object, value: object) -> Outcomes:
    index = path.settle(index)
    if isinstance(container, (Memory, Registers)):
        return calls.call(path, type(container).__setitem__, container, index, value)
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
        operators.check_foldable(name, items_of(path, left), right)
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


def get(path: Path, table: object, key: object, default: object = None, /) -> Outcomes:
    if not isinstance(table, Table):
        raise unreadable(table)
    return look_up(path, table, key, lambda path: [(path, default)])


def _local(value: object) -> LocalList:
    if not isinstance(value, LocalList) or value.original is not None:
        raise Declined(f"this changes {describe(value)}", KEEP_IN_MACHINE)
    return value
