"""uvm's state, its kinds of operand, and how it prints a float."""

from __future__ import annotations

import math

from interp import I8, I64, Machine, Real, Register, Registers, float_from_bits, host

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import Site

REGISTERS = 16


class Uvm(Machine[int]):
    r = Registers(I64, REGISTERS)
    flag = Register(I8)
    """The last comparison: -1 for less, 0 for equal, 1 for greater."""


class FloatBits(Real):
    """A float that the handler gets as its bits, an integer, so that a NaN keeps its payload."""

    def decode(self, field: int, site: Site) -> int:
        return I64(field)

    def show(self, value: float) -> str:
        return super().show(float_from_bits(value) if isinstance(value, int) else value)


@host(returns=str)
def float_text(number: float) -> str:
    """The shortest digits that read back the same, with no exponent and no `.0`."""
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else str(number)
    sign = "-" if math.copysign(1, number) < 0 else ""
    digits, exponent = _shortest_digits(abs(number))
    if exponent >= 0:
        return sign + digits + "0" * exponent
    digits = digits.rjust(1 - exponent, "0")
    return f"{sign}{digits[:exponent]}.{digits[exponent:]}"


def _shortest_digits(number: float) -> tuple[str, int]:
    """Digits, and the power of ten to multiply them by."""
    mantissa, _, power = repr(number).partition("e")
    whole, _, fraction = mantissa.removesuffix(".0").partition(".")
    digits, exponent = int(whole + fraction), int(power or 0) - len(fraction)
    # Halfway between two spellings, `repr` takes the even one and uvm the larger.
    numerator, denominator = number.as_integer_ratio()
    halfway = exponent < 0 and 2 * numerator * 10**-exponent == (2 * digits + 1) * denominator
    if halfway and float(f"{digits + 1}e{exponent}") == number:
        digits += 1
    return str(digits), exponent
