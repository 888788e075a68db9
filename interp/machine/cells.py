"""Cell types: what a stack slot, register, global or memory word can hold.

Handlers compute with ordinary Python numbers, which never wrap. A value is fitted to its cell
when it is stored, and calling a cell type fits one on the spot: `I8(200) == -56`.
"""

from __future__ import annotations

from collections.abc import Iterable

from interp.hints import Generic, T
from interp.machine.floats import round_to_single
from interp.machine.holding import HELD_AS_THEY_ARE, hold
from interp.machine.values import Value


class Cell(Generic[T]):
    """The base of the three kinds of cell type."""

    zero: T
    """What a new cell holds."""

    def fit(self, value: T) -> T:
        """The value as this cell holds it. Raises TypeError if it cannot."""
        raise NotImplementedError

    def __call__(self, value: T) -> T:
        return self.fit(value)


def check_cell(cell: object) -> None:
    """Refuse a slip in a declaration where it is made, and not when a program runs."""
    if not isinstance(cell, Cell):
        raise TypeError(f"expected a cell type such as U8, F64 or Dynamic(I64), not {cell!r}")


class Int(Cell[int]):
    """A two's complement integer of 1 to 64 bits, which wraps. A bool is stored as 0 or 1."""

    zero = 0

    def __init__(self, bits: int, signed: bool = True) -> None:
        if not 1 <= bits <= 64:
            raise ValueError(f"an integer cell has 1 to 64 bits, not {bits}")
        self.bits = bits
        self.signed = signed
        self.mask = (1 << bits) - 1
        self.min = -(1 << bits - 1) if signed else 0
        self.max = self.min + self.mask

    def fit(self, value: int) -> int:
        if type(value) is int and self.min <= value <= self.max:
            return value
        if not isinstance(value, int):
            raise TypeError(f"a cell of type {self} cannot hold a {type(value).__name__}")
        return ((value - self.min) & self.mask) + self.min

    def fit_all(self, values: Iterable[int]) -> list[int]:
        """Each value fitted, with no step of Python for each if they all fit as they are."""
        if type(values) in (bytes, bytearray) and self.max >= 0xFF:
            return list(values)
        row = list(values)
        if {*map(type, row)} == {int}:
            # An image is mostly bytes, of which there are few different ones to compare.
            distinct = set(row) if self.bits <= 16 else row
            if self.min <= min(distinct) and max(distinct) <= self.max:
                return row
        return list(map(self.fit, row))

    def __repr__(self) -> str:
        return f"{'I' if self.signed else 'U'}{self.bits}"


class Float(Cell[float]):
    """An IEEE double. An integer is converted."""

    zero = 0.0

    def fit(self, value: float) -> float:
        if not isinstance(value, (int, float)):
            raise TypeError(f"a cell of type {self} cannot hold a {type(value).__name__}")
        return float(value)

    def __repr__(self) -> str:
        return "F64"


class Single(Float):
    """An IEEE single, held as the double that equals it. Whatever is stored is rounded."""

    def fit(self, value: float) -> float:
        if isinstance(value, float):
            return round_to_single(float(value))
        if not isinstance(value, int):
            raise TypeError(f"a cell of type F32 cannot hold a {type(value).__name__}")
        if -(1 << 53) <= value <= 1 << 53:
            return round_to_single(float(value))
        # Rounding a 64-bit integer to a double first could make a tie where there was none.
        return round_to_single(float(value >> 11 | (value & 0x7FF != 0)) * 2048.0)

    def __repr__(self) -> str:
        return "F32"


class Dynamic(Cell["Value"]):
    """Any `Value`. An int wraps like `integer`."""

    zero = None

    def __init__(self, integer: Int) -> None:
        if integer.max >= 1 << 63:
            raise ValueError("a dynamic cell's integers must fit in I64")
        self.integer = integer

    def fit(self, value: Value) -> Value:
        if type(value) is int:
            return self.integer.fit(value)
        if type(value) in HELD_AS_THEY_ARE or type(value) is float:
            return value
        return hold(value, self)

    def __repr__(self) -> str:
        return f"Dynamic({self.integer})"


I8, I16, I32, I64 = Int(8), Int(16), Int(32), Int(64)
U8, U16, U32, U64 = (Int(bits, signed=False) for bits in (8, 16, 32, 64))
F32, F64 = Single(), Float()
