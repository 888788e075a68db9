"""Floats as text. Their digits come as ASCII, with a `point`: how many of them precede it.

The point is signed, and may lie outside the digits. Digits that are missing are zeros.
"""

from translator.native.runtime.numbers.formatting import MINUS, PLUS, ZERO, format_int
from translator.native.runtime.numbers.shortest import shortest
from translator.native.runtime.primitives import byte, inline, scratch, signed_less, word
from translator.native.runtime.text.text import finish, new_buffer

INFINITY = 0x7FF0_0000_0000_0000
MAGNITUDE = 0x7FFF_FFFF_FFFF_FFFF
LONGEST_REPR = 24
REPR_DIGITS = 16
"""With more than these before the point, `repr` uses an exponent."""


@inline
def is_negative(bits: int) -> int:
    """Python never shows the sign of a NaN."""
    return bits >> 63 & (bits & MAGNITUDE <= INFINITY)


@inline
def put_not_finite(at: int, magnitude: int) -> int:
    is_infinite = magnitude == INFINITY
    byte[at] = ord("i") if is_infinite else ord("n")
    byte[at + 1] = ord("n") if is_infinite else ord("a")
    byte[at + 2] = ord("f") if is_infinite else ord("n")
    return at + 3


def put_digits(at: int, number: int) -> int:
    return format_int(number, False, at)


def put_plain(at: int, digits: int, count: int, point: int, decimals: int) -> int:
    first = 0 if signed_less(0, point) else point - 1
    for offset in range(point + decimals - first):
        position = first + offset
        if position == point:
            byte[at] = ord(".")
            at += 1
        byte[at] = byte[digits + position] if position < count else ZERO
        at += 1
    return at


@inline
def put_scientific(at: int, digits: int, count: int, point: int, decimals: int) -> int:
    at = put_plain(at, digits, count, 1, decimals)
    is_small = signed_less(point, 1)
    size = 1 - point if is_small else point - 1
    byte[at] = ord("e")
    byte[at + 1] = MINUS if is_small else PLUS
    byte[at + 2] = ZERO
    return put_digits(at + 2 + (size < 10), size)


def put_general(at: int, digits: int, count: int, point: int, most: int, fewest: int) -> int:
    """With an exponent if more than `most` digits would precede the point, or else with at least
    the `fewest` decimals."""
    if signed_less(point, -3) or signed_less(most, point):
        return put_scientific(at, digits, count, point, count - 1)
    return put_plain(
        at, digits, count, point, count - point if signed_less(point, count) else fewest
    )


def put_repr(at: int, magnitude: int) -> int:
    if magnitude >= INFINITY:
        return put_not_finite(at, magnitude)
    digits = scratch(24)
    exponent = scratch(8)
    word[exponent] = 0
    count = put_digits(digits, shortest(magnitude, exponent) if magnitude else 0) - digits
    return put_general(at, digits, count, count + word[exponent], REPR_DIGITS, 1)


def from_float(bits: int) -> int:
    start = new_buffer(LONGEST_REPR)
    byte[start] = MINUS
    return finish(start, put_repr(start + is_negative(bits), bits & MAGNITUDE), 0)
