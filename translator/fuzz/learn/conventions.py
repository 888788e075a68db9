"""Finds, by search, how a machine calls and returns, and how it jumps to a computed address."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

from interp import Constant, Function, Integer, Record, RegisterNumber, Routine
from interp.code.operands import Address
from translator.fuzz.grow import values
from translator.fuzz.learn.idioms import JUNK, Idioms
from translator.fuzz.learn.probing import ROUTINE, Behaviour, Flow
from translator.fuzz.learn.recording import REGISTER, Place, put, value_at
from translator.fuzz.learn.sandbox import Code, Ending, Sandbox
from translator.fuzz.learn.templates import Blank, Filling, Step, Template, fill, steps

MOST_FOR_EACH = 3
"""Conventions kept for each instruction that calls."""


class Convention(NamedTuple):
    """A call is `before`, the arguments, then `after`. Its VALUE is the number of arguments.

    That may be an operand of the call, or pushed for it, or the length of a list of them.
    """

    before: Template
    after: Template
    returns: list[Template]


class ComputedJump(NamedTuple):
    prepare: Template
    go: Template


class Conventions:
    def __init__(self, sandbox: Sandbox, behaviours: Sequence[Behaviour], idioms: Idioms) -> None:
        self._sandbox = sandbox
        self._zeros = idioms.zeros
        self._push = idioms.top.assign[:1]
        self.calls: list[Convention] = []
        self.computed_jumps: list[ComputedJump] = []
        transfers = {
            each: _transfers(each, bool(idioms.zeros))
            for each in behaviours
            if Flow.NEXT not in each.flows and not each.goes(Flow.HALT)
        }
        self._returns: list[Template] = [
            (step,)
            for each in transfers.values()
            for step in each
            if Blank.TARGET not in step.operands and Blank.VALUE not in step.operands
        ]
        mentions = [it for each in behaviours if each.quiet for it in self._mentions(each)]
        mentions += [it + wrap for it in mentions for wrap in _closures(behaviours)]
        counted = [each for each in behaviours if each.quiet and each.counts]
        self._counts: list[Template] = [
            *self._push,
            *((step,) for each in counted for step in steps(each, None, [Blank.VALUE])[:1]),
        ]
        for each in transfers.values():
            self._study(each, mentions)

    def _mentions(self, behaviour: Behaviour) -> list[Template]:
        """The ways in which an instruction can be given a routine as a value."""
        dialect, found = self._sandbox.dialect, []
        for step in steps(behaviour, None, [Blank.TARGET], [0] * bool(self._zeros)):
            pairs = zip(behaviour.instruction.operands, step.operands, strict=True)
            kinds = [kind for kind, operand in pairs if operand is Blank.TARGET]
            if len(kinds) != 1 or not isinstance(kind := kinds[0], (Address, Constant, Integer)):
                continue
            if isinstance(kind, Constant) and Function not in values.constant_types(dialect, kind):
                continue
            code = self._fill((step,), 0)
            try:
                dialect.save([Routine("main", code), Routine(ROUTINE, code)])
            except (ValueError, TypeError):
                continue
            found.append(Template([step]))
        return found

    def _study(self, transfers: list[Step], mentions: list[Template]) -> None:
        calls: list[Convention] = []
        jumps: list[ComputedJump] = []
        for step in transfers:
            direct = Blank.TARGET in step.operands
            for mention in [()] if direct else mentions:
                calls += islice(self._calls(mention, step), MOST_FOR_EACH - len(calls))
                if mention and len(jumps) < MOST_FOR_EACH and self._only_jumps(mention, step):
                    jumps.append(ComputedJump(mention, (step,)))
        for step in [] if calls else transfers:
            callees = [()] if Blank.TARGET in step.operands else mentions
            found = (self._calls(it, step, count) for it in callees for count in self._counts)
            calls += islice(chain.from_iterable(found), MOST_FOR_EACH - len(calls))
        # A call that ignores its count of arguments works too, but is the poorer test.
        counting = [it for it in calls if Blank.VALUE in it.after[-1].operands]
        self.calls += counting or calls
        self.computed_jumps += jumps

    def _calls(self, mention: Template, step: Step, count: Template = ()) -> Iterator[Convention]:
        """The callee may come before the arguments, or on either side of their count."""
        orders = [((), mention + count), ((), count + mention), (mention, count)]
        for before, between in dict.fromkeys(orders):
            after = (*between, step)
            if self._enters(before, after):
                returns = [it for it in self._returns if self._comes_back(before, after, it)]
                yield from [Convention(before, after, returns)] * bool(returns)

    def _fill(self, template: Template, value: int) -> Code:
        return fill(template, self._sandbox.vm, Filling(None, value, ROUTINE), lambda: "next")

    def _pushes(self, count: int) -> Code:
        return [item for push in self._push * count for item in self._fill(push, 1)]

    def _call(self, before: Template, after: Template, count: int, body: Code) -> Ending:
        sandbox = self._sandbox
        sandbox.reset()
        for name, bank in sandbox.vm.registers.items():  # so that nothing works by a lucky zero
            places = [Place(REGISTER, name, number) for number in range(len(bank))]
            for place in places if len(bank) > 1 else []:
                if place not in self._zeros and not value_at(sandbox.vm, place):
                    put(sandbox.vm, place, JUNK[0])
        count *= bool(self._push)
        sandbox.declare(ROUTINE, count, 1)
        sandbox.define(ROUTINE, body)
        call = [*self._fill(before, count), *self._pushes(count), *self._fill(after, count)]
        return sandbox.run(call).ending

    def _enters(self, before: Template, after: Template) -> bool:
        return all(self._call(before, after, count, []) is Ending.EXIT for count in (0, 2))

    def _comes_back(self, before: Template, after: Template, leave: Template) -> bool:
        bodies = [self._pushes(results) + self._fill(leave, 0) for results in (1, 0)]
        return any(
            all(
                self._call(before, after, count, body) is Ending.THROUGH
                and self._sandbox.vm.depth == 0
                for count in (0, 2)
            )
            for body in bodies
        )

    def _only_jumps(self, mention: Template, step: Step) -> bool:
        if any(isinstance(kind, Constant) for kind in mention[0].behaviour.instruction.operands):
            return False  # a constant can name a routine, but not a label
        vm = self._sandbox.vm
        self._sandbox.reset()
        height = vm.size
        arrived = self._call(mention, (step,), 0, []) is Ending.EXIT
        return arrived and vm.depth == 0 and vm.size == height


def _closures(behaviours: Sequence[Behaviour]) -> list[Template]:
    """The instructions that make a record of a function, and of nothing else."""
    return [
        (step,)
        for each in behaviours
        if each.quiet and {it.takes for it in each.signatures} == {(Function,)}
        if all(len(it.gives) == 1 and issubclass(it.gives[0], Record) for it in each.signatures)
        for step in steps(each, None, [0])[:1]
    ]


def _transfers(behaviour: Behaviour, has_zero: bool) -> list[Step]:
    """An instruction with the operands that it might have as a call or a return."""
    kinds = behaviour.instruction.operands
    counts = [kind.count for kind in kinds if isinstance(kind, RegisterNumber)]
    links = dict.fromkeys([*(count - 1 for count in counts), 1, *[0] * has_zero])
    if behaviour.slots:  # the count of arguments says where on the stack the callee is
        holes = [[Blank.VALUE if index in behaviour.slots else 0] for index in range(len(kinds))]
        return [Step(behaviour, operands) for operands in product(*holes)]
    return steps(behaviour, None, [Blank.VALUE, 0], list(links))
