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
    Operand,
    Reference,
    RegisterNumber,
    Statement,
    float_from_bits,
)
from interp.code.operands import Address
from interp.dialect import Instruction
from interp.heap.graphs import contents, reachable
from translator.fuzz.grow import values
from translator.fuzz.learn.recording import (
    CONTENTS,
    MEMORY,
    REGISTER,
    STACK,
    Place,
    Watched,
    is_alone,
    put,
    value_at,
)
from translator.fuzz.learn.sandbox import Ending, Sandbox, Trial
from translator.fuzz.learn.specimens import NAME
from translator.fuzz.learn.weighing import SIMPLE

HEIGHT, BASE = 24, 12
"""The stack on which instructions are tried: deep enough on both sides of its frame's start."""
ROUTINE = "routine"
TRIALS = 60


class Flow(Enum):
    """Where control went."""

    NEXT = auto()
    LABEL = auto()
    SKIP = auto()
    HALT = auto()
    ELSEWHERE = auto()
    """A call, a return or a computed jump."""


class StackEffect(NamedTuple):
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


class CountOperand(NamedTuple):
    """How an operand says how many values to take, as for a list of that many items."""

    each: int
    besides: int


@dataclass(eq=False)
class Behaviour:
    """All that an instruction was seen to do. Operands are given by index."""

    instruction: Instruction
    fixed: dict[int, int] = field(default_factory=dict)
    given: dict[Place, int] = field(default_factory=dict)
    """For one service of a system call, the operand or the register that asks for it."""
    flows: dict[Flow, int] = field(default_factory=dict)
    """With the change in the stack's height, each way."""
    signatures: dict[StackEffect, None] = field(default_factory=dict)
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    """The kinds of place."""
    cells: int = 0
    """The most cells of memory that it touched at once."""
    output: bool = False
    input: bool = False
    float_bits: bool = False
    """Does it take an integer for the bits of a float?"""
    literal: type = int
    """The type of the constants that the machine can count with."""
    slots: dict[int, SlotNumbering] = field(default_factory=dict)
    counts: dict[int, CountOperand] = field(default_factory=dict)
    addresses: dict[int, str] = field(default_factory=dict)
    """The operands that are addresses of data, with their memories."""
    offsets: set[int] = field(default_factory=set)
    """The operands that are added to a register to make such an address."""
    banks: dict[int, str] = field(default_factory=dict)
    targets: set[int] = field(default_factory=set)
    """The operands that name a register that is written."""
    sources: set[int] = field(default_factory=set)
    """Those that name one that is read."""
    pointers: set[int] = field(default_factory=set)
    """Those that name one that holds an address."""
    flags_read: set[str] = field(default_factory=set)
    flags_written: set[str] = field(default_factory=set)
    """The registers that stand alone, which no operand names."""
    implicit: dict[Place, None] = field(default_factory=dict)
    """The registers that it reads though no operand names them, even if it then faults."""
    failures: int = 0
    """In how many of the states it faulted."""
    taken: int = 0
    """The most values that it looked at."""
    tried: set[tuple[type, ...]] = field(default_factory=set)
    """The types that have been put on top of the stack for it."""
    changed: set[Place] = field(default_factory=set)
    """The registers that were left holding something other than zero."""

    def goes(self, *flows: Flow) -> bool:
        """Are these the ways that it goes, and the only ones?"""
        return self.flows.keys() == {*flows}

    @property
    def has_label(self) -> bool:
        return any(isinstance(kind, Address) for kind in self.instruction.operands)

    @property
    def plain(self) -> bool:
        return self.goes(Flow.NEXT)

    @property
    def quiet(self) -> bool:
        return self.plain and not (self.output or self.input or self.given)


def stack_types(sandbox: Sandbox) -> Sequence[type]:
    cell = sandbox.dialect.cell
    return sandbox.specimens.types if isinstance(cell, Dynamic) else [type(cell.zero)]


def furnish(sandbox: Sandbox, numbers: Sequence[int], random: Random) -> None:
    """Put the machine in the middle of a call, with some of these numbers everywhere."""
    sandbox.reset(b"1\n2\n")
    sandbox.declare(ROUTINE, 0, 0)
    vm, fit = sandbox.vm, sandbox.dialect.cell.fit
    height = HEIGHT if vm.stack_size is None else min(HEIGHT, vm.stack_size * 2 // 3)
    vm.stack = [fit(number) for number in random.choices(numbers, k=height)]
    vm.base, vm.frames = height * BASE // HEIGHT, [(sandbox.start - 1, 0)]
    # A container that the machine starts with is one that its handlers rely on.
    vm.globals = {name: it for name, it in vm.globals.items() if type(it) not in SIMPLE}
    vm.globals[NAME] = fit(random.choice(numbers))
    for name, bank in vm.registers.items():
        for number, value in zip(range(32), bank, strict=False):
            if type(value) in SIMPLE:
                put(vm, Place(REGISTER, name, number), random.choice(numbers))
    for name, memory in vm.memories.items():
        for number in range(min(memory.size, 8)):
            put(vm, Place(MEMORY, name, number), random.choice(numbers))


def glance(sandbox: Sandbox, behaviour: Behaviour) -> Behaviour:
    """Fill in a little of a behaviour, from two states."""
    for numbers in (0,), (1, 2):
        furnish(sandbox, numbers, Random(0))
        _try(sandbox, behaviour, [], Random(0))
    return behaviour


def probe(sandbox: Sandbox, behaviour: Behaviour) -> Behaviour:
    """Fill in a behaviour."""
    instruction, random = behaviour.instruction, Random(0)
    types = stack_types(sandbox)
    for count in range(TRIALS):
        numbers = ((0,), (1,), (0, 1, 2), (-1, 0, 1, 4), (2, 4))[count % 5]
        furnish(sandbox, numbers, random)
        top = random.choices(types, k=3) if count >= TRIALS // 2 else []
        behaviour.taken = max(behaviour.taken, _try(sandbox, behaviour, top, random))
    _try_types(sandbox, behaviour, random)
    for index, kind in enumerate(instruction.operands):
        free = isinstance(kind, Integer) and index not in behaviour.fixed
        if free and (behaviour.reads | behaviour.writes) & {STACK, MEMORY}:
            _find_numbering(sandbox, behaviour, index)
        if free and any({*it.gives} - SIMPLE for it in behaviour.signatures):
            _find_count(sandbox, behaviour, index)
    if MEMORY in behaviour.reads | behaviour.writes:
        behaviour.pointers = {it for it in behaviour.sources if _points(sandbox, behaviour, it)}
    return behaviour


def probe_new_types(sandbox: Sandbox, behaviours: Sequence[Behaviour]) -> None:
    """Try each instruction on the types that were found after its turn, until there are no more."""
    known = 0
    while known < (known := len(sandbox.specimens.found)):
        for behaviour in behaviours:
            _try_types(sandbox, behaviour, Random(0))


def _try_types(sandbox: Sandbox, behaviour: Behaviour, random: Random) -> None:
    """With the right type on top, an instruction may go on to take more than it has yet."""
    types, count = stack_types(sandbox), -1
    while len(types) > 1 and count < (count := min(behaviour.taken, 3)):
        for chosen in product(types, repeat=count):
            is_simple = SIMPLE.issuperset(chosen)
            if chosen in behaviour.tried or not (is_simple or _is_promising(behaviour, chosen)):
                continue
            behaviour.tried.add(chosen)
            for _ in range(2 if is_simple or count < 3 else 1):
                furnish(sandbox, (1, 2), random)
                taken = _try(sandbox, behaviour, chosen, random)
                behaviour.taken = max(behaviour.taken, 0 if is_simple else taken)


def _is_promising(behaviour: Behaviour, chosen: tuple[type, ...]) -> bool:
    """Three values of any types are too many to try. Numbers, which come first, lead the way."""
    if len(chosen) < 3:
        return True
    if behaviour.goes(Flow.ELSEWHERE):
        return False
    with_int = [(*chosen[:at], int, *chosen[at + 1 :]) for at in range(3)]
    worked = (each.takes[-3:] in with_int for each in behaviour.signatures)
    return int in chosen or float in chosen or any(worked)


def _try(sandbox: Sandbox, behaviour: Behaviour, top: Sequence[type], random: Random) -> int:
    """Run it once with these types on top of the stack. Gives how many values it looked at."""
    vm, instruction = sandbox.vm, behaviour.instruction
    for position, wanted in enumerate(top, vm.size - len(top)):
        if position >= 0 and type(vm.stack[position]) is not wanted:
            vm.stack[position] = sandbox.specimens.make(wanted, sandbox.functions[ROUTINE], random)
    before = list(vm.stack)
    heap = reachable(it for it in before[-3:] if type(it) not in SIMPLE)
    try:
        operands = _set_up(sandbox, behaviour, random)
    except ValueError:
        return 0
    with _noting_floats(behaviour):
        trial = sandbox.run([Statement(instruction, *operands)])
    record, flow = trial.record, _flow(sandbox, trial)
    pairs = zip(instruction.operands, operands, strict=True)
    named = [number for kind, number in pairs if isinstance(kind, RegisterNumber)]
    for place in record.reads:
        if place.kind == REGISTER and (place.number not in named or is_alone(vm, place)):
            behaviour.implicit[place] = None
    behaviour.failures += flow is None
    if flow is not None:
        behaviour.flows.setdefault(flow, vm.size - len(before))
        takes, gives = before[record.deepest :], vm.stack[record.deepest :]
        behaviour.signatures[StackEffect((*map(type, takes),), (*map(type, gives),))] = None
        behaviour.reads |= {place.kind for place in record.reads}
        behaviour.writes |= {place.kind for place in record.writes}
        behaviour.writes |= {CONTENTS for value, held in heap if contents(value) != held}
        sandbox.specimens.notice(gives if isinstance(sandbox.dialect.cell, Dynamic) else ())
        cells = sum(place.kind == MEMORY for place in {*record.reads, *record.writes})
        behaviour.cells = max(behaviour.cells, cells)
        behaviour.output |= record.output > 0
        behaviour.input |= record.input
        _note_registers(vm, behaviour, operands)
    return len(before) - record.deepest


def _set_up(sandbox: Sandbox, behaviour: Behaviour, random: Random) -> list[object]:
    """Ask for its service, if it is one, and give operands."""
    for place, number in behaviour.given.items():
        put(sandbox.vm, place, number)
    operands = [_operand(sandbox, kind, random) for kind in behaviour.instruction.operands]
    return [behaviour.fixed.get(index, each) for index, each in enumerate(operands)]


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
    touched = [
        place
        for place in {**vm.fuzz_notes.record.reads, **vm.fuzz_notes.record.writes}
        if place.kind == REGISTER
    ]
    behaviour.changed |= {
        it for it in touched if it in vm.fuzz_notes.record.writes and value_at(vm, it)
    }
    alone = [place for place in touched if is_alone(vm, place)]
    behaviour.flags_read |= {place.name for place in alone if place in vm.fuzz_notes.record.reads}
    behaviour.flags_written |= {
        place.name for place in alone if place in vm.fuzz_notes.record.writes
    }
    for index, kind in enumerate(behaviour.instruction.operands):
        if not isinstance(kind, RegisterNumber) or operands.count(operands[index]) > 1:
            continue
        for place in touched:
            if place.number == operands[index] and len(vm.registers[place.name]) > 1:
                behaviour.banks.setdefault(index, place.name)
                if place in vm.fuzz_notes.record.writes:
                    behaviour.targets.add(index)
                if place in vm.fuzz_notes.record.reads:
                    behaviour.sources.add(index)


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


def _points(sandbox: Sandbox, behaviour: Behaviour, index: int) -> bool:
    """Do the cells that it touches move with the register that an operand names?"""

    def touched(value: int) -> set[Place]:
        furnish(sandbox, (4,), Random(0))
        operands = _set_up(sandbox, behaviour, Random(0))
        for other in behaviour.banks:
            operands[other] = int(other == index)
        put(sandbox.vm, Place(REGISTER, behaviour.banks[index], 1), value)
        record = sandbox.run([Statement(behaviour.instruction, *operands)]).record
        return {place for place in [*record.reads, *record.writes] if place.kind == MEMORY}

    return touched(4) != touched(8)


def _find_count(sandbox: Sandbox, behaviour: Behaviour, index: int) -> None:
    def taken(number: int) -> int:
        furnish(sandbox, (1,), Random(0))
        operands, height = _set_up(sandbox, behaviour, Random(0)), sandbox.vm.size
        operands[index] = number
        trial = sandbox.run([Statement(behaviour.instruction, *operands)])
        return height - trial.record.lowest if trial.ending is Ending.THROUGH else 0

    one, two, three = map(taken, (1, 2, 3))
    if 0 < two - one == three - two:
        behaviour.counts[index] = CountOperand(two - one, 2 * one - two)
        behaviour.slots.pop(index, None)


def _find_numbering(sandbox: Sandbox, behaviour: Behaviour, index: int) -> None:
    """See whether the place that it touches moves with an operand, and with what else."""

    def touched(number: int, extra: int, others: int = 0) -> Place | None:
        random, instruction = Random(0), behaviour.instruction
        furnish(sandbox, (others,), random)
        sandbox.vm.stack += [sandbox.dialect.cell.zero] * extra
        operands = _set_up(sandbox, behaviour, random)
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
