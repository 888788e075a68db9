"""Which guest instruction each operation of a unit came from. Only the profiler and its page ask.

A back end passes this on as line numbers, which LLVM and CPython both know how to carry.
"""

from __future__ import annotations

from translator.ir.graph import Block, Op, Unit, Unreachable, Value


class Origins:
    def __init__(self) -> None:
        self.lines: dict[Op, int] = {}
        self.addresses: dict[int, int] = {}
        """The guest's, for each line. They may be too large to be lines themselves."""
        self._noted: dict[Op, int] = {}

    def copy(self) -> Origins:
        other = Origins()
        other.lines, other.addresses = dict(self.lines), self.addresses
        return other

    def inherit(self, copies: dict[Value, Value]) -> None:
        """Give each copy the line of its original."""
        for original, copy in copies.items():
            if isinstance(original, Op) and isinstance(copy, Op):
                self.lines[copy] = self.lines[original]

    def note(self, start: Block, address: int) -> None:
        """All that has been emitted from a block onwards, since the last note, is from here."""
        known, waiting = self._noted, [start]
        while waiting:
            block = waiting.pop()
            if block.end in known:
                continue
            for op in reversed(block.ops):
                if op in known:
                    break
                known[op] = address
            if not isinstance(block.end, Unreachable):
                known[block.end] = address
                waiting += block.successors()

    def number(self, unit: Unit, entry: int) -> None:
        """Give each operation of the finished unit a line. One that a pass made has its
        neighbour's."""
        known, numbers = self._noted, dict[int, int]()
        for function in unit.functions:
            address = entry
            for block in function.blocks:
                ops = [*block.ops, block.end]
                address = next((known[op] for op in ops if op in known), address)
                for op in ops:
                    address = known.get(op, address)
                    self.lines[op] = numbers.setdefault(address, len(numbers) + 1)
        self.addresses = {line: address for address, line in numbers.items()}
        known.clear()
