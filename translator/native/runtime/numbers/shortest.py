"""The shortest decimal that reads back as a float, by Raffaello Giulietti's method, Schubfach.

The reals that round to a float form an interval. Scaled by the right power of ten, it holds at
least one whole number, and at most one multiple of ten. So there are only four candidates.
"""

from translator.native.runtime.primitives import inline, multiply_high, powers_of_ten, word
from translator.native.state.layout import LEAST_POWER

FRACTION_BITS = 52
BIAS = 1075
"""A float is a whole number of 53 bits, times two to the power of its exponent less this."""

# Logarithms as fractions of 2 ** 22. They are close enough for every exponent of a float.
LOG10_OF_2 = 1_262_611
LOG10_OF_4_THIRDS = 524_031
LOG2_OF_10 = 13_933_176


@inline
def whole_part(fraction: int) -> int:
    """The floor of a signed fraction of 2 ** 22."""
    return (fraction + (1 << 40) >> 22) - (1 << 18)


@inline
def scale(power: int, number: int) -> int:
    """The top word of a product, made odd if it is inexact, so it compares as the exact would."""
    carried = multiply_high(word[power], number)
    middle = word[power + 8] * number + carried
    return multiply_high(word[power + 8], number) + (middle < carried) | (middle > 1)


@inline
def without_zeros(digits: int, exponent: int, place: int) -> int:
    if not digits % 100_000_000:
        digits //= 100_000_000
        exponent += 8
    while not digits % 100:
        digits //= 100
        exponent += 2
    if not digits % 10:
        digits //= 10
        exponent += 1
    word[place] = exponent
    return digits


def shortest(bits: int, place: int) -> int:
    """The digits of a positive finite float, and at `place` the power of ten of the last."""
    biased = bits >> FRACTION_BITS
    fraction = bits & (1 << FRACTION_BITS) - 1
    whole = fraction | (biased != 0) << FRACTION_BITS
    twos = max(biased, 1) - BIAS
    is_lopsided = (fraction == 0) & (biased > 1)  # below a power of two, floats are closer together
    tens = whole_part(twos * LOG10_OF_2 - is_lopsided * LOG10_OF_4_THIRDS)
    shift = twos + whole_part(-tens * LOG2_OF_10) + 1
    power = powers_of_ten() + 16 * (-tens - LEAST_POWER)

    # These are in quarters. The interval's ends round to this float only if it is even.
    low = scale(power, 4 * whole - 2 + is_lopsided << shift) + (whole & 1)
    exact = scale(power, 4 * whole << shift)
    high = scale(power, 4 * whole + 2 << shift) - (whole & 1)

    below = exact // 40 * 40
    if below and (low <= below) != (below + 40 <= high):
        return without_zeros(below // 40 + (low > below), tens + 1, place)
    below = exact & -4
    if (low <= below) != (below + 4 <= high):
        is_above = low > below
    else:
        is_above = exact + (below >> 2 & 1) > below + 2
    return without_zeros(below // 4 + is_above, tens, place)
