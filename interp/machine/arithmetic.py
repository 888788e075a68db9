"""What machines do with numbers and Python has no operator for."""

from __future__ import annotations

import math

from interp.machine.cells import I64, Int
from interp.machine.faults import DivisionByZero, DivisionOverflow

QUIET_NAN = 0x7FF8_0000_0000_0000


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


def float_from_bits(bits: int) -> float:
    """The double whose representation is the low 64 bits of `bits`."""
    return memoryview(I64.fit(bits).to_bytes(8, "little", signed=True)).cast("d")[0]


def float_to_bits(number: float) -> int:
    """A double's representation as an I64. Processors differ on NaNs, so all give QUIET_NAN."""
    if number != number:
        return QUIET_NAN
    view = memoryview(bytearray(8))
    view.cast("d")[0] = float(number)
    return view.cast("q")[0]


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
