"""From a recipe to a case: a file, its input, and limits and thresholds that suit its run."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from random import Random

from interp import Dialect, Limits, LoadError, Program, Routine, load
from interp.dialect import BinaryFormat
from interp.interpreter import interpret
from interp.machine.faults import OutOfSteps
from interp.machine.state import Halted
from translator.fuzz.case import ENGINES, Case, Target
from translator.fuzz.grow import values
from translator.fuzz.grow.damage import damage_bytes, damage_outline
from translator.fuzz.grow.programs import grow
from translator.fuzz.grow.recipes import Recipe
from translator.fuzz.learn.knowledge import study
from translator.fuzz.learn.recording import LONGEST_RUN, watch
from translator.fuzz.learn.weighing import TooBigError, memory_ceiling
from translator.specialise.planner import Bounds


@dataclass
class Rehearsal:
    """How a program ran in the interpreter."""

    ends: bool = False
    steps: int = 0
    depth: int = 0
    height: int = 0
    mnemonics: frozenset[str] = frozenset()
    repeated: frozenset[str] = frozenset()
    """The mnemonics of the instructions that ran more than once."""
    arrivals: Counter[int] = field(default_factory=Counter)
    """How often each loop's head was jumped back to, and each routine called."""


def make_case(target: Target, recipe: Recipe) -> Case | None:
    """None if the dialect cannot save what was grown, as when a jump is out of its range."""
    dialect, features = target.dialect(), recipe.features
    stdin = values.standard_input(recipe.random("input"))
    knowledge = study(dialect)
    with memory_ceiling():
        outline = grow(knowledge, recipe, stdin)
    random = recipe.random("damage")
    file = _damaged(dialect, outline, random) if features.damage and random.random() < 0.5 else None
    try:
        case = Case(target, *(file or dialect.save(outline)), stdin)
    except ValueError:
        return None
    random = recipe.random("limits")
    rehearsal = rehearse(case)
    if features.tight_limits and random.random() < 0.3:
        case = _tightened(case, rehearsal, random)
        rehearsal = rehearse(case)
    if not rehearsal.ends:
        case = replace(case, steps=min(rehearsal.steps, random.randrange(50, 1000)))
    elif features.step_budget and random.random() < 0.6:
        steps = rehearsal.steps
        budgets = random.randint(steps // 3, steps), steps, max(steps - 1, 0), steps + 1, 10**6
        case = replace(case, steps=random.choices(budgets, (3, 1, 1, 1, 2))[0])
    if case.steps is not None and case.steps < rehearsal.steps:
        rehearsal = rehearse(case)
    if features.embedding and (names := [*case.program().functions]):
        calling = replace(case, calls=(random.choice(names),) * random.randint(1, 4))
        case = calling if _calls_return(calling) else case
    case = case.on({engine: _threshold(engine, rehearsal, random) for engine in ENGINES})
    hot = rehearsal.mnemonics if 0 in (case.cpython, case.llvm) else rehearsal.repeated
    bounds = _bounds(random) if features.small_units else Bounds()
    return replace(case, bounds=bounds, runs=rehearsal.mnemonics, hot=hot)


def is_bounded(case: Case) -> bool:
    """Does it load, and then stop before it has taken too much time or memory?"""
    try:
        rehearsal = rehearse(case)
    except LoadError:
        return False
    if case.calls:
        return _calls_return(case)
    return rehearsal.ends or (case.steps is not None and case.steps <= rehearsal.steps)


def _calls_return(case: Case) -> bool:
    """Does it end normally, and does each of its calls then return? Raises LoadError."""
    steps = LONGEST_RUN if case.steps is None else min(case.steps, LONGEST_RUN)
    vm = watch(case.program(), case.stdin, Limits(steps=steps, depth=case.depth))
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


def rehearse(case: Case) -> Rehearsal:
    """Run a case in the interpreter, with its time and memory bounded. Raises LoadError."""
    steps = LONGEST_RUN if case.steps is None else min(case.steps, LONGEST_RUN)
    vm = watch(case.program(), case.stdin, Limits(steps=steps, depth=case.depth))
    rehearsal, depth = Rehearsal(), 0

    stretches: Counter[tuple[int, int]] = Counter()
    start = vm.pc

    def note_jump(address: int) -> bool:
        nonlocal depth, start
        stretches[start, address] += 1
        start = vm.pc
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
    rehearsal.steps = vm.steps
    rehearsal.mnemonics = frozenset(each.instruction.mnemonic for each in vm.decoded.values())
    rehearsal.repeated = frozenset(
        each.instruction.mnemonic
        for at, each in vm.decoded.items()
        if sum(count for (first, last), count in stretches.items() if first <= at <= last) > 1
    )
    return rehearsal


def _damaged(dialect: Dialect, outline: list[Routine], random: Random) -> tuple[str, bytes] | None:
    binary = [name for name, each in dialect.formats.items() if isinstance(each, BinaryFormat)]
    for _ in range(3):
        try:
            if not binary or random.random() < 0.6:
                file = dialect.save(damage_outline(dialect, outline, random))
            else:
                data = _load(dialect, *dialect.save(outline)).to_bytes()
                file = binary[0], damage_bytes(data, random)
            _load(dialect, *file)  # a saver need not notice, say, a call to a mere label
            return file
        except (ValueError, LoadError):
            continue
    return None


def _load(dialect: Dialect, extension: str, data: bytes) -> Program:
    return load(data, dialect, name="program" + extension)


def _tightened(case: Case, rehearsal: Rehearsal, random: Random) -> Case:
    """Give it about as much room as it needs, or a little less."""
    if rehearsal.depth and random.random() < 0.7:
        return replace(case, depth=max(min(rehearsal.depth, 40) - random.randrange(3), 0))
    size = max(min(rehearsal.height, 60) + random.randint(-1, 3), 1)
    return replace(case, stack_size=size)


def _threshold(engine: str, rehearsal: Rehearsal, random: Random) -> int:
    """One that something reaches. Code that is entered midway cannot fold what came before."""
    most = max(rehearsal.arrivals.values(), default=0)
    if most == 0 or random.random() < (0.6 if engine == "baseline" else 0.3):
        return 0
    # With llvm the interpreter has half as many turns again, before the baseline starts to count.
    highest = max(most // 2, 2) if engine == "llvm" and most > 1 else most // 2 + 1
    # The start of the program counts as an arrival, so 1 is nearly the same as 0.
    return min(random.choice((1, 2, 2, 2, 2, 3, 3, 4, 5, 8)), highest)


def _bounds(random: Random) -> Bounds:
    """So low that a few dozen instructions make several units, and of every kind."""
    lower = {
        "growth": random.choice((2, 5, 10, 20)),
        "largest": random.choice((6, 12, 30)),
        "procedure": random.choice((0, 0, 8)),
        "leaf": random.choice((0, 5)),
        "exact": 0,
        "general": int(random.random() < 0.4),
    }
    return Bounds(**{name: value for name, value in lower.items() if random.random() < 0.5})
