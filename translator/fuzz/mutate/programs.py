"""Makes a program from samples, keeping those changes that leave it something to do."""

from __future__ import annotations

from collections.abc import Callable, Set
from dataclasses import replace
from functools import lru_cache, partial
from io import BytesIO
from random import Random

from interp import Image, Limits
from interp.code.program import Decoded
from interp.dialect import Instruction
from interp.machine.faults import OutOfMemory, OutOfTime
from translator.fuzz import odds
from translator.fuzz.case import Case, Target
from translator.fuzz.grow.damage import damage_bytes
from translator.fuzz.grow.recipes import Recipe
from translator.fuzz.mutate import text
from translator.fuzz.mutate.corpus import LARGEST_TEXT, Sample
from translator.fuzz.mutate.machine_code import Patcher
from translator.fuzz.rehearsal import LONGEST_SAMPLE, rehearse
from translator.runner import Runner

INSERTIONS = 20
"""Instructions that one program is offered. Successive programs go round the whole dialect."""
SHORT_RUN = 1500
"""Most programs stop after this many steps, so that the changes to them are cheap to try."""
RECKLESS = 0.1
"""The chance of keeping a change that cuts the run short."""
_TRIAL_MEMORY, _TRIAL_SECONDS = 128 << 20, 5.0


class _Mutant:
    def __init__(self, case: Case, random: Random) -> None:
        self.case = case
        self._random = random
        self._steps, self.decoded = _trial(case)

    def offer(
        self,
        change: Callable[[bytes], bytes],
        tries: int,
        needs: Set[Instruction] = frozenset(),
        risk: float = RECKLESS,
    ) -> bool:
        """Says whether it was kept. What it `needs` must run afterwards."""
        for left in reversed(range(tries)):
            case = self.case.with_data(change(self.case.data))
            steps, decoded = _trial(case) if case != self.case else (0, {})
            is_alive = 2 * steps >= min(self._steps, SHORT_RUN // 2)
            is_wanted = is_alive or (not left and self._random.random() < risk)
            if steps and is_wanted and needs <= _kinds(decoded):
                self.case, self._steps, self.decoded = case, steps, decoded
                return True
        return False


def _kinds(decoded: dict[int, Decoded]) -> set[Instruction]:
    return {each.instruction for each in decoded.values()}


def _trial(case: Case) -> tuple[int, dict[int, Decoded]]:
    """Its steps and the instructions that it reached: none, if it does not load or is too costly.

    A rehearsal would take six times as long.
    """
    program = Sample(case.extension, case.data).program(case.target.dialect())
    if program is None:
        return 0, {}
    limits = Limits(steps=case.steps, memory=_TRIAL_MEMORY, seconds=_TRIAL_SECONDS)
    streams = {"stdin": BytesIO(case.stdin), "stdout": BytesIO(), "stderr": BytesIO()}
    runner = Runner(program, engine="interp", limits=limits, **streams)  # type: ignore[arg-type]
    try:
        runner.run()
    except (OutOfTime, OutOfMemory, MemoryError):
        return 0, {}
    except Exception:
        pass  # a fault is as good an end as any
    return runner.machine.steps, dict(runner.machine.decoded)


def mutate(target: Target, recipe: Recipe, stdin: bytes) -> Case:
    """It has a step budget, since a sample may run for hours."""
    random, dialect = recipe.random("mutation"), target.dialect()
    sample, other = recipe.samples
    steps = LONGEST_SAMPLE if random.random() < odds.LONG_RUN else SHORT_RUN
    mutant = _Mutant(Case(target, *sample, stdin, steps), random)
    changes = sum(random.choice((0, 1, 2, 3)) for _ in recipe.pieces)
    if sample.is_text(dialect):
        is_alike = other.extension == sample.extension

        def edit(data: bytes) -> bytes:
            changed = text.mutate(data, other.data if is_alike else data, random)
            return changed if len(changed) <= LARGEST_TEXT else data

        for _ in range(changes):
            mutant.offer(edit, 6)
    elif patcher := _patcher(mutant, random):
        donor = _patcher(_Mutant(Case(target, *other, stdin, SHORT_RUN), random), random) or patcher
        _patch(mutant, patcher, donor, recipe.serial, changes // 2)
    else:
        for _ in range(changes):
            mutant.offer(lambda data: damage_bytes(data, random), 6)
    return mutant.case


def _patcher(mutant: _Mutant, random: Random) -> Patcher | None:
    image = mutant.case.program()
    if not isinstance(image, Image):
        return None
    return Patcher(
        mutant.case.data,
        image,
        mutant.decoded,
        _loop_heads(replace(mutant.case, stdin=b"")),
        random,
    )


@lru_cache(maxsize=64)
def _loop_heads(case: Case) -> list[int]:
    return [address for address, count in rehearse(case).arrivals.items() if count > 2]


def _patch(mutant: _Mutant, patcher: Patcher, donor: Patcher, serial: int, splices: int) -> None:
    instructions = list(mutant.case.target.dialect().instructions.values())
    for _ in range(splices):
        mutant.offer(lambda data: patcher.splice(data, donor), 1)
    count = INSERTIONS if mutant.case.steps == SHORT_RUN else 2
    added: set[Instruction] = set()
    fatal = []
    for turn in range(serial * INSERTIONS, serial * INSERTIONS + count):
        instruction = instructions[turn % len(instructions)]
        insert = partial(patcher.insert, instruction=instruction)
        if mutant.offer(insert, 3, added | {instruction}, risk=0):
            added.add(instruction)
        else:
            fatal.append(instruction)
    if fatal and serial % 2:  # such as a return, which must have its turn too
        instruction = fatal[serial // 2 % len(fatal)]
        mutant.offer(partial(patcher.insert, instruction=instruction), 2, {instruction}, risk=1)
