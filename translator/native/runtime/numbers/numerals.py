"""Reading a float from an ordinary ASCII numeral."""

from translator.native.runtime.numbers.formatting import MINUS, PLUS, ZERO, format_int
from translator.native.runtime.primitives import (
    byte,
    float_divide,
    float_multiply,
    inline,
    observing,
    scratch,
    strtod,
    to_float,
)
from translator.native.runtime.text.text import start_of

UNREAD = 0x7FF8_0000_0000_0000
"""A NaN, for text that is left to Python."""
LONGEST = 480
ROOM = 512
EXACT_DIGITS, EXACT_POWER = 15, 22
"""Such numbers and powers of ten are floats exactly, so one operation on them rounds properly."""
FAR = 100_000
"""An exponent beyond this gives zero or infinity, whatever the digits."""


@inline
def is_blank(code: int) -> int:
    return (code == ord(" ")) | (code - ord("\t") < 5)


@inline
def is_sign(code: int) -> int:
    return (code == MINUS) | (code == PLUS)


@inline
def convert(digits: int, count: int, exponent: int) -> int:
    if count > EXACT_DIGITS or exponent + EXACT_POWER > 2 * EXACT_POWER:
        # With no decimal point in it, the locale makes no difference.
        byte[digits + count] = ord("e")
        byte[format_int(exponent, True, digits + count + 1)] = 0
        return strtod(digits, 0)
    number = 0
    for at in range(digits, digits + count):
        number = 10 * number + byte[at] - ZERO
    size = -exponent if exponent >> 63 else exponent
    fives = 1
    for _ in range(size):
        fives *= 5
    power = to_float(fives) + (size << 52)
    if exponent >> 63:
        return float_divide(to_float(number), power)
    return float_multiply(to_float(number), power)


@observing
def parse_float(end: int) -> int:
    at = start_of(end)
    while at < end and is_blank(byte[at]):
        at += 1
    while at < end and is_blank(byte[end - 1]):
        end -= 1
    if at == end or end - at > LONGEST:
        return UNREAD
    sign = (byte[at] == MINUS) << 63
    at += is_sign(byte[at])
    digits = scratch(ROOM)
    count = 0
    decimals = 0
    has_point = False
    while at < end:
        if byte[at] - ZERO < 10:
            byte[digits + count] = byte[at]
            count += 1
            decimals += has_point
        elif byte[at] == ord(".") and not has_point:
            has_point = True
        else:
            break
        at += 1
    exponent = 0
    if at + 1 < end and byte[at] | 0x20 == ord("e") and byte[end - 1] - ZERO < 10:
        is_negative = byte[at + 1] == MINUS
        at += 1 + is_sign(byte[at + 1])
        while at < end and byte[at] - ZERO < 10:
            exponent = min(10 * exponent + byte[at] - ZERO, FAR)
            at += 1
        exponent = -exponent if is_negative else exponent
    if at < end or not count:
        return UNREAD
    return sign | convert(digits, count, exponent - decimals)
