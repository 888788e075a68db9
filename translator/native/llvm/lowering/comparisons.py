"""Comparisons and tests of type."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir

from translator.ir.facts import (
    BOOL,
    FLOAT,
    INT,
    MISSING,
    NULL,
    REFERENCES,
    TEXT,
    integer,
)
from translator.ir.ops import Compare, IsType, Not, SameType
from translator.native.llvm.emitter import BIT, BYTE, DOUBLE, POINTER, word
from translator.native.llvm.lowering.floats import nearest_float, truncate
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.values import Native
from translator.native.state.widths import fits_signed, width_of

_SYMBOLS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_WHOLE = BOOL | INT


@lowers(IsType)
def is_type(emit: Lowering, op: IsType) -> ir.Value:
    return emit.has_type(emit[op.args[0]], op.types)


@lowers(SameType)
def same_type(emit: Lowering, op: SameType) -> ir.Value:
    return emit.builder.icmp_unsigned("==", *(emit.tag(emit[arg]) for arg in op.args))


@lowers(Not)
def not_(emit: Lowering, op: Not) -> ir.Value:
    return emit.builder.not_(emit.unboxed(emit[op.args[0]], BOOL))


@lowers(Compare)
def compare(emit: Lowering, op: Compare) -> ir.Value:
    left, right = (emit.narrow(emit[arg], arg.fact.only(op.types)) for arg in op.args)
    if not (left.fact.types and right.fact.types):
        return BIT(op.relation == "ne")
    if op.types in _ORDERED:
        return _ORDERED[op.types](emit, left, right, _SYMBOLS[op.relation])
    equal = _equal(emit, left, right)
    return equal if op.relation == "eq" else emit.builder.not_(equal)


def _as_integer(emit: Lowering, value: Native) -> Native:
    """A value that is an integer or a bool, as the integer that it equals."""
    if not value.fact.types & BOOL:
        return Native(value.fact.only(INT), *value.parts[-1:])
    return Native(value.fact.only(INT).join(integer(0, 1)), emit.payload(value))


def _integers(emit: Lowering, left: Native, right: Native, symbol: str = "==") -> ir.Value:
    left, right = _as_integer(emit, left), _as_integer(emit, right)
    both = left.fact.join(right.fact)
    width = width_of(both)
    # Bytes from memory are best compared as they are.
    held = max((part.type.width for part in left.parts + right.parts), default=width)
    if held < width and (fits_signed(both, held) or 0 <= both.low <= both.high < 1 << held):
        width = held
    compare = emit.builder.icmp_signed if fits_signed(both, width) else emit.builder.icmp_unsigned
    return compare(symbol, emit.integer(left, width), emit.integer(right, width))


def _floats(emit: Lowering, left: Native, right: Native, symbol: str = "==") -> ir.Value:
    compare = emit.builder.fcmp_unordered if symbol == "!=" else emit.builder.fcmp_ordered
    return compare(symbol, emit.unboxed(left, FLOAT), emit.unboxed(right, FLOAT))


def _texts(emit: Lowering, left: Native, right: Native, symbol: str = "==") -> ir.Value:
    builder, ends = emit.builder, [emit.unboxed(each, TEXT) for each in (left, right)]
    if symbol not in ("==", "!="):
        return builder.icmp_signed(symbol, emit.runtime("text.compare", *ends), word(0))
    # Most texts that are equal are the very same, and most that are not differ in their last byte.
    # Before an empty text there is the top byte of a count, which is zero.
    lasts = [emit.load(builder.inttoptr(builder.sub(it, word(1)), POINTER), BYTE) for it in ends]
    differ = builder.icmp_unsigned("!=", *ends)
    is_open = builder.and_(differ, builder.icmp_unsigned("==", *lasts))

    def compare() -> ir.Value:
        return builder.icmp_unsigned("!=", emit.runtime("text.differ", *ends), word(0))

    differ = emit.choose(is_open, "same_ending", compare, lambda: differ)
    return differ if symbol == "!=" else builder.not_(differ)


def _integer_and_float(emit: Lowering, left: Native, right: Native) -> ir.Value:
    """Python compares exactly, though the integer may be one that no float can hold."""
    builder, whole, number = emit.builder, _as_integer(emit, left), emit.unboxed(right, FLOAT)
    if fits_signed(whole.fact, 54):
        return builder.fcmp_ordered("==", nearest_float(emit, whole), number)
    width = width_of(whole.fact)
    bits = width - fits_signed(whole.fact, width)
    # Rounding may carry the integer up out of its representation.
    ceiling = DOUBLE(2.0**bits if bits < 1024 else float("inf"))
    near = builder.and_(
        builder.fcmp_ordered("==", nearest_float(emit, whole), number),
        builder.fcmp_ordered("<", number, ceiling),
    )
    same = builder.icmp_signed("==", truncate(emit, number, whole.fact), emit.integer(whole, width))
    return builder.select(near, same, BIT(False))


def _references(emit: Lowering, left: Native, right: Native) -> ir.Value:
    """No function's number is an object's address."""
    return emit.builder.icmp_unsigned("==", emit.payload(left), emit.payload(right))


_ORDERED = {INT: _integers, FLOAT: _floats, TEXT: _texts}

_CAN_BE_EQUAL: list[tuple[int, int, Callable[[Lowering, Native, Native], ir.Value]]] = [
    (_WHOLE, _WHOLE, _integers),
    (REFERENCES, REFERENCES, _references),
    (NULL, NULL, lambda emit, left, right: BIT(True)),
    (MISSING, MISSING, lambda emit, left, right: BIT(True)),
    (FLOAT, FLOAT, _floats),
    (TEXT, TEXT, _texts),
    (_WHOLE, FLOAT, _integer_and_float),
    (FLOAT, _WHOLE, lambda emit, left, right: _integer_and_float(emit, right, left)),
]


def _equal(emit: Lowering, left: Native, right: Native) -> ir.Value:
    """Try each pair of types that the facts allow, the commonest first."""
    cases = [
        case for case in _CAN_BE_EQUAL if left.fact.types & case[0] and right.fact.types & case[1]
    ]

    def attempt(index: int) -> ir.Value:
        if index == len(cases):
            return BIT(False)
        left_types, right_types, test = cases[index]
        if not (left.fact.is_mixed or right.fact.is_mixed):
            return test(emit, left, right)
        both = emit.builder.and_(emit.has_type(left, left_types), emit.has_type(right, right_types))
        return emit.choose(both, "eq", lambda: test(emit, left, right), lambda: attempt(index + 1))

    return attempt(0)
