"""Integers and characters as UTF-8."""

from translator.native.runtime.primitives import byte, inline

ZERO = 0x30
MINUS = 0x2D
PLUS = 0x2B


@inline
def format_int(number: int, signed: int, at: int) -> int:
    """Write a number at an address, in at most 20 bytes, and give the address after it."""
    if signed & number >> 63:
        byte[at] = MINUS
        at += 1
        number = -number
    end = at + 1
    tens = number // 10
    power = 1
    while power <= tens:
        power *= 10
        end += 1
    digit = end
    while digit != at:
        digit -= 1
        byte[digit] = ZERO + number % 10
        number //= 10
    return end


@inline
def format_char(code: int, at: int) -> int:
    """Likewise for a code point."""
    if code < 0x80:
        byte[at] = code
        return at + 1
    extra = 1 + (code >= 0x800) + (code >= 0x10000)
    index = extra
    while index:
        byte[at + index] = 0x80 | code & 0x3F
        code >>= 6
        index -= 1
    byte[at] = 0xFF80 >> extra | code
    return at + extra + 1
