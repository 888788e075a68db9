"""How a value is represented, which follows from its fact.

A value of one type is just a payload: i1, an integer, a double, or a word for a function's
number or an address in the heap. A value of several types is a tag and a word, kept apart so that
LLVM can fold the tag.
An integer narrower than its place is extended with its sign only if its fact allows negatives.
"""

from __future__ import annotations

from functools import reduce

from llvmlite import ir

from translator.ir.facts import BOOL, FLOAT, INT, MISSING, NULL, Fact
from translator.native.llvm.emitter import BIT, BYTE, DOUBLE, WORD, Emitter, constant, word
from translator.native.state.layout import tag_of
from translator.native.state.widths import payload_words, width_of

_PAYLOADS = {BOOL: BIT, FLOAT: DOUBLE}
_NO_PAYLOAD = (0, NULL, MISSING)


def _held_width(fact: Fact) -> int:
    """The width between blocks. A byte or a 16-bit register that stays so needs no conversions."""
    is_register = fact.low == 0 and fact.high in (0xFF, 0xFFFF)
    return fact.high.bit_length() if is_register else width_of(fact)


def representation(fact: Fact) -> list[ir.Type]:
    if fact.is_mixed:
        return [BYTE, WORD]
    if fact.types == INT:
        return [ir.IntType(_held_width(fact))]
    return [] if fact.types in _NO_PAYLOAD else [_PAYLOADS.get(fact.types, WORD)]


def undefined(kind: ir.Type) -> ir.Constant:
    return ir.Constant(kind, ir.Undefined)


class Native:
    """A value in LLVM IR: one part for each type of its fact's representation.

    An integer stays at the width that it was made with, which may be less, until a user needs
    another. Most of the conversions that LLVM would have to remove are then never written.
    """

    __slots__ = ("fact", "parts")

    def __init__(self, fact: Fact, *parts: ir.Value) -> None:
        self.fact = fact
        self.parts = parts


class Converter(Emitter):
    """Changes representation. A type that the value cannot have gives `undef`: the code is dead."""

    def convert(self, value: Native, fact: Fact) -> list[ir.Value]:
        if not value.fact.types & fact.types:
            return [undefined(kind) for kind in representation(fact)]
        if fact.is_mixed:
            return [self.tag(value), self.payload(value)]
        if fact.types == INT:
            return [self.integer(value, _held_width(fact))]
        return [] if fact.types in _NO_PAYLOAD else [self.unboxed(value, fact.types)]

    def narrow(self, value: Native, fact: Fact) -> Native:
        """The same value, now known to be within another fact."""
        return value if fact is value.fact else Native(fact, *self.convert(value, fact))

    def integer(self, value: Native, width: int = 64) -> ir.Value:
        """An integer, or as many of its low bits as fit."""
        fact = value.fact
        if not fact.types & INT:
            return undefined(ir.IntType(width))
        if fact.low == fact.high:
            return constant(ir.IntType(width), fact.low)
        return self.resize(value.parts[-1], width, fact.low < 0)

    def unboxed(self, value: Native, single_type: int) -> ir.Value:
        """The payload as one type, which is not INT."""
        kind = _PAYLOADS.get(single_type, WORD)
        if not value.fact.types & single_type:
            return undefined(kind)
        payload = value.parts[-1]
        if payload.type == kind:
            return payload
        return (self.builder.trunc if kind is BIT else self.builder.bitcast)(payload, kind)

    def tag(self, value: Native) -> ir.Value:
        return (
            value.parts[0]
            if value.fact.is_mixed
            else constant(BYTE, max(tag_of(value.fact.types), 0))
        )

    def payload(self, value: Native) -> ir.Value:
        """The payload as a word."""
        if value.fact.types == INT:
            return self.integer(value)
        if not value.parts:
            return word(0)
        if value.fact.types == FLOAT:
            return self.builder.bitcast(value.parts[0], WORD)
        return self.resize(value.parts[-1], 64)

    def words(self, value: Native, fact: Fact) -> list[ir.Value]:
        """The payload of a place in memory that has this fact, lowest word first."""
        count = payload_words(fact)
        if count == 1:
            return [self.payload(value)]
        whole = self.integer(value, 64 * count)
        shifted = (self.builder.lshr(whole, whole.type(64 * index)) for index in range(count))
        return [self.resize(part, 64) for part in shifted]

    def from_words(self, fact: Fact, tag: ir.Value | None, words: list[ir.Value]) -> Native:
        """The reverse of `tag` and `words`. Only a mixed fact needs the tag."""
        if fact.is_mixed:
            return Native(fact, tag, *words)
        if fact.types != INT:
            return Native(fact, *self.convert(Native(fact, *words), fact))
        whole = self.resize(words[0], width_of(fact))
        for index, part in enumerate(words[1:], 1):
            high = self.builder.shl(self.resize(part, whole.type.width), whole.type(64 * index))
            whole = self.builder.or_(whole, high)
        return Native(fact, whole)

    def has_type(self, value: Native, types: int) -> ir.Value:
        wanted, others = value.fact.types & types, value.fact.types & ~types
        if not (wanted and others):
            return BIT(bool(wanted))
        builder, tag = self.builder, self.tag(value)
        sides = [(_runs(wanted, others), False), (_runs(others, wanted), True)]
        runs, is_negated = min(sides, key=lambda side: (len(side[0]), side[0][0][1]))
        tests = [
            builder.icmp_unsigned(
                "<=", builder.sub(tag, constant(BYTE, first)), constant(BYTE, more)
            )
            if more
            else builder.icmp_unsigned("==", tag, constant(BYTE, first))
            for first, more in runs
        ]
        found = reduce(builder.or_, tests)
        return builder.not_(found) if is_negated else found


def _runs(types: int, others: int) -> list[tuple[int, int]]:
    """Ranges of tags that have some types and none of the others: a first, and how many more."""
    runs = []
    while types:
        first = types & -types
        beyond = others & -first
        run = types & (beyond & -beyond) - 1
        runs.append((tag_of(first), run.bit_length() - first.bit_length()))
        types &= ~run
    return runs
