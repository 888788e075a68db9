"""Floats under a format spec."""

from translator.ir.format_specs import NO_PRECISION, PRECISION
from translator.native.runtime.numbers.formatting import ZERO
from translator.native.runtime.numbers.notation import (
    INFINITY,
    MAGNITUDE,
    is_negative,
    put_general,
    put_plain,
    put_repr,
    put_scientific,
)
from translator.native.runtime.numbers.number_specs import lay_out, put_sign, style_of
from translator.native.runtime.numbers.rounding import ROOM, round_digits
from translator.native.runtime.primitives import (
    byte,
    float_multiply,
    inline,
    scratch,
    to_float,
    word,
)

USUAL_PRECISION = 6


@inline
def put_magnitude(at: int, magnitude: int, style: int, precision: int) -> int:
    """The style is "e", "f", "g", or zero for none."""
    if magnitude >= INFINITY or (precision == NO_PRECISION and not style):
        return put_repr(at, magnitude)
    precision = USUAL_PRECISION if precision == NO_PRECISION else precision
    is_fixed = style == ord("f")
    wanted = precision if is_fixed else precision + 1 if style == ord("e") else max(precision, 1)
    digits = scratch(ROOM)
    place = scratch(8)
    byte[digits] = ZERO
    word[place] = 1
    count = round_digits(magnitude, wanted, is_fixed, digits, place) if magnitude else 1
    if is_fixed:
        return put_plain(at, digits, count, word[place], precision)
    if style == ord("e"):
        return put_scientific(at, digits, count, word[place], precision)
    return put_general(at, digits, count, word[place], wanted - (not style), not style)


def format_float(bits: int, spec: int) -> int:
    start = scratch(ROOM)
    digits = put_sign(start, is_negative(bits), spec)
    style = style_of(spec)
    is_percentage = style == ord("%")
    if is_percentage:
        bits = float_multiply(bits, to_float(100))
        style = ord("f")
    elif style:
        style |= 0x20
    end = put_magnitude(digits, bits & MAGNITUDE, style, spec >> PRECISION & NO_PRECISION)
    rest = digits
    while rest < end and byte[rest] - ZERO < 10:
        rest += 1
    byte[end] = ord("%")
    return lay_out(start, digits, rest, end + is_percentage, 3, spec)
