"""Decides which functions must look out for interrupts when they are called."""

from __future__ import annotations

from translator.ir.graph import FunctionIR, Unit
from translator.ir.unit_ops import Call, Poll


def calls_in(function: FunctionIR) -> list[Call]:
    return [op for block in function.blocks for op in block.ops if isinstance(op, Call)]


def drop_uncalled(unit: Unit) -> None:
    called = _reachable(unit.root, {it: calls_in(it) for it in unit.functions})
    unit.functions = [it for it in unit.functions if it is unit.root or it in called]


def mark_recursion(unit: Unit) -> None:
    calls = {function: calls_in(function) for function in unit.functions}
    for function in unit.functions[1:]:
        function.recursive = function in _reachable(function, calls)
        # Forty functions that each call the next twice run for hours, with no loop or recursion.
        if not function.recursive and sum(bool(calls[call.callee]) for call in calls[function]) > 1:
            function.blocks[0].ops.insert(0, Poll())


def _reachable(start: FunctionIR, calls: dict[FunctionIR, list[Call]]) -> set[FunctionIR]:
    found: set[FunctionIR] = set()
    waiting = [start]
    while waiting:
        for call in calls[waiting.pop()]:
            if call.callee not in found:
                found.add(call.callee)
                waiting.append(call.callee)
    return found
