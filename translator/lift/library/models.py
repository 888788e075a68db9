"""The library, written again in the Python that the lifter follows. These are lifted, never run."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from interp.machine import floats
from interp.machine.cells import I32, U32
from translator.lift.builtins.models import contents, float_in_python

LARGEST_SINGLE = 2.0**128 - 2.0**103
"""A float of this size or more rounds to an infinity."""
NOTHING: Any = object()

# Integers


def power_modulo(base: int, exponent: int, modulus: int) -> int:
    result, base = 1 % modulus, base % modulus
    while exponent:
        if exponent & 1:
            result = result * base % modulus
        base, exponent = base * base % modulus, exponent >> 1
    return result


def gcd(*numbers: int) -> int:
    common = 0
    for number in numbers:
        rest = abs(number)
        while rest:
            common, rest = rest, common % rest
    return common


def lcm(*numbers: int) -> int:
    common = 1
    for number in numbers:
        common = common // gcd(common, number) * abs(number) if common and number else 0
    return common


def isqrt(number: int) -> int:
    """Newton's method, from above."""
    if number <= 0:
        return 0
    root = 1 << (number.bit_length() + 1 >> 1)
    while (better := root + number // root >> 1) < root:
        root = max(better, 1)
    return root


def product(items: Iterable[Any], /, *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def bisect_left(items: Sequence[Any], wanted: Any, /) -> int:
    low, high = 0, len(items)
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if items[middle] < wanted else (low, middle)
    return low


def bisect_right(items: Sequence[Any], wanted: Any, /) -> int:
    low, high = 0, len(items)
    while low < high:
        middle = low + high >> 1
        low, high = (low, middle) if wanted < items[middle] else (middle + 1, high)
    return low


def clip(start: int, stop: int, length: int, most: int) -> tuple[int, int]:
    """Where a slice starts, and how many items it has."""
    first = max(start + length, 0) if start < 0 else min(start, length)
    last = max(stop + length, 0) if stop < 0 else min(stop, length)
    return first, min(max(last - first, 0), most)


# Iterators. Each is given iterators, as Python makes them before it takes an item.


def filter_(test: Callable[[Any], object] | None, items: Iterable[Any], /) -> Iterator[Any]:
    return (item for item in items if (item if test is None else test(item)))


def map_(function: Callable[..., object], /, *columns: Iterable[Any]) -> Iterator[Any]:
    return (function(*row) for row in zip(*columns))  # noqa: B905


def star_map(function: Callable[..., object], rows: Iterable[Any], /) -> Iterator[Any]:
    return (function(*row) for row in rows)


def reduce(function: Callable[..., Any], items: Iterable[Any], total: Any = NOTHING, /) -> Any:
    if total is NOTHING:
        total, *items = items
    for item in items:
        total = function(total, item)
    return total


def chain(*iterables: Iterable[Any]) -> Iterator[Any]:
    return chain_from(iterables)


def chain_from(iterables: Iterable[Iterable[Any]], /) -> Iterator[Any]:
    return (item for iterable in iterables for item in iterable)


def count(start: int = 0, step: int = 1) -> Iterator[int]:
    number = operator.index(start)
    stride = operator.index(step)
    return (number + turn * stride for turn in range(1 << 62))


def repeat(item: Any, times: int, /) -> Iterator[Any]:
    return (item for _ in range(times))


def pairs_of(*iterables: Iterable[Any], repeat: int = 1) -> Iterator[tuple[Any, ...]]:
    return _rows((), tuple([tuple(each) for each in iterables]) * repeat)


def _rows(row: tuple[Any, ...], pools: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    if not pools:
        yield row
        return
    for item in pools[0]:
        yield from _rows((*row, item), pools[1:])


def take_while(test: Callable[[Any], object], items: Iterable[Any], /) -> Iterator[Any]:
    return _take_while(test, iter(items))


def _take_while(test: Callable[[Any], object], items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        if not test(item):
            return
        yield item


def first_few(items: Iterable[Any], stop: int, /) -> Iterator[Any]:
    return _first_few(iter(items), stop)


def _first_few(items: Iterable[Any], stop: int) -> Iterator[Any]:
    if stop > 0:
        for taken, item in enumerate(items, 1):
            yield item
            if taken == stop:
                return


def running(items: Iterable[Any], function: Callable[..., Any] = operator.add, /) -> Iterator[Any]:
    return _running(iter(items), function)


def _running(items: Iterable[Any], function: Callable[..., Any]) -> Iterator[Any]:
    total = NOTHING
    for item in items:
        total = item if total is NOTHING else function(total, item)
        yield total


def neighbours(items: Iterable[Any], /) -> Iterator[tuple[Any, Any]]:
    return _neighbours(iter(items))


def _neighbours(items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    last = NOTHING
    for item in items:
        if last is not NOTHING:
            yield last, item
        last = item


def zip_with_known(before: Any, items: Iterable[Any], after: Any) -> Iterator[tuple[Any, ...]]:
    """`zip` of one iterator and some tuples. It takes no item if one before it has run out."""
    if not all(before):
        return
    for at, item in enumerate(items):
        if any(at >= len(each) for each in after):
            return
        yield *[each[at] for each in before], item, *[each[at] for each in after]
        if any(at + 1 >= len(each) for each in before):
            return


def extreme_or(beats: Callable[..., bool], items: Iterable[Any], key: Any, default: Any) -> Any:
    best = best_key = default
    is_first = True
    for item in items:
        item_key = item if key is None else key(item)
        if is_first or beats(item_key, best_key):
            best, best_key, is_first = item, item_key, False
    return best


def has_attribute(owner: object, name: str, /) -> bool:
    return attribute_or(owner, name, NOTHING) is not NOTHING


def attribute_or(owner: object, name: str, default: object, /) -> object:
    try:
        return getattr(owner, name)
    except AttributeError:
        return default


def items_at(owner: Any, keys: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple([owner[key] for key in keys])


def position(items: Iterable[object], wanted: object) -> int:
    """Or -1."""
    for index, item in enumerate(items):
        if wanted in (item,):
            return index
    return -1


def occurrences(items: Iterable[object], wanted: object, /) -> int:
    return sum(wanted in (item,) for item in items)


# Floats of 32 bits


def single_from_bits(bits: int, python: Callable[[int], float]) -> float:
    """What `struct` makes of a signalling NaN depends on Python's version."""
    is_nan = bits & 0x7FFF_FFFF > 0x7F80_0000
    return float_in_python(python, bits) if is_nan else floats.single_from_bits(I32(bits))


def single_to_bits(number: float) -> int:
    """Its size is below LARGEST_SINGLE."""
    return U32(floats.single_to_bits(floats.round_to_single(number)))


# The methods of what a `Modelled` stands for


class DictItems:
    def __len__(self) -> int:
        return len(contents(self))


class Keys(DictItems):
    def __contains__(self, key: object) -> bool:
        return key in contents(self)


class CNumber:
    @property
    def value(self) -> object:
        return contents(self)
