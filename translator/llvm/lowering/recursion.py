"""Unrolls recursion, which C compilers do and LLVM does not: it never inlines a function in itself.

So a small function that calls itself is written several times, each copy calling the next and the
last calling the first. LLVM inlines the copies, and most calls and stack checks disappear.
"""

from __future__ import annotations

from translator.ir.graph import Function, Unit
from translator.ir.unit_ops import Call

_BUDGET = 1200
"""Operations in all of a unit's unrolled functions, which LLVM compiles in some 50 ms."""

_COPIES = (4, 3, 2)
"""More gain little. A single copy often loses, by hiding the tail call that LLVM makes a loop."""


def copies_of_functions(unit: Unit) -> dict[Function, int]:
    """How many extra copies of each function to write."""
    self_calls = {
        function: count for function in unit.functions if (count := _self_calls(function))
    }
    copies = {}
    for function, calls in self_calls.items():
        size = sum(len(block.ops) + 1 for block in function.blocks)
        for count in _COPIES:
            bodies = sum(calls**level for level in range(count + 1))
            if bodies * size * len(self_calls) <= _BUDGET:
                copies[function] = count
                break
    return copies


def _self_calls(function: Function) -> int:
    ops = (op for block in function.blocks for op in block.ops)
    return sum(isinstance(op, Call) and op.callee is function for op in ops)
