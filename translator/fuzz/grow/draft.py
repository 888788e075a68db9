"""A program that is being written, and the machine that has run it so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from interp import Int, Integer, Routine, Statement
from translator.fuzz import odds
from translator.fuzz.grow import values
from translator.fuzz.grow.recipes import Recipe
from translator.fuzz.learn.conventions import Convention
from translator.fuzz.learn.idioms import Home
from translator.fuzz.learn.knowledge import Knowledge
from translator.fuzz.learn.recording import (
    GLOBAL,
    MEMORY,
    MOST_READS,
    STACK,
    Place,
    roots,
    value_at,
)
from translator.fuzz.learn.sandbox import Code, Ending, Savepoint, Trial
from translator.fuzz.learn.templates import Blank, Filling, Template, fill
from translator.fuzz.learn.weighing import SIMPLE, TooBigError, weight

MAX_STEPS = 2500
"""How long a program may run as it grows. Each loop is run again for every loop around it."""
ATTEMPTS = 400
"""How often growing may back out, so that no dialect can make it slow."""
MOST_NUDGES = 16
MOST_KEPT = 20_000
"""The weight of a container that a program may hold on to. Each attempt saves and restores it."""
SIZES = (12, 12, 18, 18, 18, 24, 24, 32, 48, 90)
"""Lengths at which a program starts to wind up. Compiling is most of the cost of a test."""


class StuckError(Exception):
    """What was being written cannot be made to work here."""


class Counter(NamedTuple):
    home: Home
    place: Place


@dataclass
class Callee:
    routine: Routine
    convention: Convention
    takes: list[type]
    fuel: Counter | None = None
    """What bounds its recursion. If that is on the stack, it is the last argument."""
    throws: bool = False
    """If so, it is called only from the code that it was written for."""


@dataclass(eq=False)
class Hotspot:
    """An instruction that the program rewrites. It starts as the first of its `forms`."""

    label: str
    forms: list[Statement]


class Relocation(NamedTuple):
    """An operand that depends on where things are in the saved program."""

    candidates: list[tuple[Statement, int]]
    """By statement and index. Any of them would do, but not all may have the room."""
    change: Callable[[Mapping[str, int]], int]
    """What to add to it, given the address of each label."""


class Mark(NamedTuple):
    machine: Savepoint
    length: int
    callees: int
    doomed: bool


class Draft:
    def __init__(self, knowledge: Knowledge, recipe: Recipe, stdin: bytes) -> None:
        self.knowledge = knowledge
        self.idioms = knowledge.idioms
        self.sandbox = knowledge.sandbox
        self.sandbox.reset(stdin)
        self.vm = self.sandbox.vm
        self.features = recipe.features
        self.random = recipe.random("draft")
        self.body: Code = []
        """The routine being written."""
        self.callees: list[Callee] = []
        self.main = Routine("main", self.body)
        self.unfinished: list[Routine] = []
        """The routines that are being written, outermost first."""

        self.floor = self.vm.size
        """The stack below this height is not to be popped."""
        self.protected: list[Place] = []
        """Not to be written: counters, linkage, and values that are to stay at a boundary."""
        self.counters: list[Counter] = []
        self.nesting = 0
        self.loops = 0
        """How many are around this code, those of its routine's caller included."""
        self.reckless = False
        """Is this code that does not run yet, where a fault would come once things are hot?"""
        self.doomed = False
        """Has a fault or a halt been kept?"""
        self.enough = self.random.choice(SIZES)
        self.trial: Trial | None = None
        """The latest."""
        self.hotspots: list[Hotspot] = []
        self.relocations: list[Relocation] = []
        self.stand_in = range(self.sandbox.origin + 64, self.sandbox.origin + 72)
        """The cells that a store into an instruction goes to, until it is relocated."""

        # A few of each, so that what one instruction writes another is likely to read.
        self.registers = [0, *self.random.sample(range(1, 8), 5), self.random.randrange(256)]
        self.names = self.random.sample(values.NAMES, 4)
        self.arity = self.random.choice((0, 1, 1, 2, 2, 3))
        # A bug that needs three things of one kind is found by a program that has little else.
        types, operations = knowledge.types, knowledge.operations
        self.favourite_type = self.random.choice(knowledge.themes) if types else None
        anything = [behaviour for behaviour, _ in operations]
        themed = [it for it in anything if self.favourite_type in knowledge.particular[it]]
        self.favourites = [self.random.choice(it) for it in (anything, themed or anything) if it]
        self.branch_rate = self.random.choice(odds.BRANCH_RATES)
        self.peephole_rate = self.random.choice(odds.PEEPHOLE_RATES)
        self._labels = 0
        self._attempts = ATTEMPTS

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def sloppy(self, probability: float) -> bool:
        return self.features.sloppiness and self.chance(probability)

    def label(self, stem: str = "next") -> str:
        self._labels += 1
        return f"{stem}{self._labels}"

    def outline(self) -> list[Routine]:
        return [self.main, *(callee.routine for callee in self.callees)]

    @property
    def size(self) -> int:
        return sum(len(routine.body) for routine in [*self.outline(), *self.unfinished])

    @property
    def is_full(self) -> bool:
        return self.size >= self.enough

    # Trying things, and taking them back.

    def mark(self) -> Mark:
        return Mark(self.sandbox.snapshot(), len(self.body), len(self.callees), self.doomed)

    def rewind(self, mark: Mark) -> Code:
        """Take back the code since a mark, and give it. The routines that it made stay."""
        self.sandbox.restore(mark.machine)
        code, self.body[mark.length :] = self.body[mark.length :], []
        return code

    def attempt(self, write: Callable[[Draft], object]) -> bool:
        """Write something, or else leave everything as it was."""
        if self._attempts <= 0:
            return False
        mark, hotspots = self.mark(), len(self.hotspots)
        try:
            write(self)
        except StuckError:
            self.rewind(mark)
            del self.callees[mark.callees :], self.hotspots[hotspots:]
            self.doomed = mark.doomed
            self._attempts -= 1
            return False
        return True

    def refresh(self) -> None:
        """Allow a few more attempts, for something that the program must not go without."""
        self._attempts = max(self._attempts, 3)

    def insist(self, write: Callable[[Draft], object], tries: int = 3) -> None:
        if not any(self.attempt(write) for _ in range(tries)):
            raise StuckError

    @contextmanager
    def scope(self, *protected: Place, reckless: bool = False) -> Iterator[None]:
        """Within this, what is on the stack now stays there."""
        saved = self.floor, self.protected, self.counters, self.nesting, self.loops, self.reckless
        self.floor, self.protected = self.vm.size, [*self.protected, *protected]
        self.counters, self.nesting = list(self.counters), self.nesting + 1
        self.reckless |= reckless and self.features.faults
        try:
            yield
        finally:
            self.floor, self.protected, self.counters, self.nesting, self.loops, self.reckless = (
                saved
            )

    def run(self, code: Sequence[Statement | str], *endings: Ending) -> Trial:
        """Run code without keeping it. It must end in one of these ways."""
        self.trial = self.sandbox.run(code, max(MAX_STEPS - self.vm.steps, 20))
        if self.trial.ending not in endings:
            raise StuckError
        return self.trial

    def emit(self, code: Code, *, owning: Sequence[Place] = (), may_stop: bool = False) -> None:
        """Run code and keep it. Of the protected places, it may write only those that it owns."""
        may_stop |= self.doomed or (self.reckless and self.chance(odds.RECKLESS_CODE_MAY_STOP))
        before = self.sandbox.snapshot() if may_stop else None
        trial = self.run(code, Ending.THROUGH, *[Ending.FAULT, Ending.HALT] * may_stop)
        if before and trial.ending is not Ending.THROUGH:
            self.sandbox.restore(before)
            self.doomed = True
        elif not self._is_allowed(trial, owning):
            raise StuckError
        self.body += code

    def _is_allowed(self, trial: Trial, owning: Sequence[Place]) -> bool:
        writes, code = trial.record.writes, self.vm.code_memory
        if trial.record.lowest < self.floor - sum(place.kind == STACK for place in owning):
            return False
        if len(trial.record.reads) > MOST_READS:
            return False
        if trial.record.weight > MOST_KEPT and self._keeps_too_much():
            return False
        if any(place in writes and place not in owning for place in self.protected):
            return False
        if code is None or self.features.sloppiness:
            return True
        likely_code = range(self.sandbox.origin, min(self.sandbox.limit, code.size * 3 // 4))
        cells = [it.number for it in writes if it[:2] == (MEMORY, code.name)]
        meant = self.stand_in if self.features.rewriting else ()
        return not any(cell in likely_code and cell not in meant for cell in cells)

    def _keeps_too_much(self) -> bool:
        try:
            return any(weight(it) > MOST_KEPT for it in roots(self.vm) if type(it) not in SIMPLE)
        except TooBigError:
            return True

    # Idioms.

    def fill(
        self, template: Template, place: Place | None = None, value: object = 0, target: str = ""
    ) -> Code:
        return fill(template, self.vm, Filling(place, value, target), self.label)

    def idiom(self, ways: list[Template], place: Place | None = None, value: object = 0) -> Code:
        if not ways:
            raise StuckError
        return self.fill(self.random.choice(ways), place, value)

    def drops(self, count: int) -> Code:
        return [item for _ in range(count) for item in self.idiom(self.idioms.drop)]

    def jump(self, label: str, direction: str) -> Code:
        """An unconditional jump, or nothing if the machine has none that goes that way."""
        ways = [way for way in self.idioms.jumps if can_go(way, direction)]
        return self.fill(self.random.choice(ways), target=label) if ways else []

    def assign(self, home: Home, place: Place, value: int) -> None:
        if home.assign and not _holds(home.assign[0], value) and home.grow:
            self._build(home, place, value)
        elif home.assign:
            self.emit(self.idiom(home.assign, place, value), owning=[place] * (place.kind != STACK))
        else:
            self.nudge(home, place, value)

    def _build(self, home: Home, place: Place, value: int) -> None:
        """Assemble a number that is too wide for an operand, from its highest digits down."""
        shifts, adds = home.grow, home.add
        value = Int(self.cell_of(place).bits)(value)
        bits = max((it for it in shifts if adds and _holds(adds[0], (1 << it - 1) - 1)), default=0)
        if _holds(home.assign[0], value) or not bits or value in (0, -1, 1):
            return self.emit(self.idiom(home.assign[:1], place, value), owning=[place])
        low = Int(bits)(value)
        self._build(home, place, (value - low) >> bits)
        code = self.fill(shifts[bits], place) + self.fill(adds[0], place, low) * bool(low)
        self.emit(code, owning=[place])

    def nudge(self, home: Home, place: Place, value: object) -> None:
        """Bring a place to a value from the one that it has now."""
        now = value_at(self.vm, place)
        if home.add and isinstance(now, int) and isinstance(value, int) and now != value:
            distance = Int(self.cell_of(place).bits)(value - now)
            return self.emit(self.idiom(home.add, place, distance), owning=[place])
        for _ in range(MOST_NUDGES):
            now = value_at(self.vm, place)
            if now == value or not (isinstance(now, int) and isinstance(value, int)):
                return
            ways = home.increment if now < value else home.decrement
            self.emit(self.idiom(ways, place), owning=[place])
        raise StuckError

    def cell_of(self, place: Place) -> Int:
        """The type of the integers that a place holds."""
        declared = self.vm.declarations().get(place.name) if place.kind != GLOBAL else None
        cell = getattr(declared, "cell", None)
        return cell if isinstance(cell, Int) else values.integer_cell(self.knowledge.dialect)

    def settle(self, height: int) -> None:
        """Bring the stack to a height."""
        for _ in range(height - self.vm.size):
            self.emit(self.idiom(self.idioms.top.assign, value=self.random.randrange(4)))
        if self.vm.size > height:
            self.emit(self.drops(self.vm.size - height))


def _holds(template: Template, value: int) -> bool:
    """Does a number fit wherever the template has a VALUE?"""
    return all(
        kind.low <= value <= kind.high
        for behaviour, holes in template
        for kind, hole in zip(behaviour.instruction.operands, holes, strict=True)
        if hole is Blank.VALUE and isinstance(kind, Integer)
    )


def can_go(template: Template, direction: str) -> bool:
    """Can the jump at the end of a template go "forward", or "backward"?"""
    operands = template[-1].behaviour.instruction.operands
    return all(getattr(kind, "direction", None) in (None, direction) for kind in operands)
