"""Runs a case in the interpreter, with its time and memory bounded, to see what it needs."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from interp import Limits, LoadError
from interp.code.program import Decoded
from interp.interpreter import interpret
from interp.machine.faults import OutOfSteps
from interp.machine.state import Halted
from translator.fuzz.case import Case
from translator.fuzz.learn.recording import LONGEST_RUN, Watched, watch
from translator.fuzz.learn.weighing import TooBigError, memory_ceiling

LONGEST_SAMPLE = 20_000
"""Steps for a case that asks for more than is usual. A real program takes a while to start."""


@dataclass
class Rehearsal:
    ends: bool = False
    steps: int = 0
    depth: int = 0
    height: int = 0
    decoded: dict[int, Decoded] = field(default_factory=dict)
    """The instructions that it reached."""
    arrivals: Counter[int] = field(default_factory=Counter)
    """How often each loop's head was jumped back to, and each routine called."""

    @property
    def mnemonics(self) -> frozenset[str]:
        return frozenset(each.instruction.mnemonic for each in self.decoded.values())


def _machine(case: Case) -> Watched:
    steps = LONGEST_RUN if case.steps is None else min(case.steps, LONGEST_SAMPLE)
    return watch(case.program(), case.stdin, Limits(steps=steps, depth=case.depth))


def rehearse(case: Case) -> Rehearsal:
    """Raises LoadError."""
    vm, rehearsal, depth = _machine(case), Rehearsal(), 0

    def note_jump(address: int) -> bool:
        nonlocal depth
        if vm.depth > depth or (vm.depth == depth and vm.pc <= address):
            rehearsal.arrivals[vm.pc] += 1
        depth = vm.depth
        rehearsal.depth = max(rehearsal.depth, depth)
        rehearsal.height = max(rehearsal.height, vm.size)
        return False

    try:
        with memory_ceiling():
            interpret(vm, note_jump)
    except (TooBigError, MemoryError, RecursionError):
        vm.steps -= 1
    except OutOfSteps:
        pass
    except (Halted, Exception):
        rehearsal.ends = True
    rehearsal.steps, rehearsal.decoded = vm.steps, dict(vm.decoded)
    return rehearsal


def is_bounded(case: Case) -> bool:
    """Does it load, and then stop before it has taken too much time or memory?"""
    try:
        rehearsal = rehearse(case)
    except LoadError:
        return False
    if case.calls:
        return calls_return(case)
    return rehearsal.ends or (case.steps is not None and case.steps <= rehearsal.steps)


def calls_return(case: Case) -> bool:
    """Does it end normally, and does each of its calls then return? Raises LoadError."""
    vm = _machine(case)
    try:
        with suppress(Halted), memory_ceiling():
            interpret(vm)
        base, size, depth = vm.base, vm.size, vm.depth
        for name in case.calls:
            vm.pc, vm.steps_before = -1, vm.steps
            vm.program.enter(vm, name, ())
            if vm.depth == depth or name not in vm.program.functions:
                return False
            with memory_ceiling():
                interpret(vm, lambda address: vm.depth <= depth)
            del vm.stack[size:]
            vm.base = base
    except (Halted, TooBigError, Exception):
        return False
    return True
