"""Finds, by search, how a machine sets a variable, counts it down and tests it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from random import Random
from typing import NamedTuple

from interp import Register
from interp.machine.values import Collected
from translator.fuzz.learn.probing import Behaviour, Flow, furnish
from translator.fuzz.learn.recording import GLOBAL, MEMORY, REGISTER, STACK, Place, put, value_at
from translator.fuzz.learn.sandbox import Ending, Sandbox, Trial
from translator.fuzz.learn.specimens import NAME
from translator.fuzz.learn.templates import Blank, Filling, Template, fill, search, steps

SAMPLES = ((5, 3), (0, 9), (1, 2), (2, 7), (11, 1), (4, 6))
"""What the place holds and what fills a VALUE hole, in each state that an idiom must work in."""
SHIFTS = (4, 8, 12, 16)
JUNK = (21, 34, 55, 89)
"""What everything else holds, but for the last state, where it is zero."""


class Test(NamedTuple):
    """Jumps if a counter is zero, or if it is not. Each way may leave values on the stack."""

    template: Template
    if_zero: bool
    left_if_taken: int
    left_otherwise: int


@dataclass
class Home:
    """A family of places, with the ways that were found to work on one. Any may be missing."""

    example: Place
    pointer: Place | None = None
    """The register that says which cell of a memory is meant, if no operand does."""
    assign: list[Template] = field(default_factory=list)
    copy: list[Template] = field(default_factory=list)
    """From the register whose number is the VALUE."""
    load: list[Template] = field(default_factory=list)
    store: list[Template] = field(default_factory=list)
    increment: list[Template] = field(default_factory=list)
    decrement: list[Template] = field(default_factory=list)
    add: list[Template] = field(default_factory=list)
    grow: dict[int, Template] = field(default_factory=dict)
    """Shifts left, by their distances."""
    tests: list[Test] = field(default_factory=list)

    @property
    def counts(self) -> bool:
        return bool((self.assign or self.increment) and self.decrement and self.tests)


class Effect(NamedTuple):
    """What a template did in one sample state."""

    trial: Trial
    before: int
    value: int
    after: object
    """What the place now holds."""
    growth: int
    top: object


class Bench:
    """Tries templates on one place, in each of the sample states."""

    def __init__(
        self, sandboxes: Sequence[Sandbox], zeros: Sequence[Place], home: Home, number: type
    ) -> None:
        self.home = home
        self._number = number if home.example.kind in (STACK, GLOBAL) else int
        self._labels = (f"next{number}" for number in count())
        self._states = []
        for sandbox, (before, value) in zip(sandboxes, SAMPLES, strict=True):
            furnish(sandbox, (0,) if sandbox is sandboxes[-1] else JUNK, Random(before))
            for register in zeros:
                put(sandbox.vm, register, 0)
            if home.pointer:
                put(sandbox.vm, home.pointer, home.example.number)
            put(sandbox.vm, home.example, self._number(before))
            self._states.append((sandbox, sandbox.snapshot(), before, value))

    def effects(self, template: Template, push: bool = False) -> Iterator[tuple[Effect, Sandbox]]:
        """With `push`, the sample's value is put on the stack first."""
        place = self.home.example
        for sandbox, start, before, value in self._states:
            sandbox.restore(start)
            vm, filling = sandbox.vm, Filling(place, value, "target")
            vm.stack += [sandbox.dialect.cell.fit(self._number(value))] * push
            trial = sandbox.run(fill(template, vm, filling, self._labels.__next__))
            growth, top = vm.size - len(start.stack), vm.stack[-1] if vm.stack else None
            yield Effect(trial, before, value, value_at(vm, place), growth, top), sandbox

    def state(self, template: Template) -> Hashable | None:
        reached = []
        for (effect, sandbox), _ in zip(self.effects(template), range(2), strict=False):
            if effect.trial.ending is not Ending.THROUGH or not -1 <= effect.growth <= 2:
                return None
            places = sorted(effect.trial.record.writes)
            written = [(it, _outline(value_at(sandbox.vm, it))) for it in places]
            top = list(map(_outline, sandbox.vm.stack[-4:]))
            reached.append(repr((effect.growth, top, written)))
        return tuple(reached)

    def find(self, moves: Sequence[Template], goal: Callable[[Effect], bool]) -> list[Template]:
        def works(template: Template) -> bool:
            effects = (effect for effect, _ in self.effects(template))
            return all(it.trial.ending is Ending.THROUGH and goal(it) for it in effects)

        return search(moves, self.state, works)

    def find_tests(
        self, moves: Sequence[Template], branches: Sequence[Template], consumes: bool
    ) -> list[Test]:
        tests = {}

        def works(template: Template) -> bool:
            ways: dict[bool, tuple[bool, int]] = {}
            for effect, _ in self.effects(template):
                ending, left = effect.trial.ending, effect.growth + consumes
                way = ending is Ending.EXIT, left
                kept = consumes or effect.after == effect.before
                if ending not in (Ending.EXIT, Ending.THROUGH) or left < 0 or not kept:
                    return False
                if ways.setdefault(effect.before == 0, way) != way:
                    return False
            if ways[True][0] == ways[False][0]:
                return False
            if_zero = ways[True][0]
            tests[template] = Test(template, if_zero, ways[if_zero][1], ways[not if_zero][1])
            return True

        return [tests[each] for each in search(moves, self.state, works, branches) if branches]


def _outline(value: object) -> object:
    """The text of an object has its address in it, which differs from run to run."""
    return type(value) if isinstance(value, (Collected, tuple)) else value


def _is(value: object, number: int) -> bool:
    return type(value) in (int, float) and value == number


class Idioms:
    """`top` is the value on top of the stack, which its tests use up and its `assign` pushes."""

    def __init__(self, sandbox: Sandbox, behaviours: Sequence[Behaviour]) -> None:
        self._behaviours = behaviours
        self._number = _type_of_numbers(behaviours)
        for each in behaviours:
            each.literal = self._number
        self._sandboxes = [Sandbox(sandbox.dialect) for _ in SAMPLES]
        furnish(sandbox, JUNK, Random(0))
        vm = sandbox.vm
        changed = {place for each in behaviours for place in each.changed}
        banks = [name for name, bank in vm.registers.items() if len(bank) > 1]
        self.zeros = [it for name in banks if (it := Place(REGISTER, name)) not in changed]
        """The registers that are wired to zero."""
        self.jumps: list[Template] = [
            (step,)
            for each in behaviours
            if each.goes(Flow.LABEL) and each.flows[Flow.LABEL] == 0
            for step in steps(each, None, [0], self._zero)
        ]
        # A call that always links to one register passes for a jump, but spoils that register.
        harmless = [
            it for it in self.jumps if it[0].behaviour.targets or not it[0].behaviour.changed
        ]
        self.jumps = harmless or self._find_jumps() or self.jumps
        self.drop: list[Template] = []
        self.top = Home(Place(STACK, "", vm.size - 1))
        if any(it.takes or it.gives for each in behaviours for it in each.signatures):
            self._study_top()
        self.local = self._study(Home(Place(STACK, "", vm.base + 2)))
        self.argument = self._study(Home(Place(STACK, "", vm.base - 2)))
        self.homes = [self.local, self._study(Home(Place(GLOBAL, NAME)))]
        """Where variables can live."""
        self.homes += [self._study(Home(Place(REGISTER, name, 1))) for name in banks]
        self.pointers: list[Home] = []
        if not any(home.counts for home in self.homes) and not self.counts_on_top:
            singles = [Place(REGISTER, name) for name in vm.registers if name not in banks]
            self._study_memory(singles, list(vm.memories))

    @property
    def counts_on_top(self) -> bool:
        return self.top.counts and bool(self.top.load)

    @property
    def _zero(self) -> list[int]:
        return [0] * bool(self.zeros)

    def _bench(self, home: Home) -> Bench:
        return Bench(self._sandboxes, self.zeros, home, self._number)

    def _moves(self, place: Place | None, *numbers: object) -> list[Template]:
        quiet = [each for each in self._behaviours if each.quiet]
        return [(step,) for each in quiet for step in steps(each, place, numbers, self._zero)]

    def _branches(self, place: Place | None) -> list[Template]:
        branches: list[Template] = []
        for each in self._behaviours:
            choices = steps(each, place, [0, 1], self._zero)
            if each.goes(Flow.NEXT, Flow.LABEL):
                branches += [(step,) for step in choices]
            elif each.goes(Flow.NEXT, Flow.SKIP):
                branches += [(step, *jump) for step in choices for jump in self.jumps[:1]]
        return branches

    def _find_jumps(self) -> list[Template]:
        """With the right operands, a branch or a call may do nothing but jump."""

        def always_jumps(template: Template, sandbox: Sandbox, numbers: Sequence[int]) -> bool:
            furnish(sandbox, numbers, Random(0))
            for register in self.zeros:
                put(sandbox.vm, register, 0)
            # Flags may never be all clear, so that a branch on any of them is a jump.
            for name, storage in sandbox.vm.declarations().items():
                if isinstance(storage, Register) and not any(numbers):
                    put(sandbox.vm, Place(REGISTER, name), storage.initial)
            vm, before = sandbox.vm, (sandbox.vm.size, sandbox.vm.depth)
            trial = sandbox.run(fill(template, vm, Filling(target="target"), lambda: "next"))
            return trial.ending is Ending.EXIT and (vm.size, vm.depth) == before

        states = [(0,), (1,), (2,), (4,), (-1,), JUNK]
        candidates: list[Template] = [
            (step,)
            for each in self._behaviours
            if Flow.LABEL in each.flows and each.instruction.operands[1:]
            for step in steps(each, None, [0], self._zero)
            if Blank.TARGET in step.operands
        ]
        sandbox = self._sandboxes[0]
        return [
            it for it in candidates if all(always_jumps(it, sandbox, state) for state in states)
        ]

    def _study_top(self) -> None:
        top, bench = self.top, self._bench(self.top)
        moves = self._moves(None, 1, 0, -1)
        pushes = self._moves(None, Blank.VALUE)
        top.assign = bench.find(pushes, lambda it: it.growth == 1 and _is(it.top, it.value))
        # A machine with nothing to drop a value may still branch on it to nowhere, or print it.
        others = [
            it for it in self._behaviours if not (it.quiet or it.given) and Flow.NEXT in it.flows
        ]
        last_resorts: list[Template] = [
            (step,) for each in others for step in steps(each, None, [0], address=Blank.NEXT)
        ]
        for candidates in moves, last_resorts:
            self.drop = self.drop or [
                template
                for template in candidates
                if all(_only_drops(it, top.example) for it, _ in bench.effects(template))
            ]
        top.load = self._find_load(bench)
        if branches := self._branches(None):
            top.tests = bench.find_tests(moves, branches, consumes=True)
            top.decrement = bench.find(moves, _adds(-1))

    def _find_load(self, bench: Bench) -> list[Template]:
        return [
            template
            for template in self._moves(bench.home.example, 0)
            if all(
                it.growth == 1 and _is(it.top, it.before) and _is(it.after, it.before)
                for it, _ in bench.effects(template)
            )
        ]

    def _study(self, home: Home) -> Home:
        place, top = home.example, self.top
        if not any(place.kind in each.reads for each in self._behaviours):
            return home
        bench = self._bench(home)
        home.load = self._find_load(bench)
        if top.assign and self.drop:
            stores = [move + tidy for move in self._moves(place) for tidy in ((), self.drop[0])]
            home.store = [
                store
                for store in stores
                if all(_assigns(it) for it, _ in bench.effects(store, push=True))
            ]
        if place.kind in (REGISTER, MEMORY):
            self._study_directly(bench)
        if home.store:
            home.assign = home.assign or [push + it for push in top.assign for it in home.store]
        if home.load:
            first = home.load[0]
            through_top = [first + change + it for change in top.decrement for it in home.store]
            home.decrement = home.decrement or through_top
            loaded = [test._replace(template=first + test.template) for test in top.tests]
            home.tests = home.tests or loaded
        return home

    def _study_directly(self, bench: Bench) -> None:
        home, place = bench.home, bench.home.example
        moves = self._moves(place, 1, 0, -1)
        home.decrement = bench.find(moves, _adds(-1))
        home.increment = bench.find(moves, _adds(1))
        with_value = self._moves(place, Blank.VALUE, 0, -1)
        home.assign = bench.find(with_value, _assigns)
        if place.kind == REGISTER and home.assign:
            home.grow = self._find_shifts(bench)
        if home.increment and (home.grow or not home.assign):
            home.add = bench.find(with_value, lambda it: _is(it.after, it.before + it.value))
        if home.add and not home.assign:
            clear = bench.find(moves, lambda it: it.growth == 0 and _is(it.after, 0))
            home.assign = [first + then for first in clear[:2] for then in home.add[:2]]
        if home.decrement and (branches := self._branches(place)):
            home.tests = bench.find_tests(moves, branches, consumes=False)
        if place.kind == REGISTER and place.number:
            quiet = [each for each in self._behaviours if each.quiet and each.targets]
            choices = (steps(each, place, [0], [Blank.VALUE, *self._zero]) for each in quiet)
            candidates: list[Template] = [(step,) for each in choices for step in each]
            home.copy = [it for it in candidates if _copies(bench, it)][:4]

    def _find_shifts(self, bench: Bench) -> dict[int, Template]:
        shifts = {}
        for bits in SHIFTS:
            for move in self._moves(bench.home.example, bits):
                effects = (effect for effect, _ in bench.effects(move))
                if all(it.growth == 0 and _is(it.after, it.before << bits) for it in effects):
                    shifts[bits] = move
                    break
        return shifts

    def _study_memory(self, singles: list[Place], memories: list[str]) -> None:
        """For a machine with no better place to count, such as an accumulator's or a tape's."""
        registers = [self._study(Home(place)) for place in singles]
        for name in memories:
            cell = Place(MEMORY, name, 6)
            if any(name in each.addresses.values() for each in self._behaviours):
                self.homes.append(self._study(Home(cell)))
                if self.homes[-1].counts:
                    continue
            for register in registers:
                if (
                    register.increment
                    and (home := self._study(Home(cell, register.example))).counts
                ):
                    self.homes.append(home)
                    self.pointers.append(register)
        for register in registers:
            if any(home.counts for home in self.homes):
                register.tests = []  # a loop could do nothing while its accumulator was counting
            if register not in self.pointers:
                self.homes.append(register)


def _type_of_numbers(behaviours: Sequence[Behaviour]) -> type:
    """Some machines with dynamic values have only floats, or do arithmetic on nothing else."""
    literals = [it for each in behaviours if not each.reads for it in each.signatures]
    signatures = [it for each in behaviours for it in each.signatures]

    def is_usable(kind: type) -> bool:
        return ((), (kind,)) in literals and ((kind, kind), (kind,)) in signatures

    only_floats = ((), (float,)) in literals and ((), (int,)) not in literals
    return float if only_floats or (is_usable(float) and not is_usable(int)) else int


def _adds(amount: int) -> Callable[[Effect], bool]:
    """Zero is left out, as one less than it may wrap."""
    return lambda it: it.growth == 0 and (it.before == 0 or _is(it.after, it.before + amount))


def _assigns(effect: Effect) -> bool:
    return effect.growth == 0 and _is(effect.after, effect.value)


def _only_drops(effect: Effect, top: Place) -> bool:
    dropped = effect.growth == -1 and effect.trial.record.lowest == top.number
    return dropped and effect.trial.ending is Ending.THROUGH


def _copies(bench: Bench, template: Template) -> bool:
    bank = bench.home.example.name
    for effect, sandbox in bench.effects(template):
        if effect.value in range(2, min(len(sandbox.vm.registers[bank]), 4)):
            source = value_at(sandbox.vm, Place(REGISTER, bank, effect.value))
            if effect.growth or effect.after != source or source not in JUNK:
                return False
    return Blank.VALUE in template[0].operands
