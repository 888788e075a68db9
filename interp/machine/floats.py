"""Floats and their bits. Each function is a primitive, which stands for one IR operation."""

from __future__ import annotations

from _struct import Struct  # what `struct` is made of, without importing that

_DOUBLE, _LONG = Struct("<d"), Struct("<q")
_SINGLE, _INT = Struct("<f"), Struct("<i")
_INFINITY = float("inf")


def double_from_bits(bits: int) -> float:
    """The bits fit I64."""
    number: float = _DOUBLE.unpack(_LONG.pack(bits))[0]
    return number


def double_to_bits(number: float) -> int:
    """As an I64, with a NaN's sign and payload as they are."""
    bits: int = _LONG.unpack(_DOUBLE.pack(number))[0]
    return bits


def round_to_single(number: float) -> float:
    """The nearest float that has 32 bits. A NaN stays as it is."""
    try:
        rounded: float = _SINGLE.unpack(_SINGLE.pack(number))[0]
    except OverflowError:
        return number * _INFINITY
    return rounded if number == number else number


def single_from_bits(bits: int) -> float:
    """The bits fit I32, and are not a NaN's, which a processor may change as it widens them."""
    number: float = _SINGLE.unpack(_INT.pack(bits))[0]
    return number


def single_to_bits(number: float) -> int:
    """As an I32. The number has been rounded, and is not NaN."""
    bits: int = _INT.unpack(_SINGLE.pack(number))[0]
    return bits
