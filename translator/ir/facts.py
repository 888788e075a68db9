"""What is known about a value: the types it may have, an integer's range, or the value itself."""

from __future__ import annotations

from interp.heap.dicts import Dict
from interp.heap.sequences import ByteArray, List
from interp.machine.cells import I64, Cell, Dynamic, Int
from interp.machine.floats import double_to_bits
from interp.machine.values import UNSET, Function, Object, Opaque, Unset

# A set of types is a bit mask. Each record class has a bit too, which `classes` gives out.
MISSING, NULL, BOOL, INT, FLOAT, FUNCTION, TEXT, TUPLE, LIST, DICT, BYTES, OBJECT, OPAQUE = (
    1 << bit for bit in range(13)
)
FIRST_RECORD, OTHER_RECORDS = 1 << 15, 1 << 255
"""The last bit is never given out, so a set has it exactly if it has the classes yet to come."""
RECORDS = 2 * OTHER_RECORDS - FIRST_RECORD
STORABLE = (2 * OPAQUE - NULL) | RECORDS
SEQUENCES = TUPLE | LIST | BYTES
CONTAINERS = SEQUENCES | DICT
"""These are equal if their contents are."""
REFERENCES = FUNCTION | CONTAINERS | OBJECT | OPAQUE | RECORDS

_BUILT_IN: list[tuple[int, type, str]] = [
    (NULL, type(None), "null"),
    (BOOL, bool, "bool"),
    (INT, int, "int"),
    (FLOAT, float, "float"),
    (TEXT, str, "text"),
    (FUNCTION, Function, "function"),
    (OBJECT, Object, "object"),
    (TUPLE, tuple, "tuple"),
    (LIST, List, "list"),
    (DICT, Dict, "dict"),
    (BYTES, ByteArray, "bytes"),
    (OPAQUE, Opaque, "opaque"),
    (MISSING, Unset, "unset"),
]
TYPE_OF: dict[type, int] = {kind: bit for bit, kind, _ in _BUILT_IN}

SMALL_NUMBERS = ((1 << 20) - 1, (1 << 30) - 1)
"""Bounds to try before giving up. Counters and remainders mostly stay under one, and then sums and
products of them need no wrapping."""

VARIES = object()
"""The `constant` of a fact that allows more than one value."""


class Fact:
    """An immutable set of possible values.

    Integers are Python's: they never wrap, and `low` and `high` bound them, however wide that is.
    Where other types are possible too, the bounds fit in 64 signed bits. Where `types` lacks INT,
    both are zero.
    """

    __slots__ = ("constant", "high", "low", "types")

    def __init__(self, types: int, low: int = 0, high: int = 0, constant: object = VARIES) -> None:
        if types & INT and low > high:
            types &= ~INT
        if not types & INT:
            low = high = 0
        if types == INT and low == high:
            constant = low
        elif types == NULL:
            constant = None
        elif types == MISSING:
            constant = UNSET
        self.types = types
        self.low = low
        self.high = high
        self.constant = constant

    def within(self, other: Fact) -> bool:
        """Is every value of this fact one of the other's?"""
        if self is other or not self.types:
            return True
        if self.types & ~other.types:
            return False
        if self.types & INT and (self.low < other.low or self.high > other.high):
            return False
        return other.constant is VARIES or identical(self.constant, other.constant)

    def join(self, other: Fact) -> Fact:
        """The least fact that allows the values of both: `self` itself if nothing is new."""
        if other.within(self):
            return self
        if self.within(other):
            return other
        integers = [fact for fact in (self, other) if fact.types & INT] or [self]
        low, high = min(fact.low for fact in integers), max(fact.high for fact in integers)
        return Fact(self.types | other.types, low, high)

    def widen(self, other: Fact, ceiling: Fact) -> Fact:
        """Like `join`, but a bound that moves goes far, so that a loop's facts settle quickly."""
        joined = self.join(other)
        if joined is self or not self.types & INT:
            return joined
        low, high = joined.low, joined.high
        if low < self.low:
            low = max(ceiling.low, 0) if low >= 0 else ceiling.low
        if high > self.high:
            steps = (step for step in SMALL_NUMBERS if low >= 0 and high <= step < ceiling.high)
            high = next(steps, ceiling.high)
        return Fact(joined.types, min(low, joined.low), max(high, joined.high))

    def meet(self, other: Fact) -> Fact:
        """The values that both allow."""
        if self.within(other):
            return self
        if other.within(self):
            return other
        if self.constant is not VARIES or other.constant is not VARIES:
            return NOTHING
        return Fact(self.types & other.types, max(self.low, other.low), min(self.high, other.high))

    @property
    def is_constant(self) -> bool:
        return self.constant is not VARIES

    @property
    def is_mixed(self) -> bool:
        """Does it allow more than one type?"""
        return self.types & (self.types - 1) != 0

    def only(self, types: int) -> Fact:
        """The values that have one of these types."""
        return Fact(self.types & types, self.low, self.high) if self.types & ~types else self

    def __repr__(self) -> str:
        if self.constant is not VARIES:
            return repr(self.constant)
        return name_types(self.types, _range_name(self.low, self.high))


def name_types(types: int, integers: str = "int") -> str:
    if types & OTHER_RECORDS and (STORABLE & ~types).bit_count() < 4:
        names = "-".join(["value", *filter(None, [_listed(STORABLE & ~types, "int", "-")])])
        return names + "|unset" * (types & MISSING)
    if types & OTHER_RECORDS:
        return "|".join(filter(None, [_listed(types & ~RECORDS, integers, "|"), "records"]))
    return _listed(types, integers, "|") or "nothing"


def _listed(types: int, integers: str, separator: str) -> str:
    names = [integers if bit == INT else name for bit, _, name in _BUILT_IN if types & bit]
    classes = (types & RECORDS) // FIRST_RECORD
    names += [f"record{number}" for number in range(classes.bit_length()) if classes >> number & 1]
    return separator.join(names)


def _range_name(low: int, high: int) -> str:
    bits = high.bit_length()
    if bits >= 7 and high == (1 << bits) - 1 and low in (0, -high - 1):
        return f"i{bits + 1}" if low else f"u{bits}"
    if max(-low, high) >= 1 << 31:
        return f"i{max(~low, high).bit_length() + 1}" if low < 0 else f"{low}..u{bits}"
    return f"{low}..{high}"


def identical(left: object, right: object) -> bool:
    """Can one constant stand for the other? 1 is not True, and 0.0 is not -0.0."""
    if left is right:
        return True
    if type(left) is not type(right):
        return False
    if type(left) is float and type(right) is float:
        return double_to_bits(left) == double_to_bits(right)
    return left == right


def exactly(value: object) -> Fact:
    if type(value) is int:
        return Fact(INT, value, value)
    return Fact(TYPE_OF[type(value)], constant=value)


def integer(low: int, high: int) -> Fact:
    return Fact(INT, low, high)


def held_by(cell: Cell[object] | Cell[int] | Cell[float] | Dynamic) -> Fact:
    """Everything that a cell can hold."""
    if isinstance(cell, Int):
        return integer(cell.min, cell.max)
    if isinstance(cell, Dynamic):
        return Fact(STORABLE, cell.integer.min, cell.integer.max)
    return ANY_FLOAT


NOTHING = Fact(0)
ANY_BOOL, ANY_FLOAT, ANY_TEXT, ANY_OBJECT = Fact(BOOL), Fact(FLOAT), Fact(TEXT), Fact(OBJECT)
ANY_TUPLE, ANY_LIST, ANY_DICT, ANY_BYTES = Fact(TUPLE), Fact(LIST), Fact(DICT), Fact(BYTES)
ANY_VALUE = Fact(STORABLE, I64.min, I64.max)
"""What a container holds."""
TRUE, FALSE = exactly(True), exactly(False)
