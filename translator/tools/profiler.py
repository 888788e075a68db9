"""Counts where a run's steps go. They are steps, not time, so a profile is exact and repeatable."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import BinaryIO

from interp.code.program import Decoded, Program
from interp.interpreter import fetch, step
from interp.machine.limits import Limits
from translator.tools.stepping import Stepper


@dataclass
class FunctionCost:
    name: str
    place: str
    calls: int = 0
    steps: int = 0
    """In the function itself."""
    total_steps: int = 0
    """With those of what it calls. Recursion counts once."""


@dataclass
class LoopCost:
    name: str
    place: str
    function: str
    iterations: int
    """How often it jumped back to its start."""
    steps: int
    """From its start to its last jump back: inner loops included, and calls left out."""


@dataclass
class InstructionCost:
    name: str
    steps: int


@dataclass
class StepProfile:
    """Each list has its most costly entry first."""

    steps: int
    functions: list[FunctionCost]
    loops: list[LoopCost]
    instructions: list[InstructionCost]


class Profiler(Stepper):
    """A function is whatever is called, and a loop whatever is jumped back to."""

    def __init__(
        self,
        program: Program,
        limits: Limits | None,
        stdout: BinaryIO | None,
        arguments: Sequence[str] = (),
    ) -> None:
        super().__init__(program, limits, stdout, arguments)
        self._counts: dict[tuple[int, Decoded], int] = defaultdict(int)
        self._back_edges: dict[int, Counter[int]] = defaultdict(Counter)
        """For each target, how often each address jumped back to it."""
        self._owners: dict[int, str] = {}
        self._functions: dict[int | None, FunctionCost] = {}
        self._calls: list[int | None] = []
        self._outermost: dict[int | None, tuple[int, int]] = {}
        """For each running function, the depth and the step at which it was first entered."""
        self._charged = 0
        self._functions[None] = FunctionCost("<main>", program.locate(program.entry))
        self._enter(None)

    def step(self) -> None:
        vm = self.machine
        address, decoded, depth, steps = vm.pc, fetch(vm), len(vm.frames), vm.steps
        try:
            step(vm)
        finally:
            self._counts[address, decoded] += vm.steps - steps
        if len(vm.frames) > depth:
            self._charge()
            self._enter(vm.pc)
        elif len(vm.frames) < depth:
            self._charge()
            self._leave()
        elif vm.pc <= address:
            self._back_edges[vm.pc][address] += 1
            self._owners[vm.pc] = self._functions[self._calls[-1]].name

    def _charge(self) -> None:
        self._functions[self._calls[-1]].steps += self.machine.steps - self._charged
        self._charged = self.machine.steps

    def _enter(self, entry: int | None) -> None:
        if entry is not None and entry not in self._functions:
            self._functions[entry] = FunctionCost(self._name(entry), self.program.locate(entry))
        self._functions[entry].calls += 1
        self._outermost.setdefault(entry, (len(self._calls), self.machine.steps))
        self._calls.append(entry)

    def _leave(self) -> None:
        entry = self._calls.pop()
        if entry in self._outermost and self._outermost[entry][0] == len(self._calls):
            self._functions[entry].total_steps += self.machine.steps - self._outermost.pop(entry)[1]

    def _name(self, address: int) -> str:
        return self.program.names().get(address) or f"@{self.program.dialect.show_address(address)}"

    def finish(self) -> StepProfile:
        """The profile of the run, however it ended."""
        if self._calls:
            self._charge()
        while self._calls:
            self._leave()
        by_mnemonic: Counter[str] = Counter()
        by_address: Counter[int] = Counter()
        for (address, decoded), count in self._counts.items():
            by_mnemonic[decoded.instruction.mnemonic] += count
            by_address[address] += count
        return StepProfile(
            self.machine.steps,
            sorted(self._functions.values(), key=lambda function: -function.steps),
            sorted(self._loops(by_address), key=lambda loop: -loop.steps),
            [InstructionCost(*each) for each in by_mnemonic.most_common() if each[1]],
        )

    def _loops(self, counts: Counter[int]) -> list[LoopCost]:
        addresses = sorted(counts)
        before = [0, *accumulate(counts[address] for address in addresses)]
        jumps = {source: head for head, sources in self._back_edges.items() for source in sources}
        ends = {head: max(sources) for head, sources in self._back_edges.items()}
        loops = []
        for head in sorted(ends, reverse=True):
            onward = jumps.get(head, head)
            if onward < head and self._back_edges[onward][head] == counts[head]:
                # It only relays the jump, as on a machine whose jumps are short.
                ends[onward] = max(ends[onward], ends[head])
                continue
            first, last = bisect_left(addresses, head), bisect_right(addresses, ends[head])
            steps, iterations = before[last] - before[first], self._back_edges[head].total()
            place = self.program.locate(head)
            loops.append(LoopCost(self._name(head), place, self._owners[head], iterations, steps))
        return loops
