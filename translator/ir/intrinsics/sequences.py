"""Lists, tuples and byte arrays. Positions are within them, and what is stored already fits.

`shift` is the logarithm of an item's size in native memory, so that one routine serves them all.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from interp.heap.dicts import Dict
from interp.heap.sequences import ByteArray, List
from interp.machine import holding
from interp.machine.holding import MAX_TUPLE_NESTING, hold
from translator.ir.facts import ANY_BOOL, ANY_BYTES, ANY_LIST, ANY_TUPLE, ANY_VALUE, integer
from translator.ir.heap_ops import CHANGES, intrinsic

if TYPE_CHECKING:
    from interp.machine.values import Value


SLOTS, BYTES = 4, 0
"""The two shifts."""
LONGEST = 1 << 40
"""More items than memory can hold, and few enough that their bytes can be counted in a word."""
COUNT = integer(0, LONGEST)
UNDECIDED = -2
"""What a routine gives where only Python can tell: for dicts, or for a very deep nest."""


def _items(sequence: Any) -> Any:
    return sequence if type(sequence) is tuple else sequence._items


@intrinsic("length", COUNT)
def length(sequence: List | ByteArray) -> int:
    return len(sequence)


@intrinsic("length", COUNT)
def tuple_length(items: tuple[Value, ...]) -> int:
    return len(items)


@intrinsic("item", ANY_VALUE)
def item(items: List, position: int) -> Any:
    return items[position]


@intrinsic("item", ANY_VALUE)
def tuple_item(items: tuple[Value, ...], position: int) -> Any:
    return items[position]


@intrinsic("same", ANY_BOOL)
def same_tuple(left: tuple[Value, ...], right: tuple[Value, ...]) -> bool:
    """Python has one empty tuple."""
    return left is right


@intrinsic("store_item")
def store_item(items: List, position: int, value: Value) -> None:
    items[position] = value


@intrinsic("append")
def append(items: List, value: Value) -> None:
    items.append(value)


@intrinsic("shorten")
def shorten(items: List) -> None:
    items._items.pop()


@intrinsic("byte", integer(0, 0xFF))
def byte(array: ByteArray, position: int) -> Any:
    return array[position]


@intrinsic("store_byte")
def store_byte(array: ByteArray, position: int, number: int) -> None:
    array[position] = number


@intrinsic("lists.append_byte")
def append_byte(array: ByteArray, number: int) -> None:
    array.append(number)


@intrinsic("lists.zeros", ANY_BYTES)
def zeros(count: int) -> ByteArray:
    return ByteArray(count)


@intrinsic("lists.part", ANY_LIST)
def list_part(sequence: Any, start: int, stop: int, shift: int) -> List:
    """Of a list or a tuple."""
    return List._around(list(_items(sequence)[start:stop]))


@intrinsic("lists.part", ANY_BYTES)
def bytes_part(array: ByteArray, start: int, stop: int, shift: int) -> Any:
    return array[start:stop]


@intrinsic("lists.freeze", ANY_TUPLE)
def freeze(items: List) -> tuple[Value, ...]:
    return tuple(items._plain())


@intrinsic("lists.nesting", integer(0, MAX_TUPLE_NESTING + 1))
def nesting(items: tuple[Value, ...]) -> int:
    return holding.nesting(items)


@intrinsic("lists.repeat")
def repeat(target: Any, count: int, shift: int) -> None:
    target *= count


@intrinsic("lists.splice")
def splice(target: Any, start: int, stop: int, source: Any, shift: int) -> None:
    """Put the items of a source in place of some. The two are not the same."""
    target._items[start:stop] = _items(source)[:]


@intrinsic("lists.remove")
def remove(target: Any, start: int, stop: int, shift: int) -> None:
    del target[start:stop]


@intrinsic("lists.reverse")
def reverse(items: List) -> None:
    items.reverse()


@intrinsic("comparing.find", integer(UNDECIDED, LONGEST))
def find(sequence: Any, value: Value, start: int, stop: int) -> int:
    """The first position of an equal item, or -1."""
    if isinstance(value, (List, Dict, tuple)):
        return UNDECIDED  # comparing these may raise RecursionError
    try:
        items = sequence if type(sequence) is tuple else sequence._plain()
        found: int = items.index(hold(value), start, stop)
    except ValueError:
        return -1
    return found


@intrinsic("comparing.equal", integer(UNDECIDED, 1))
def equal(left: Value, right: Value) -> int:
    """Of two containers."""
    try:
        return int(left == right)
    except RecursionError:
        return UNDECIDED


@intrinsic("sorting.sort", ANY_BOOL, CHANGES)
def sort(items: List, keys: List, reverse: bool) -> bool:
    """Put a list in the order of as many keys, if that is easy. Says whether it was."""
    kinds = {type(key) if key == key else None for key in keys}
    if len(kinds) > 1 or not kinds <= {int, float, str}:
        return False
    order = sorted(range(len(items)), key=keys._plain().__getitem__, reverse=reverse)
    items._items[:] = [items[position] for position in order]
    return True
