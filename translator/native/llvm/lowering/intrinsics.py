"""Intrinsics. Each is a call of its routine, unless its symbol has a rule here."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir

from translator.ir.heap_ops import Intrinsic, PureIntrinsic
from translator.native.llvm.lowering.function import Lowering, R, Rule, lowers
from translator.native.llvm.lowering.objects import (
    HEAP,
    at,
    load_from_table,
    load_value,
    store_in_table,
)
from translator.native.llvm.lowering.values import Native
from translator.native.state.layout import SLOT_TAG

_IN_LINE: dict[str, Rule] = {}


def in_line(symbol: str) -> Callable[[R], R]:
    def enter(rule: R) -> R:
        _IN_LINE[symbol] = rule
        return rule

    return enter


def _call(emit: Lowering, op: Intrinsic | PureIntrinsic, count: int | None = None) -> ir.Value:
    words = []
    for arg, is_tagged in list(zip(op.args, op.routine.tagged, strict=True))[:count]:
        words += [emit.resize(emit.tag(emit[arg]), 64)] if is_tagged else []
        words.append(emit.payload(emit[arg]))
    return emit.runtime(op.symbol, *words)


@lowers(Intrinsic)
@lowers(PureIntrinsic)
def intrinsic(emit: Lowering, op: Intrinsic | PureIntrinsic) -> Native | ir.Value | None:
    if op.symbol in _IN_LINE:
        return _IN_LINE[op.symbol](emit, op)
    result, fact = _call(emit, op), op.routine.fact
    if fact.is_mixed:
        found = load_value(emit, fact, at(emit, result), at(emit, result, SLOT_TAG), HEAP)
    else:
        found = emit.from_words(fact, None, [result]) if fact.types else Native(fact)
    return emit.narrow(found, op.fact)


@in_line("tables.find")
def find(emit: Lowering, op: Intrinsic) -> Native:
    return load_from_table(emit, op.fact, emit.payload(emit[op.args[0]]), _call(emit, op))


@in_line("entries.place_at")
def value_at(emit: Lowering, op: Intrinsic) -> Native:
    return load_from_table(emit, op.fact, emit.payload(emit[op.args[1]]), _call(emit, op))


@in_line("tables.claim")
def claim(emit: Lowering, op: Intrinsic) -> None:
    store_in_table(emit, emit[op.args[2]], emit.payload(emit[op.args[0]]), _call(emit, op, 2))
