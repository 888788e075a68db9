"""What machines do with numbers and Python has no operator for."""

from __future__ import annotations

import math

from interp.machine.cells import F32, F64, I32, I64, Float, Int
from interp.machine.faults import DivisionByZero, DivisionOverflow
from interp.machine.floats import double_from_bits, double_to_bits, single_from_bits, single_to_bits

QUIET_NAN = 0x7FF8_0000_0000_0000
_SINGLE_QUIET_NAN, _SINGLE_EXPONENT, _SINGLE_FRACTION = 0x7FC0_0000, 0x7F80_0000, 0x7F_FFFF
_EXPONENT = 0x7FF0_0000_0000_0000
_WIDENING = 29
"""How many more bits a double's fraction has than a single's."""


def divide(left: int, right: int, cell: Int) -> int:
    """The quotient, truncated toward zero. Faults on a zero divisor, and on MIN / -1."""
    _check_division(left, right, cell)
    return truncated_quotient(left, right)


def remainder(left: int, right: int, cell: Int) -> int:
    """What `divide` leaves, with the sign of `left`. Faults where `divide` does."""
    _check_division(left, right, cell)
    return truncated_remainder(left, right)


def _check_division(left: int, right: int, cell: Int) -> None:
    if right == 0:
        raise DivisionByZero
    if right == -1 and left == cell.min:
        raise DivisionOverflow


def float_from_bits(bits: int, cell: Float = F64) -> float:
    """The F64 or F32 whose representation is the low bits of `bits`, a NaN's payload included."""
    if cell is not F32:
        return double_from_bits(I64(bits))
    word = I32(bits)
    if word & 0x7FFF_FFFF <= _SINGLE_EXPONENT:
        return single_from_bits(word)
    return double_from_bits(word >> 31 << 63 | _EXPONENT | (word & _SINGLE_FRACTION) << _WIDENING)


def float_to_bits(number: float, cell: Float = F64, *, exact: bool = False) -> int:
    """A float's representation, as an I64 or, for F32, an I32.

    Every NaN gives the same bits, unless they are `exact`. Those are for a NaN that has only been
    moved: which one comes of arithmetic depends on the processor, and so on the engine.
    """
    if cell is not F32:
        return double_to_bits(float(number)) if exact else canonical_bits(float(number))
    single = F32(number)
    if single == single:
        return single_to_bits(single)
    if not exact:
        return _SINGLE_QUIET_NAN
    bits = double_to_bits(single)
    payload = bits >> _WIDENING & _SINGLE_FRACTION
    return bits >> 63 << 31 | (_SINGLE_EXPONENT | payload if payload else _SINGLE_QUIET_NAN)


# The functions below are primitives: each stands for one IR operation.


def truncated_quotient(left: int, right: int) -> int:
    return left // right if (left < 0) == (right < 0) else -(-left // right)


def truncated_remainder(left: int, right: int) -> int:
    return left - right * truncated_quotient(left, right)


def float_divide(left: float, right: float) -> float:
    """IEEE division: where `/` raises on a zero divisor, this gives an infinity or NaN."""
    if right != 0:
        return left / right
    return left * math.copysign(math.inf, right)


def float_power(base: float, exponent: float) -> float:
    """C's `pow`, which never raises. pow(x, 0) and pow(1, x) are 1 for signalling NaNs too."""
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        if base < 0 and exponent % 1:
            return math.nan
        return math.copysign(math.inf, base) if exponent % 2 == 1 else math.inf


def canonical_bits(number: float) -> int:
    """A double's bits as an I64. Processors differ on NaNs, so all give QUIET_NAN."""
    return double_to_bits(number) if number == number else QUIET_NAN


def parse_int(text: str, cell: Int) -> int | None:
    """The number that an optional sign and ASCII digits spell, if it fits the cell; else None."""
    digits = text[1:] if text[:1] in ("+", "-") else text
    if not (digits.isascii() and digits.isdigit()):
        return None
    digits = digits.lstrip("0") or "0"
    if len(digits) > 20:  # no cell holds it, and int() refuses very long ones
        return None
    number = -int(digits) if text[0] == "-" else int(digits)
    return number if cell.min <= number <= cell.max else None
