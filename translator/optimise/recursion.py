"""Makes recursion cheaper in two ways that C compilers have and LLVM does not.

About half of a recursion's calls end at once in a base case. So the tests for those are written
again as a *shortcut*, which is inlined in each caller, and only the other calls are made.

LLVM never inlines a function in itself. So a small one is written several times, each copy calling
the next and the last calling the shortcut, and the copies are inlined.

CPython has no inliner, so only native code gets this pass.
"""

from __future__ import annotations

from collections.abc import Iterable

from translator.ir.graph import Block, FunctionIR, Raise, Unit, Value
from translator.ir.unit_ops import Return, Save, TailCall
from translator.optimise.call_graph import calls_in

_LONGEST_SHORTCUT = 30
"""Operations. Each call has a copy of them, and a call that is made runs them twice."""

_BUDGET = 1200
"""Operations in all of a unit's unrolled functions, which LLVM compiles in some 50 ms."""

_COPIES = (2, 1)
"""More gain little, as they run out of registers."""


def unroll_recursion(unit: Unit) -> Unit:
    """The result is a copy, since a unit may also be shown as it was."""
    cases = {it: blocks for it in unit.functions if (blocks := _base_cases(it))}
    counts = _copies_of_functions(unit)
    if not (cases or counts):
        return unit
    copier = _Copier(unit)
    wholes = {function: copier.copy(function) for function in unit.functions}
    callees = wholes | {it: copier.shortcut(it, cases[it], wholes[it]) for it in cases}
    for function, whole in wholes.items():
        chain = [copier.copy(function, is_inlined=True) for _ in range(counts.get(function, 0))]
        for current, following in zip([whole, *chain], [*chain, callees[function]], strict=True):
            for call in calls_in(current):
                call.callee = following if call.callee is function else callees[call.callee]
    return copier.unit


class _Copier:
    def __init__(self, original: Unit) -> None:
        self.unit = Unit([])
        self.unit.is_excerpt = original.is_excerpt
        self.unit.origins = original.origins and original.origins.copy()

    def copy(self, function: FunctionIR, is_inlined: bool = False) -> FunctionIR:
        values: dict[Value, Value] = {}
        name = f"{function.name}.{len(self.unit.functions)}" if is_inlined else function.name
        twin = function.copy(name, values)
        twin.is_inlined = is_inlined
        self.unit.functions.append(twin)
        if self.unit.origins:
            self.unit.origins.inherit(values)
        return twin

    def shortcut(self, function: FunctionIR, kept: set[Block], whole: FunctionIR) -> FunctionIR:
        """A function that has only these blocks. Beyond them it starts again, in the whole one."""
        twin = self.copy(function, is_inlined=True)
        for original, block in zip(function.blocks, twin.blocks, strict=True):
            if original not in kept:
                block.ops, block.end = [], TailCall(whole, *twin.params)
        twin.order_blocks()
        return twin


def _base_cases(function: FunctionIR) -> set[Block]:
    """The blocks that a recursive function runs before any effect, if it can return from them."""
    blocks: set[Block] = set()
    reached = {function.blocks[0]}
    for block in function.blocks if function.recursive else ():
        pure = not any(op.effect for op in block.ops) and not isinstance(block.end, Raise)
        if block in reached and pure:
            blocks.add(block)
            reached.update(block.successors())
    returns = any(isinstance(block.end, Return) for block in blocks)
    return blocks if returns and _size(blocks) <= _LONGEST_SHORTCUT else set()


def _copies_of_functions(unit: Unit) -> dict[FunctionIR, int]:
    """How many extra copies of each function to write."""
    counts = {function: calls for function in unit.functions if (calls := _self_calls(function))}
    copies = {}
    for function, calls in counts.items():
        for count in _COPIES:
            bodies = sum(calls**level for level in range(count + 1))
            if bodies * _size(function.blocks) * len(counts) <= _BUDGET:
                copies[function] = count
                break
    return copies


def _self_calls(function: FunctionIR) -> int:
    return sum(call.callee is function for call in calls_in(function))


def _size(blocks: Iterable[Block]) -> int:
    """A Save counts double, as it is a store for the tag and one for the payload."""
    return sum(1 + isinstance(op, Save) for block in blocks for op in (*block.ops, block.end))
