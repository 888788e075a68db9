"""A float's digits, correctly rounded to some number of them.

The shortest digits nearly always round as the exact value does: a halfway point that lay between
the two would itself be shorter, or as short and nearer. The C library serves the other cases.
"""

from translator.native.runtime.numbers.formatting import MINUS, ZERO
from translator.native.runtime.numbers.notation import put_digits
from translator.native.runtime.numbers.shortest import FRACTION_BITS, shortest
from translator.native.runtime.primitives import byte, inline, print_float, signed_less, word

ROOM = 512
"""Bytes for the 309 digits of the largest float, and the most decimals that a spec can have."""
FAITHFUL = 15
"""Any decimal of so many digits survives being made a normal float."""


@inline
def trimmed(digits: int, count: int) -> int:
    while count and byte[digits + count - 1] == ZERO:
        count -= 1
    return count


def exact_digits(bits: int, precision: int, is_fixed: int, digits: int, place: int) -> int:
    """Whatever the locale has for a decimal point is left out."""
    if is_fixed:
        end = digits + print_float(digits, ROOM, b"%.*f", precision, bits)
    else:
        end = digits + print_float(digits, ROOM, b"%.*e", precision - 1, bits)
    at = digits
    count = 0
    while at < end and byte[at] != ord("e"):
        if byte[at] - ZERO < 10:
            byte[digits + count] = byte[at]
            count += 1
        at += 1
    exponent = 0
    for figure in range(at + 2, end):
        exponent = 10 * exponent + byte[figure] - ZERO
    if is_fixed:
        word[place] = count - precision
    else:
        word[place] = 1 - exponent if byte[at + 1] == MINUS else 1 + exponent
    return trimmed(digits, count)


def round_digits(bits: int, precision: int, is_fixed: int, digits: int, place: int) -> int:
    """Write a positive finite float's digits, and its point at `place`. Gives their number.

    The precision counts decimals if it `is_fixed`, and otherwise all the digits.
    """
    count = put_digits(digits, shortest(bits, place)) - digits
    word[place] += count
    wanted = precision + word[place] if is_fixed else precision
    if signed_less(wanted, 0):
        return 0
    if wanted >= count:
        # Just below a power of two there may be a nearer decimal that does not read back.
        is_nearest = (wanted == count) & (bits << 64 - FRACTION_BITS != 0)
        if is_nearest or (wanted <= FAITHFUL and bits >> FRACTION_BITS):
            return count
        return exact_digits(bits, precision, is_fixed, digits, place)
    if byte[digits + wanted] < ord("5"):
        return trimmed(digits, wanted)
    if byte[digits + wanted] == ord("5") and wanted + 1 == count:
        return exact_digits(bits, precision, is_fixed, digits, place)
    while wanted and byte[digits + wanted - 1] == ord("9"):
        wanted -= 1
    if wanted:
        byte[digits + wanted - 1] += 1
        return wanted
    byte[digits] = ord("1")
    word[place] += 1
    return 1
