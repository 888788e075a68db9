"""Makes recursion cheaper in two ways that C compilers have and LLVM does not.

About half of a recursion's calls end at once in a base case. So the tests for those are written
again as a *shortcut*, which LLVM inlines in each caller, and only the other calls are made.

LLVM never inlines a function in itself. So a small one is written several times, each copy calling
the next and the last calling the shortcut, and LLVM inlines the copies.
"""

from __future__ import annotations

from translator.ir.graph import Block, Function, Raise, Unit
from translator.ir.unit_ops import Return, Save
from translator.optimise.call_graph import calls_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

_LONGEST_SHORTCUT = 30
"""Operations. Each call has a copy of them, and a call that is made runs them twice."""

_BUDGET = 1200
"""Operations in all of a unit's unrolled functions, which LLVM compiles in some 50 ms."""

_COPIES = (2, 1)
"""More gain little, as they run out of registers."""


def base_cases(function: Function) -> set[Block]:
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


def copies_of_functions(unit: Unit) -> dict[Function, int]:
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


def _self_calls(function: Function) -> int:
    return sum(call.callee is function for call in calls_in(function))


def _size(blocks: Iterable[Block]) -> int:
    """A Save counts double, as it is a store for the tag and one for the payload."""
    return sum(1 + isinstance(op, Save) for block in blocks for op in (*block.ops, block.end))
