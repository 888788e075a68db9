"""Values for operands: those at a boundary half of the time, and ordinary ones otherwise."""

from __future__ import annotations

import math
import sys
from functools import cache
from random import Random
from typing import Any

from interp import (
    Constant,
    Dialect,
    Dynamic,
    Function,
    Int,
    Integer,
    Name,
    Operand,
    Real,
    RegisterNumber,
)
from interp.code.operands import Site
from translator.fuzz import odds

FLOATS = (
    *(0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 1.5, -2.5, 0.1, 1e15, 1e16, 1e21, 1e-7),
    *(math.inf, -math.inf, math.nan, sys.float_info.max, sys.float_info.min, 5e-324),
    *(2.0**31, 2.0**53, 2.0**63, -(2.0**63), 2.0**64, math.nextafter(2.0**63, 0)),
)
STRINGS = (
    *("", "a", "b", "ab", "0", "-1", "+7", " 7", "007", "1_0", "-", "٣", "true", "null"),
    *("2147483647", "2147483648", "-2147483648", "9223372036854775808", "1.5"),
    *("é", "€😀", "a\0b", "%s%n", '"\\', "line\n", "a string too long to be held inline"),
)
NAMES = ("a", "b", "c", "d", "__class__", 'é "%0')
"""The last two are there to be mistaken for Python or for LLVM IR."""


@cache
def boundaries(low: int, high: int) -> tuple[int, ...]:
    """The edges of a range, and of the narrower integers within it."""
    powers = [1 << bits for bits in (7, 8, 15, 16, 31, 32, 53, 62)]
    near = [sign * power + step for power in powers for sign in (1, -1) for step in (-1, 0)]
    root = math.isqrt(max(high, 0)) + 1
    edges = [low, high, -1, 0, 1] * 6 + [low + 1, high - 1, 2, -2, high // 2 + 1, root] * 2
    return tuple(each for each in [*edges, *near, 31, 32, 63, 64] if low <= each <= high)


def integer(random: Random, low: int, high: int) -> int:
    roll = random.random()
    if roll < odds.BOUNDARY_INTEGER:
        return random.choice(boundaries(low, high))
    if roll < odds.BOUNDARY_OR_SMALL_INTEGER:
        return min(max(random.randint(-7, 12), low), high)
    return random.randint(low, high) >> random.choice((0, 0, 8, 24)) if low <= 0 <= high else low


def real(random: Random) -> float:
    if random.random() < odds.BOUNDARY_FLOAT:
        return random.choice(FLOATS)
    return random.randint(-40, 40) / random.choice((1, 2, 3, 10))


def integer_cell(dialect: Dialect) -> Int:
    """The type of the integers on the stack or, if it holds none, one that floats hold exactly."""
    cell = dialect.cell.integer if isinstance(dialect.cell, Dynamic) else dialect.cell
    return cell if isinstance(cell, Int) else Int(32)


def constant_types(dialect: Dialect, kind: Constant) -> tuple[type, ...]:
    if kind.types is not None:
        return kind.types
    if isinstance(dialect.cell, Dynamic):
        return int, str, float, bool, type(None), Function
    return (type(dialect.cell.zero),)


def constant(random: Random, dialect: Dialect, wanted: type) -> object:
    """A value of a type that needs nothing else in the program."""
    if wanted is int:
        cell = integer_cell(dialect)
        return integer(random, cell.min, cell.max)
    if wanted is float:
        return real(random)
    if wanted is str:
        return random.choice(STRINGS)
    return random.random() < odds.TRUE if wanted is bool else None


def operand(random: Random, dialect: Dialect, kind: Operand[Any]) -> object:
    """Any value for an operand that is not an address. Raises ValueError if none can be found."""
    if kind.examples and random.random() < odds.OPERANDS_OWN_EXAMPLE:
        return random.choice(kind.examples)
    if isinstance(kind, Integer):
        return integer(random, kind.low, kind.high)
    if isinstance(kind, RegisterNumber):
        return random.randrange(min(kind.count, kind.cell.max + 1))
    if isinstance(kind, Real):
        return real(random)
    if isinstance(kind, Name):
        return random.choice(NAMES)
    if isinstance(kind, Constant):
        types = [each for each in constant_types(dialect, kind) if each is not Function]
        if types:
            return constant(random, dialect, random.choice(types))
    if kind.examples:
        return random.choice(kind.examples)
    try:
        return kind.decode(integer(random, kind.cell.min, kind.cell.max), Site(0, 0))
    except NotImplementedError:
        raise ValueError(f"{type(kind).__name__} has no examples") from None


def standard_input(random: Random) -> bytes:
    """Lines for a program to read: numbers, odd text, bad UTF-8, and a last one cut short."""
    lines = [random.choice(STRINGS).encode() for _ in range(random.choice((0, 3, 40, 40)))]
    lines += [random.randbytes(3) for _ in range(random.randrange(3))]
    random.shuffle(lines)
    return b"".join(line + random.choice((b"\n", b"\n", b"\r\n", b"")) for line in lines)
