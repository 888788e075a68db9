"""The operations that mean the same from the lifter to the back ends."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from interp.machine.arithmetic import (
    canonical_bits,
    float_divide,
    float_power,
    parse_int,
)
from interp.machine.cells import I64, Int
from interp.machine.floats import double_from_bits
from interp.machine.storage import Memory
from translator.ir import ranges
from translator.ir.facts import (
    ANY_BOOL,
    ANY_FLOAT,
    ANY_TEXT,
    BOOL,
    FALSE,
    FLOAT,
    INT,
    NULL,
    TRUE,
    VARIES,
    Fact,
    exactly,
    held_by,
    integer,
)
from translator.ir.graph import Op, Value

if TYPE_CHECKING:
    from interp.machine.storage import Order


class Computed(Op):
    """An operation whose meaning is a Python function, which also folds it on constants."""

    evaluate: Callable[..., object]
    result: Fact

    def infer(self, *facts: Fact) -> Fact:
        if any(fact.constant is VARIES for fact in facts):
            return self.result
        return exactly(self.evaluate(*[fact.constant for fact in facts]))


# Integers


class Arithmetic(Op):
    """An operator of `ranges.EVALUATE` on two integers, exact as in Python.

    A divisor is not zero. A shift count is not negative, and for `shl` at most MAX_SHIFT.
    """

    bits: int | None = None
    """If set, only this many low bits of the result are used, so the rest may be wrong.

    Only add, sub, mul, and, or, xor and shl have it, and only a Wrap or another such operation
    that wants no more bits uses them (never as a shift count).
    """

    def __init__(self, operator: str, left: Value, right: Value) -> None:
        self.operator = operator
        self.args = [left, right]

    def infer(self, *facts: Fact) -> Fact:
        return ranges.bounds(self.operator, *facts)


class Wrap(Op):
    """`cell.fit` of an integer."""

    def __init__(self, cell: Int, value: Value) -> None:
        self.cell = cell
        self.args = [value]

    def infer(self, *facts: Fact) -> Fact:
        low, high = self.cell.fit(facts[0].low), self.cell.fit(facts[0].high)
        if high - low == facts[0].high - facts[0].low:
            return integer(low, high)
        return held_by(self.cell)


class BoolToInt(Computed):
    evaluate = staticmethod(int)
    result = integer(0, 1)


# Tests

RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    name: getattr(operator, name) for name in ranges.OPPOSITE
}


class Compare(Op):
    """Python's comparison, where both values have the one type `types`.

    Only INT, FLOAT and TEXT are ordered. For `eq` and `ne`, `types` may be a set: each value then
    has some type of the set, and as in Python 1 == 1.0 == True. But containers are compared by
    identity, and the two values are not both tuples.
    """

    may_be_hoisted = True
    """False for a guard that is bound to fail in the end, as the step budget's is."""

    def __init__(self, relation: str, types: int, left: Value, right: Value) -> None:
        self.relation = relation
        self.types = types
        self.args = [left, right]

    def infer(self, *facts: Fact) -> Fact:
        left, right = (fact.only(self.types) for fact in facts)
        if left.constant is not VARIES and right.constant is not VARIES:
            return exactly(RELATIONS[self.relation](left.constant, right.constant))
        if left.types == right.types == INT:
            if not ranges.satisfying(self.relation, left, right).types:
                return FALSE
            if not ranges.satisfying(ranges.OPPOSITE[self.relation], left, right).types:
                return TRUE
        numbers = BOOL | INT | FLOAT
        if not (left.types & right.types or (left.types & numbers and right.types & numbers)):
            return exactly(self.relation == "ne")
        return ANY_BOOL


class IsType(Op):
    """Is the value's type one of the set?"""

    def __init__(self, types: int, value: Value) -> None:
        self.types = types
        self.args = [value]

    def infer(self, *facts: Fact) -> Fact:
        if not facts[0].types & self.types:
            return FALSE
        return ANY_BOOL if facts[0].types & ~self.types else TRUE


class SameType(Op):
    """`type(left) is type(right)`."""

    def infer(self, *facts: Fact) -> Fact:
        left, right = facts
        if not left.types & right.types:
            return FALSE
        return TRUE if (left.types | right.types).bit_count() == 1 else ANY_BOOL


class Not(Computed):
    evaluate = staticmethod(operator.not_)
    result = ANY_BOOL


# Floats. Which NaN an operation gives is unspecified, and only `double_to_bits` can tell.


def _c_function(function: Callable[[float], float]) -> Callable[[float], float]:
    """A rounding function as C has it, keeping infinities, NaN and the sign of zero."""
    return lambda x: math.copysign(function(x), x) if math.isfinite(x) else x


FLOAT_OPERATORS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": float_divide,
    "pow": float_power,
    "fmod": lambda x, y: math.fmod(x, y) if y and math.isfinite(x) else math.nan,
    "neg": operator.neg,
    "abs": math.fabs,
    "sqrt": lambda x: math.sqrt(x) if x >= 0 else math.nan,
    "floor": _c_function(math.floor),
    "ceil": _c_function(math.ceil),
}


class FloatArithmetic(Computed):
    """An operator of FLOAT_OPERATORS on one or two floats, as in IEEE 754 and C."""

    result = ANY_FLOAT

    def __init__(self, operator: str, *args: Value) -> None:
        self.operator = operator
        self.evaluate = FLOAT_OPERATORS[operator]
        self.args = list(args)


class IntToFloat(Computed):
    """The nearest float. The integer is not too large for one."""

    evaluate = staticmethod(float)
    result = ANY_FLOAT


class FloatToInt(Computed):
    """Truncate a float that is known to give one of the integers of `result`."""

    evaluate = staticmethod(int)

    def __init__(self, result: Fact, value: Value) -> None:
        self.result = result
        self.args = [value]


class FloatFromBits(Computed):
    """The argument fits I64."""

    evaluate = staticmethod(double_from_bits)
    result = ANY_FLOAT


class FloatToBits(Computed):
    evaluate = staticmethod(canonical_bits)
    result = held_by(I64)


# Text. It may hold lone surrogates, which are written as "surrogatepass" encodes them.


class Concat(Computed):
    evaluate = staticmethod(operator.add)
    result = ANY_TEXT

    def infer(self, *facts: Fact) -> Fact:
        # A few dozen doublings of a constant would otherwise fill memory at compile time.
        short = all(isinstance(fact.constant, str) and len(fact.constant) < 256 for fact in facts)
        return super().infer(*facts) if short else ANY_TEXT


class IntToText(Computed):
    """In decimal. The integer fits I64 or U64."""

    evaluate = staticmethod(str)
    result = ANY_TEXT


class CharToText(Computed):
    """`chr` of a valid code point."""

    evaluate = staticmethod(chr)
    result = ANY_TEXT


class TextLength(Computed):
    """In code points."""

    evaluate = staticmethod(len)
    result = integer(0, (1 << 62) - 1)


class ParseInt(Computed):
    """`parse_int` for a cell that fits I64."""

    def __init__(self, cell: Int, text: Value) -> None:
        self.cell = cell
        self.evaluate = lambda text: parse_int(text, cell)
        self.result = Fact(INT | NULL, cell.min, cell.max)
        self.args = [text]


# Functions


class FunctionAttribute(Computed):
    """A Function's `name`, `arity` or `entry`."""

    def __init__(self, attribute: str, function: Value) -> None:
        self.attribute = attribute
        self.evaluate = operator.attrgetter(attribute)
        self.result = ANY_TEXT if attribute == "name" else held_by(I64)
        self.args = [function]


class Lookup(Op):
    """An item of a constant table of integers, which all fit I64 or all fit U64.

    The index is in bounds, and not negative.
    """

    def __init__(self, table: tuple[int, ...], index: Value) -> None:
        self.table = table
        self.fact = integer(min(table), max(table))
        self.args = [index]

    def infer(self, *facts: Fact) -> Fact:
        (index,) = facts
        known = index.low == index.high and 0 <= index.low < len(self.table)
        return exactly(self.table[index.low]) if known else self.fact


# Linear memory. Addresses are in bounds.


class LoadMemory(Op):
    reads = True

    def __init__(self, memory: Memory[Any], address: Value) -> None:
        self.memory = memory
        self.fact = held_by(memory.cell)
        self.args = [address]


class StoreMemory(Op):
    """Store into `memory.data` a value that fits its cell."""

    effect = True

    def __init__(self, memory: Memory[Any], address: Value, value: Value) -> None:
        self.memory = memory
        self.args = [address, value]


class LoadBytes(Op):
    """`memory.read_bytes`: an unsigned integer of up to eight bytes."""

    reads = True

    def __init__(self, memory: Memory[Any], width: int, order: Order, address: Value) -> None:
        self.memory = memory
        self.width = width
        self.order = order
        self.fact = integer(0, (1 << 8 * width) - 1)
        self.args = [address]


class StoreBytes(Op):
    """`memory.write_bytes`. The arguments are the address and a value that fits."""

    effect = True

    def __init__(self, memory: Memory[Any], width: int, order: Order, *args: Value) -> None:
        self.memory = memory
        self.width = width
        self.order = order
        self.args = list(args)


class IsWatched(Op):
    """`memory.is_watched`. The address may be `memory.size`."""

    reads = True
    fact = ANY_BOOL

    def __init__(self, memory: Memory[Any], address: Value, width: int = 1) -> None:
        self.memory = memory
        self.width = width
        self.args = [address]


# The world outside


class WriteText(Op):
    effect = True


class WriteInt(Op):
    """WriteText of IntToText, without making the text."""

    effect = True


class WriteChar(Op):
    """WriteText of CharToText, without making the text."""

    effect = True


class WriteByte(Op):
    """The integer is from 0 to 255."""

    effect = True


class CallPython(Op):
    """Call a Python function with the arguments as Python values. Its result is within `fact`.

    Output so far reaches the console first. The function may change the machine's memories and,
    through `Object`'s methods, fields. It may raise, as `Raise` does, and in a unit likewise has
    the call depth before its arguments. Input is read this way too.
    """

    effect = True
    is_host = False
    """Is it the dialect's own function, which may do anything to the machine, and not an operation
    that has no native form? In a unit, only the root has one, and everything is at home for it."""
    stores = False
    """Is it a part of the kit that works on a block of memory, and so may change code?"""

    def __init__(self, function: Callable[..., object], fact: Fact, *args: Value) -> None:
        self.function = function
        self.fact = fact
        self.args = list(args)
