"""Integers under a format spec, and the signs, groups and padding that floats have too."""

from translator.ir.format_specs import (
    AFTER_SIGN,
    ALIGN,
    COMMAS,
    FILL,
    GROUPING,
    IS_ALTERNATE,
    PLUS_TOO,
    SIGN,
    STYLE,
    WIDEST,
    WIDTH,
)
from translator.native.runtime.numbers.formatting import MINUS, PLUS, ZERO, format_int
from translator.native.runtime.primitives import bit_length, byte, inline, scratch
from translator.native.runtime.text.filling import align_as
from translator.native.runtime.text.text import finish, new_buffer


@inline
def style_of(spec: int) -> int:
    return spec >> STYLE & 0x7F


@inline
def in_case(code: int, spec: int) -> int:
    """A spec with a capital letter makes capitals of all."""
    return code - 0x20 * ((style_of(spec) - ord("A") < 26) & (code >= ord("a")))


@inline
def put_sign(at: int, is_negative: int, spec: int) -> int:
    sign = spec >> SIGN & 3
    byte[at] = MINUS if is_negative else PLUS if sign == PLUS_TOO else ord(" ")
    return at + (is_negative | sign != 0)


def lay_out(start: int, digits: int, rest: int, end: int, group: int, spec: int) -> int:
    """Make text of a sign and a prefix, the digits that may be grouped, and the rest."""
    others = digits - start + end - rest
    size = rest - digits
    width = spec >> WIDTH & WIDEST
    grouping = spec >> GROUPING & 3 if size else 0
    if grouping:
        size += (size - 1) // group
        if spec >> FILL == ZERO and spec >> ALIGN & 3 == AFTER_SIGN and width > others + size:
            size = width - others  # these zeros are grouped too, and no separator comes first
            size += not size % (group + 1)
    text = new_buffer(others + size)
    for offset in range(digits - start):
        byte[text + offset] = in_case(byte[start + offset], spec)
    after = text + digits - start + size
    for offset in range(end - rest):
        byte[after + offset] = in_case(byte[rest + offset], spec)
    for distance in range(1, size + 1):
        if grouping and not distance % (group + 1):
            byte[after - distance] = ord(",") if grouping == COMMAS else ord("_")
        elif rest == digits:
            byte[after - distance] = ZERO
        else:
            rest -= 1
            byte[after - distance] = in_case(byte[rest], spec)
    text = finish(text, text + others + size, 0)
    return align_as(text, digits - start, spec) if width else text


def format_integer(number: int, signed: int, spec: int) -> int:
    start = scratch(72)
    is_negative = signed & number >> 63
    number = -number if is_negative else number
    digits = put_sign(start, is_negative, spec)
    style = style_of(spec) | 0x20
    bits = 4 if style == ord("x") else 3 if style == ord("o") else style == ord("b")
    if not bits:
        end = format_int(number, False, digits)
        return lay_out(start, digits, end, end, 3, spec)
    if spec >> IS_ALTERNATE & 1:
        byte[digits] = ZERO
        byte[digits + 1] = style
        digits += 2
    end = digits + (bit_length(number | 1) + bits - 1) // bits
    for distance in range(1, end - digits + 1):
        digit = number & (1 << bits) - 1
        byte[end - distance] = digit + (ZERO if digit < 10 else ord("a") - 10)
        number >>= bits
    return lay_out(start, digits, end, end, 4, spec)
