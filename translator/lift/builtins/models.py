"""Built-ins, written again in the Python that the lifter follows. These are lifted, never run."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any

from interp.machine.arithmetic import float_power
from interp.machine.storage import Memory
from translator.ir.intrinsics import numbers as do
from translator.ir.intrinsics.text import hash_text

_MODULUS = sys.hash_info.modulus
_HASHES_ALL_TEXT_ALIKE = not sys.hash_info.cutoff
"""A build of CPython can have a second function for short text."""

# The lifter has primitives for these three.


def contents(modelled: Any) -> Any:
    """What a `Modelled` is made from."""
    return modelled.contents


def float_in_python(function: Callable[..., float], *args: float) -> float:
    """Call a function for real."""
    return function(*args)


def not_a_float(value: int) -> int:
    """Declines a float."""
    return value


PARTS_OF_A_NUMBER: dict[str, Callable[[Any], object]] = {
    "real": lambda number: +number,
    "imag": lambda number: 0.0 if type(number) is float else 0,
    "numerator": lambda number: +number,
    "denominator": lambda _: 1,
}
NO_ATTRIBUTE = object()


def attribute_if_any(owner: object, name: str) -> object:
    try:
        return getattr(owner, name)
    except AttributeError:
        return NO_ATTRIBUTE


def attributes_of(owner: object, names: tuple[str, ...]) -> tuple[object, ...]:
    """A name may have dots in it, as for `operator.attrgetter`."""
    return tuple([_dotted(owner, name) for name in names])


def _dotted(owner: object, name: str) -> object:
    for part in name.split("."):
        owner = getattr(owner, part)
    return owner


def any_(items: Iterable[object], /) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


def all_(items: Iterable[object], /) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def sum_(items: Iterable[int], /, start: int = 0) -> int:
    total = not_a_float(start)
    for item in items:
        total = total + not_a_float(item)
    return total


def extreme(beats: Callable[[Any, Any], bool], items: tuple[Any, ...], key: Any) -> Any:
    """`min` or `max`: the first item that no later one beats."""
    best = items[0]
    best_key = best if key is None else key(best)
    for item in items[1:]:
        item_key = item if key is None else key(item)
        if beats(item_key, best_key):
            best, best_key = item, item_key
    return best


def map_(function: Callable[[Any], object], items: Iterable[object], /) -> Iterable[object]:
    return (function(item) for item in items)


def order_of_items(relation: Callable[[Any, Any], bool], left: Any, right: Any) -> bool:
    """Two tuples or lists are in the order of their first items that differ."""
    for one, other in zip(left, right):  # noqa: B905
        if one != other:
            return relation(one, other)
    return relation(len(left), len(right))


def divmod_(left: float, right: float, /) -> tuple[float, float]:
    if not (isinstance(left, (int, float)) and isinstance(right, (int, float))) or right == 0:
        raise divmod(left, right)  # type: ignore[misc]  # the call itself raises
    return left // right, left % right


def fill(memory: Memory[Any], address: int, values: Iterable[object]) -> None:
    for offset, value in enumerate(values):
        memory[address + offset] = value


def fill_with(memory: Memory[Any], address: int, value: object, count: int) -> None:
    for offset in range(count):
        memory[address + offset] = value


def bit_count(number: int) -> int:
    """Of a number whose size fits 64 bits: add neighbouring bits, then pairs, and so on."""
    bits = abs(number)
    bits = (bits & 0x5555_5555_5555_5555) + (bits >> 1 & 0x5555_5555_5555_5555)
    bits = (bits & 0x3333_3333_3333_3333) + (bits >> 2 & 0x3333_3333_3333_3333)
    bits = (bits + (bits >> 4)) & 0x0F0F_0F0F_0F0F_0F0F
    return (bits * 0x0101_0101_0101_0101 & 0xFFFF_FFFF_FFFF_FFFF) >> 56


def bit_length(number: int) -> int:
    """Likewise: set every bit below the highest, and count them."""
    bits = abs(number)
    for distance in 1, 2, 4, 8, 16, 32:
        bits |= bits >> distance
    return bit_count(bits)


def wide_bit_count(number: int) -> int:
    low, high = abs(number) & 0xFFFF_FFFF_FFFF_FFFF, abs(number) >> 64
    return low.bit_count() + high.bit_count()


def wide_bit_length(number: int) -> int:
    low, high = abs(number) & 0xFFFF_FFFF_FFFF_FFFF, abs(number) >> 64
    return 64 + high.bit_length() if high else low.bit_length()


def is_integer(number: float) -> bool:
    """An infinity leaves NaN."""
    return number - c_floor(number) == 0.0


def c_floor(number: float) -> float:
    """A primitive: `math.floor`, as a float."""
    return float(math.floor(number)) if math.isfinite(number) else number


def in_range(number: int, start: int, stop: int, step: int) -> bool:
    inside = start <= number < stop if step > 0 else stop < number <= start
    return inside and (number - start) % step == 0


def float_modulo(operands: tuple[float, float]) -> float:
    """`%` with a divisor that is not zero."""
    left, right = operands
    rest = c_fmod(left, right)
    if rest == 0:
        return 0.0 if right > 0 else -0.0
    return rest + right if (rest < 0) != (right < 0) else rest


def c_fmod(left: float, right: float) -> float:
    """A primitive: `math.fmod`, with NaN where that raises."""
    return math.fmod(left, right) if right and math.isfinite(left) else math.nan


# Python and C agree wherever the result is finite. Elsewhere Python may raise, so it is asked.


def power(python: Callable[..., float], base: float, exponent: float) -> float:
    result = float_power(float(base), float(exponent))
    return result if math.isfinite(result) else float_in_python(python, base, exponent)


def fmod(left: float, right: float) -> float:
    result = c_fmod(left, right)
    return result if math.isfinite(result) else float_in_python(math.fmod, left, right)


# For `text.natively`. A result of None leaves the call to Python.


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def unary_in_libm(number: object, function: Callable[[float], float]) -> float | None:
    return _finite(function(float(number))) if isinstance(number, (int, float)) else None


def binary_in_libm(left: object, right: object, function: Callable[..., float]) -> float | None:
    if isinstance(left, (int, float)) and isinstance(right, (int, float)):
        return _finite(function(float(left), float(right)))
    return None


def logarithm(number: object, base: object, log: Callable[[float], float]) -> float | None:
    above = unary_in_libm(number, log)
    if above is None:
        return None
    below = unary_in_libm(base, log)
    return above / below if below else None


def ldexp(number: object, exponent: object, function: Callable[..., float]) -> float | None:
    if isinstance(number, (int, float)) and type(exponent) is int and abs(exponent) < 1 << 31:
        return _finite(function(float(number), exponent))
    return None


def floor_divide(left: float, right: float) -> float:
    """The divisor is not zero. The quotient goes with the exact remainder, so is nearly whole."""
    dividend, divisor = float(left), float(right)
    rest = c_fmod(dividend, divisor)
    quotient = (dividend - rest) / divisor
    if rest != 0 and (rest < 0) != (divisor < 0):
        quotient -= 1.0
    if quotient == 0:
        return dividend / divisor * 0.0
    whole = c_floor(quotient)
    return whole + 1.0 if quotient - whole > 0.5 else whole


def parse_float(text: str) -> float | None:
    number = do.parse_float(text)
    return number if number == number else None


def round_to(number: float, decimals: int, spec: int) -> float | None:
    """Python too goes by way of the decimal digits."""
    return parse_float(do.format_float(number, spec))


def hash_(value: object) -> int | None:
    if isinstance(value, int):
        hashed = -(-value % _MODULUS) if value < 0 else value % _MODULUS
        return -2 if hashed == -1 else hashed
    if type(value) is float:
        return do.hash_float(value) if value == value else None
    return hash_text(value) if type(value) is str and _HASHES_ALL_TEXT_ALIKE else None
