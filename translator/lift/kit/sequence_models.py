"""Lists, tuples and byte arrays, in the Python that the lifter follows. These are never run.

Each function has a sequence of one known kind. Its errors are those of the real operation.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from interp.heap.sequences import ByteArray, List
from interp.machine.holding import MAX_TUPLE_NESTING, hold, too_deep
from interp.machine.values import UNSET
from translator.ir.facts import ANY_BOOL, ANY_VALUE, NULL, Fact
from translator.ir.intrinsics import sequences as do
from translator.ir.intrinsics.sequences import BYTES, LONGEST, SLOTS, UNDECIDED

_NOTHING, _POSITION = Fact(NULL), do.COUNT


# The lifter has primitives for these.


def fail(kind: type[Exception] | None, function: Callable[..., object], *args: object) -> NoReturn:
    """Make a call that is sure to raise, and that class of exception if one is given."""
    raise NotImplementedError


def in_python(fact: Fact, function: Callable[..., object], *args: object, **named: object) -> Any:
    raise NotImplementedError


def merged(function: Callable[..., int], *args: object) -> int:
    """Call a function, and go on along one path whichever way it took."""
    raise NotImplementedError


def empty_list() -> List:
    raise NotImplementedError


# Positions.


def _shift(items: object) -> int:
    return BYTES if isinstance(items, ByteArray) else SLOTS


def _from_start(index: int, count: int) -> int:
    return index + count if index < 0 else +index


def _position(items: Any, index: Any, function: Callable[..., object], *rest: object) -> int:
    if not isinstance(index, int):
        fail(TypeError, function, items, index, *rest)
    count = len(items)
    if not -count <= index < count:
        fail(IndexError if -LONGEST < index < LONGEST else None, function, items, index, *rest)
    return merged(_from_start, index, count)


def _clamped(index: int | None, count: int, default: int) -> int:
    return default if index is None else min(max(_from_start(index, count), 0), count)


def _are_plain(*bounds: object) -> bool:
    return all(bound is None or isinstance(bound, int) for bound in bounds)


def _span(items: Any, start: int | None, stop: int | None) -> tuple[int, int]:
    count = len(items)
    first = merged(_clamped, start, count, 0)
    return first, max(first, merged(_clamped, stop, count, count))


def item_at(items: Any, position: int) -> Any:
    if isinstance(items, ByteArray):
        return do.byte(items, position)
    return do.item(items, position) if isinstance(items, List) else do.tuple_item(items, position)


def _part(items: Any, start: int, stop: int) -> Any:
    if isinstance(items, ByteArray):
        return do.bytes_part(items, start, stop, BYTES)
    return do.list_part(items, start, stop, SLOTS)


def _like(items: object, made: Any) -> Any:
    return do.freeze(made) if isinstance(items, tuple) else made


def _is_byte(value: object) -> bool:
    return isinstance(value, int) and 0 <= value <= 0xFF


# Subscripts.


def get_item(items: Any, index: object) -> Any:
    return item_at(items, _position(items, index, operator.getitem))


def get_slice(items: Any, fact: Fact, start: Any, stop: Any, step: Any) -> Any:
    if not _are_plain(start, stop, step) or (step is not None and step != 1):
        return in_python(fact, _slice_of, items, start, stop, step)
    return _like(items, _part(items, *_span(items, start, stop)))


def _slice_of(items: Any, *bounds: Any) -> Any:
    return items[slice(*bounds)]


def set_item(items: Any, index: object, value: Any) -> None:
    if isinstance(items, List):
        held = hold(value)
        do.store_item(items, _position(items, index, operator.setitem, held), held)
    elif _is_byte(value):
        do.store_byte(items, _position(items, index, operator.setitem, value), +value)
    else:
        fail(None, operator.setitem, items, index, value)


def set_slice(items: Any, start: Any, stop: Any, values: Any) -> None:
    is_usual = isinstance(items, List) and isinstance(values, (List, list, tuple))
    if is_usual and _are_plain(start, stop):
        source = List(values)
        do.splice(items, *_span(items, start, stop), source, SLOTS)
    else:
        in_python(_NOTHING, _set_slice, items, start, stop, values)


def _set_slice(items: Any, start: Any, stop: Any, values: Any) -> None:
    items[start:stop] = values


def delete_item(items: Any, index: object) -> None:
    position = _position(items, index, operator.delitem)
    do.remove(items, position, position + 1, _shift(items))


def delete_slice(items: Any, start: Any, stop: Any) -> None:
    if not _are_plain(start, stop):
        fail(TypeError, _slice_of, items, start, stop, None)
    do.remove(items, *_span(items, start, stop), _shift(items))


# Making.


def list_of(values: Iterable[object]) -> List:
    if isinstance(values, (List, tuple)):
        return do.list_part(values, 0, len(values), SLOTS)
    made = empty_list()
    for value in values:
        do.append(made, hold(value))
    return made


def tuple_of(items: List) -> object:
    return checked_tuple(do.freeze(items))


def checked_tuple(items: tuple[Any, ...]) -> object:
    if do.nesting(items) > MAX_TUPLE_NESTING:
        raise too_deep()
    return items


def bytes_of(fact: Fact, source: Any = b"", *encoding: object) -> Any:
    if encoding or not isinstance(source, (int, ByteArray, bytes)):
        return in_python(fact, ByteArray, source, *encoding)
    if isinstance(source, int):
        if not 0 <= source <= LONGEST:
            fail(None, ByteArray, source)
        return do.zeros(+source)
    return copy(source) if isinstance(source, ByteArray) else bytes_from(source)


def bytes_from(values: Iterable[object]) -> Any:
    made = do.zeros(0)
    for value in values:
        append(made, value)
    return made


def copy(items: Any, /) -> Any:
    return _part(items, 0, len(items))


def concatenate(left: Any, right: Any) -> Any:
    made = copy(left)
    do.splice(made, len(made), len(made), right, _shift(left))
    return _like(left, made)


def repeat(items: Any, times: int) -> Any:
    if not -LONGEST < times < LONGEST:
        return in_python(ANY_VALUE, operator.mul, items, times)
    made = _part(items, 0, len(items) if times > 0 else 0)
    do.repeat(made, max(+times, 1), _shift(items))
    return _like(items, made)


# Methods.


def append(items: Any, value: Any, /) -> None:
    if isinstance(items, List):
        do.append(items, hold(value))
    elif _is_byte(value):
        do.append_byte(items, +value)
    else:
        fail(None, ByteArray.append, items, value)


def extend(items: Any, values: Any, /) -> None:
    if type(values) is type(items):
        source = copy(values) if values is items else values
        do.splice(items, len(items), len(items), source, _shift(items))
    elif isinstance(items, List):
        for value in values:
            append(items, value)
    elif isinstance(values, bytes):
        extend(items, bytes_from(values))
    else:
        in_python(_NOTHING, ByteArray.extend, items, values)


def insert(items: Any, index: Any, value: Any, /) -> None:
    if isinstance(items, List) and isinstance(index, int) and -LONGEST < index < LONGEST:
        position = merged(_clamped, index, len(items), 0)
        do.splice(items, position, position, List((value,)), SLOTS)
    else:
        in_python(_NOTHING, List.insert, items, index, value)


def pop(items: Any, index: Any = -1, /) -> Any:
    position = _position(items, index, List.pop)
    value = item_at(items, position)
    if isinstance(items, List) and index == -1:
        do.shorten(items)
    else:
        do.remove(items, position, position + 1, _shift(items))
    return value


def clear(items: Any, /) -> None:
    do.remove(items, 0, len(items), _shift(items))


def reverse(items: Any, /) -> None:
    if isinstance(items, List):
        do.reverse(items)
    else:
        in_python(_NOTHING, List.reverse, items)


def _find(items: Any, value: Any, start: int, stop: int) -> int:
    if isinstance(items, ByteArray) or value is UNSET:
        return UNDECIDED
    return do.find(items, hold(value), start, stop)


def contains(items: Any, value: object) -> Any:
    found = _find(items, value, 0, len(items))
    return (
        found >= 0 if found != UNDECIDED else in_python(ANY_BOOL, operator.contains, items, value)
    )


def index(items: Any, value: object, start: Any = 0, stop: Any = LONGEST, /) -> Any:
    found = UNDECIDED
    if isinstance(start, int) and isinstance(stop, int):
        found = _find(items, value, *_span(items, start, stop))
    if found == -1:
        fail(ValueError, _index, items, value, start, stop)
    return found if found >= 0 else in_python(_POSITION, _index, items, value, start, stop)


def _index(items: Any, *args: object) -> Any:
    return items.index(*args)


def count(items: Any, value: object, /) -> Any:
    total, found = 0, _find(items, value, 0, len(items))
    while found >= 0:
        total, found = total + 1, _find(items, value, found + 1, len(items))
    return total if found == -1 else in_python(_POSITION, _count, items, value)


def _count(items: Any, value: object) -> Any:
    return items.count(value)


def remove(items: Any, value: object, /) -> None:
    found = _find(items, value, 0, len(items))
    if found == -1:
        fail(ValueError, List.remove, items, value)
    if found >= 0:
        do.remove(items, found, found + 1, _shift(items))
    else:
        in_python(_NOTHING, List.remove, items, value)


def sort(items: List, /, *, key: Any = None, reverse: Any = False) -> None:
    keys = items if key is None else exactly_listed(key(item) for item in copy(items))
    if not (isinstance(reverse, int) and len(keys) == len(items)):
        fail(None, _refuse_sort, reverse)
    if not do.sort(items, keys, bool(reverse)):
        in_python(_NOTHING, _sort_by, items, keys, reverse)


def exactly_listed(values: Iterable[object]) -> List:
    """A primitive: a List, for values that nothing would wrap."""
    raise NotImplementedError


def _refuse_sort(reverse: Any) -> None:
    sorted((), reverse=reverse)
    raise ValueError("list modified during sort")


def _sort_by(items: List, keys: List, reverse: bool) -> None:
    order = iter(list(keys))
    items.sort(key=lambda item: next(order), reverse=reverse)


def equal(left: Any, right: Any) -> Any:
    """Of two containers."""
    found = do.equal(left, right)
    return found == 1 if found != UNDECIDED else in_python(ANY_BOOL, operator.eq, left, right)


def extreme(python: Any, beats: Callable[[Any, Any], bool], items: Any, key: Any) -> Any:
    """`min` or `max`."""
    best: Any = UNSET
    best_key: Any = UNSET
    for item in items:
        item_key = item if key is None else key(item)
        if best is UNSET or beats(item_key, best_key):
            best, best_key = item, item_key
    if best is UNSET:
        fail(ValueError, python, ())
    return best


def first(items: Iterable[object], /, *default: object) -> object:
    """`next` of an iterator that nothing has used."""
    for item in items:
        return item
    if not default:
        raise StopIteration
    return default[0]
