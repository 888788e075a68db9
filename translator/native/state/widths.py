"""How many bits native code keeps a fact's integers in."""

from __future__ import annotations

from translator.ir.facts import INT, Fact


def fits_signed(fact: Fact, width: int) -> bool:
    return -(1 << width - 1) <= fact.low and fact.high < 1 << width - 1


def natural_width(bits: int) -> int:
    """The least width of at least so many bits that processors work with."""
    return max(8, 1 << (bits - 1).bit_length()) if bits <= 64 else -(-bits // 64) * 64


def width_of(fact: Fact) -> int:
    """The bits that hold a fact's integers: 32, or else whole words."""
    if fits_signed(fact, 32) or 0 <= fact.low <= fact.high < 1 << 32:
        return 32
    bits = max(~fact.low, fact.high).bit_length() + (fact.low < 0)
    return max(natural_width(bits), 64)


def payload_words(fact: Fact) -> int:
    """How many words follow the tag when a value is in memory."""
    return max(width_of(fact) // 64, 1) if fact.types == INT else 1
