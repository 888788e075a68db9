"""A lifted handler, with what the tiers need to know of its shape."""

from __future__ import annotations

import math
from typing import Any

from interp.machine.storage import Memory
from translator.ir import machine_ops as machine
from translator.ir.dominance import loop_body
from translator.ir.graph import Block, Branch, Const, Edge, FunctionIR, Op, Value
from translator.ir.heap_ops import NewObject, NewRecord, SetField, SetMember
from translator.ir.ops import (
    CallPython,
    Compare,
    LoadBytes,
    LoadMemory,
    StoreBytes,
    StoreMemory,
    Wrap,
)
from translator.ir.variables import BASE, SIZE

_ON_THE_STACK = (machine.Push, machine.Pop, machine.GetSlot, machine.SetSlot, machine.Truncate)
_ACCESSES = (LoadMemory, LoadBytes, StoreMemory, StoreBytes)
_ONLY_LOOKS = (machine.Read, machine.Peek, machine.GetSlot)


class Template:
    def __init__(self, function: FunctionIR) -> None:
        self.name = function.name
        self.blocks = function.blocks
        self.params = function.params
        ops = [op for block in self.blocks for op in block.ops]
        ways = function.incoming()
        rank = {block: index for index, block in enumerate(self.blocks)}

        self.merges = {block: rank[block] for block in self.blocks if len(ways[block]) > 1}
        """The blocks that have several ways in, with their indices."""
        self.given: set[Value] = set(self.params)
        """The values that follow from the operands alone."""
        for op in ops:
            if op.args and not (op.effect or op.reads) and all(map(self._is_given, op.args)):
                self.given.add(op)

        self.counters: dict[Edge, int] = {}
        """The sides of the branches that the baseline counts: those that only a run can tell."""
        for block in self.blocks:
            end = block.end
            is_open = isinstance(end, Branch) and not self._is_given(end.args[0])
            if is_open and not any(edge.block.cold for edge in end.edges):
                for edge in end.edges:
                    self.counters[edge] = len(self.counters)

        self.addresses: dict[Value, tuple[Memory[Any], int, bool]] = {}
        """The values that are wrapped to make addresses: of which memory, for how many cells, and
        whether to store into."""
        for op in ops:
            if isinstance(op, _ACCESSES) and isinstance(op.args[0], Wrap):
                self.addresses[op.args[0]] = op.memory, getattr(op, "width", 1), op.effect

        self.uses_memory = any(isinstance(op, _ACCESSES) for op in ops)

        changed = _after_a_change(self.blocks)
        self.pristine = {block for block in self.merges if block not in changed}
        """The merges that are reached with the machine just as the instruction found it."""

        loops = [
            loop_body(head, [block], ways)
            for block in self.blocks
            for head in block.successors()
            if rank[head] <= rank[block]
        ]
        self.unrolls = any(
            self._tests_an_operand(block.end) and not loop.issuperset(block.successors())
            for loop in loops
            for block in loop
        )
        """Might a loop of it be unrolled, if it were lifted with its operands known?"""
        ends = {type(block.end) for block in self.blocks}
        self.goes_on = machine.Continue in ends
        self.calls = machine.GuestCall in ends
        self.returns = bool(ends & {machine.GuestReturn, machine.GuestUnwind})
        self.transfers = (
            self.calls or self.returns or bool(ends & {machine.GuestJump, machine.Halt})
        )
        self.calls_host = any(isinstance(op, CallPython) and op.is_host for op in ops)
        self.may_leave = self.transfers or any(isinstance(op, machine.NoticeStore) for op in ops)
        pushing = [
            block for block in self.blocks for op in block.ops if isinstance(op, machine.Push)
        ]
        is_bounded = not any(loop.intersection(pushing) for loop in loops)
        self.pushes = len(pushing) if is_bounded else math.inf
        """The most values that it can push."""
        self.uses_stack = any(
            isinstance(op, _ON_THE_STACK) or getattr(op, "variable", None) in (SIZE, BASE)
            for op in ops
        )

    def _is_given(self, value: Value) -> bool:
        return type(value) is Const or value in self.given

    def _tests_an_operand(self, end: Op) -> bool:
        test = end.args[0] if isinstance(end, Branch) else None
        return isinstance(test, Compare) and any(arg in self.given for arg in test.args)


def _is_change(op: Op) -> bool:
    if isinstance(op, (SetField, SetMember, machine.SetChosenField)):
        return not isinstance(op.args[-2], (NewObject, NewRecord))
    return op.effect and not isinstance(op, _ONLY_LOOKS)


def _after_a_change(blocks: list[Block]) -> set[Block]:
    """The blocks that some path reaches after it has changed the machine or the world."""
    waiting = [block for block in blocks if any(map(_is_change, block.ops))]
    found: set[Block] = set()
    for block in waiting:
        fresh = [each for each in block.successors() if each not in found]
        found.update(fresh)
        waiting += fresh
    return found
