"""Learns what an instruction does by running its handler in many made-up states."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import product
from random import Random
from types import FrameType
from typing import Any, NamedTuple

from interp import (
    Constant,
    Dynamic,
    Function,
    Integer,
    Name,
    Object,
    Operand,
    Reference,
    RegisterNumber,
    Statement,
    float_from_bits,
)
from interp.dialect import Instruction
from interp.operands import Address
from translator.fuzz.generate import values
from translator.fuzz.generate.sandbox import Ending, Sandbox, Trial
from translator.fuzz.generate.watching import MEMORY, REGISTER, STACK, Place, Watched

HEIGHT, BASE = 24, 12
"""The stack on which instructions are tried: deep enough on both sides of its frame's start."""
ROUTINE, NAME = "routine", "a"
DYNAMIC_TYPES = (int, str, bool, type(None), float, Object, Function)
TRIALS = 60


class Flow(Enum):
    """Where control went."""

    NEXT = auto()
    LABEL = auto()
    SKIP = auto()
    HALT = auto()
    ELSEWHERE = auto()
    """A call, a return or a computed jump."""


class Signature(NamedTuple):
    """The types that an instruction takes from the stack and leaves there, the top last."""

    takes: tuple[type, ...]
    gives: tuple[type, ...]


class SlotNumbering(NamedTuple):
    """How an operand names a stack position: from the frame's start, or from the top."""

    from_top: bool
    step: int
    offset: int

    def operand(self, vm: Watched, position: int) -> int:
        return (position - (vm.size if self.from_top else vm.base) - self.offset) * self.step


@dataclass(eq=False)
class Behaviour:
    """All that an instruction was seen to do. Operands are given by index."""

    instruction: Instruction
    flows: dict[Flow, int] = field(default_factory=dict)
    """With the change in the stack's height, each way."""
    signatures: dict[Signature, None] = field(default_factory=dict)
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    """The kinds of place."""
    output: bool = False
    input: bool = False
    float_bits: bool = False
    """Does it take an integer for the bits of a float?"""
    slots: dict[int, SlotNumbering] = field(default_factory=dict)
    addresses: dict[int, str] = field(default_factory=dict)
    """The operands that are addresses of data, with their memories."""
    offsets: set[int] = field(default_factory=set)
    """The operands that are added to a register to make such an address."""
    banks: dict[int, str] = field(default_factory=dict)
    targets: set[int] = field(default_factory=set)
    """The operands that name a register that is written."""
    flags_read: set[str] = field(default_factory=set)
    flags_written: set[str] = field(default_factory=set)
    """The registers that stand alone, which no operand names."""
    changed: set[Place] = field(default_factory=set)
    """The registers that were left holding something other than zero."""

    def goes(self, *flows: Flow) -> bool:
        """Are these the ways that it goes, and the only ones?"""
        return self.flows.keys() == {*flows}

    @property
    def plain(self) -> bool:
        return self.goes(Flow.NEXT)

    @property
    def quiet(self) -> bool:
        return self.plain and not (self.output or self.input)


def stack_types(sandbox: Sandbox) -> Sequence[type]:
    cell = sandbox.dialect.cell
    return DYNAMIC_TYPES if isinstance(cell, Dynamic) else [type(cell.zero)]


def furnish(sandbox: Sandbox, numbers: Sequence[int], random: Random) -> None:
    """Put the machine in the middle of a call, with some of these numbers everywhere."""
    sandbox.reset(b"1\n2\n")
    sandbox.declare(ROUTINE, 0, 0)
    vm, fit = sandbox.vm, sandbox.dialect.cell.fit
    height = HEIGHT if vm.stack_size is None else min(HEIGHT, vm.stack_size * 2 // 3)
    vm.stack = [fit(number) for number in random.choices(numbers, k=height)]
    vm.base, vm.frames = height * BASE // HEIGHT, [(sandbox.start - 1, 0)]
    vm.globals = {NAME: fit(random.choice(numbers))}
    for name, bank in vm.registers.items():
        for number in range(min(len(bank), 32)):
            vm.put(Place(REGISTER, name, number), random.choice(numbers))
    for name, memory in vm.memories.items():
        for number in range(min(memory.size, 8)):
            vm.put(Place(MEMORY, name, number), random.choice(numbers))


def probe(sandbox: Sandbox, instruction: Instruction) -> Behaviour:
    behaviour, random = Behaviour(instruction), Random(0)
    types = stack_types(sandbox)
    taken = 0
    for count in range(TRIALS):
        numbers = ((0,), (1,), (0, 1, 2), (-1, 0, 1, 4), (2, 4))[count % 5]
        furnish(sandbox, numbers, random)
        top = random.choices(types, k=3) if count >= TRIALS // 2 else []
        taken = max(taken, _try(sandbox, behaviour, top, random))
    if len(types) > 1:
        for chosen in product(types, repeat=min(taken, 3)):
            for _ in range(2):
                furnish(sandbox, (1, 2), random)
                _try(sandbox, behaviour, chosen, random)
    for index, kind in enumerate(instruction.operands):
        if isinstance(kind, Integer) and (behaviour.reads | behaviour.writes) & {STACK, MEMORY}:
            _find_numbering(sandbox, behaviour, index)
    return behaviour


def _try(sandbox: Sandbox, behaviour: Behaviour, top: Sequence[type], random: Random) -> int:
    """Run it once with these types on top of the stack. Gives how many values it looked at."""
    vm, instruction = sandbox.vm, behaviour.instruction
    for position, wanted in enumerate(top, vm.size - len(top)):
        if position >= 0 and type(vm.stack[position]) is not wanted:
            vm.stack[position] = _specimen(sandbox, wanted, random)
    before = list(vm.stack)
    try:
        operands = [_operand(sandbox, kind, random) for kind in instruction.operands]
    except ValueError:
        return 0
    with _noting_floats(behaviour):
        trial = sandbox.run([Statement(instruction, *operands)])
    record, flow = trial.record, _flow(sandbox, trial)
    if flow is not None:
        behaviour.flows.setdefault(flow, vm.size - len(before))
        takes, gives = before[record.deepest :], vm.stack[record.deepest :]
        behaviour.signatures[Signature((*map(type, takes),), (*map(type, gives),))] = None
        behaviour.reads |= {place.kind for place in record.reads}
        behaviour.writes |= {place.kind for place in record.writes}
        behaviour.output |= record.output > 0
        behaviour.input |= record.input
        _note_registers(vm, behaviour, operands)
    return len(before) - record.deepest


@contextmanager
def _noting_floats(behaviour: Behaviour) -> Iterator[None]:
    def on_call(frame: FrameType, event: str, argument: object) -> None:
        behaviour.float_bits |= frame.f_code is float_from_bits.__code__

    previous = sys.getprofile()
    sys.setprofile(None if behaviour.flows else on_call)  # one run to the end is enough
    try:
        yield
    finally:
        sys.setprofile(previous)


def _note_registers(vm: Watched, behaviour: Behaviour, operands: Sequence[object]) -> None:
    touched = [place for place in {**vm.record.reads, **vm.record.writes} if place.kind == REGISTER]
    behaviour.changed |= {it for it in touched if it in vm.record.writes and vm.value_at(it)}
    alone = [place for place in touched if len(vm.registers[place.name]) == 1]
    behaviour.flags_read |= {place.name for place in alone if place in vm.record.reads}
    behaviour.flags_written |= {place.name for place in alone if place in vm.record.writes}
    for index, kind in enumerate(behaviour.instruction.operands):
        if not isinstance(kind, RegisterNumber) or operands.count(operands[index]) > 1:
            continue
        for place in touched:
            if place.number == operands[index] and len(vm.registers[place.name]) > 1:
                behaviour.banks.setdefault(index, place.name)
                if place in vm.record.writes:
                    behaviour.targets.add(index)


def _flow(sandbox: Sandbox, trial: Trial) -> Flow | None:
    if trial.ending in (Ending.FAULT, Ending.UNUSABLE):
        return None
    if trial.ending is Ending.HALT:
        return Flow.HALT
    if sandbox.vm.depth != 1:
        return Flow.ELSEWHERE
    if trial.ending is Ending.LOST:
        skipped = sandbox.vm.pc - sandbox.end in sandbox.lengths.values()
        return Flow.SKIP if skipped else Flow.ELSEWHERE
    return Flow.NEXT if trial.ending is Ending.THROUGH else Flow.LABEL


def _specimen(sandbox: Sandbox, wanted: type, random: Random) -> object:
    if wanted is Object:
        specimen = Object()
        sandbox.vm.set_field(specimen, NAME, 1)
        return specimen
    specimens = {str: "1", bool: random.random() < 0.5, float: 1.0, type(None): None}
    return specimens.get(wanted, sandbox.functions[ROUTINE])


def _operand(sandbox: Sandbox, kind: Operand[Any], random: Random) -> object:
    if isinstance(kind, Address):
        return Reference("label")
    if isinstance(kind, Name):
        return NAME
    if isinstance(kind, Integer) and (not kind.examples or random.random() < 0.5):
        return min(max(random.choice((0, 1, 1, 2, -1)), kind.low), kind.high)
    if isinstance(kind, RegisterNumber):
        return random.randrange(min(kind.count, 4))
    if isinstance(kind, Constant):
        wanted = random.choice(values.constant_types(sandbox.dialect, kind))
        if wanted is Function:
            return Reference(ROUTINE)
    return values.operand(random, sandbox.dialect, kind)


def _find_numbering(sandbox: Sandbox, behaviour: Behaviour, index: int) -> None:
    """See whether the place that it touches moves with an operand, and with what else."""

    def touched(number: int, extra: int, others: int = 0) -> Place | None:
        random, instruction = Random(0), behaviour.instruction
        furnish(sandbox, (others,), random)
        sandbox.vm.stack += [sandbox.dialect.cell.zero] * extra
        operands = [_operand(sandbox, kind, random) for kind in instruction.operands]
        operands[index] = number
        record = sandbox.run([Statement(instruction, *operands)]).record
        places = [*record.writes, *record.reads]
        return next((place for place in places if place.kind in (STACK, MEMORY)), None)

    first, second, taller = touched(2, 0), touched(3, 0), touched(2, 1)
    if not (first and second and taller) or abs(step := second.number - first.number) != 1:
        return
    if first.kind == STACK:
        furnish(sandbox, (0,), Random(0))
        from_top = taller != first
        start = sandbox.vm.size if from_top else sandbox.vm.base
        behaviour.slots[index] = SlotNumbering(from_top, step, first.number - start - 2 * step)
    elif touched(2, 0, others=4) != first:
        behaviour.offsets.add(index)
    elif (first.number, step) == (2, 1):
        behaviour.addresses[index] = first.name
