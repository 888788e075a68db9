"""Finds, by search, how a machine sets up a handler for exceptions, throws to it and removes it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from translator.fuzz.learn.idioms import Idioms
from translator.fuzz.learn.probing import Behaviour, Flow
from translator.fuzz.learn.sandbox import Ending, Sandbox
from translator.fuzz.learn.templates import Filling, Template, fill, steps


class Unwinding(NamedTuple):
    guard: Template
    """Its TARGET is where a throw goes."""
    throw: Template
    release: Template
    left: int
    """How many values a throw leaves above the stack as the guard found it."""


def find_unwindings(
    sandbox: Sandbox, behaviours: Sequence[Behaviour], idioms: Idioms
) -> list[Unwinding]:
    """Probing has no handler set up, so it may have seen any of the three only fault."""
    if not idioms.top.assign:
        return []
    push = idioms.top.assign[0]
    onward = [each for each in behaviours if each.flows.keys() <= {Flow.NEXT}]
    guards = _templates([each for each in onward if each.has_label])
    throws = _templates([it for it in behaviours if not (Flow.NEXT in it.flows or it.has_label)])
    releases = _templates([it for it in onward if not (it.has_label or it.output or it.input)])

    def run(template: Template) -> tuple[Ending, int]:
        sandbox.reset()
        height = sandbox.vm.size
        code = fill(template, sandbox.vm, Filling(None, 1, "catch"), lambda: "next")
        return sandbox.run(code).ending, sandbox.vm.size - height

    found = []
    for guard, throw in product(guards, throws):
        ending, left = caught = run(guard + push + throw)
        if ending is not Ending.EXIT or left < 0 or run(guard + push * 3 + throw) != caught:
            continue
        found += [
            Unwinding(guard, throw, release, left)
            for release in releases
            if run(guard + release) == (Ending.THROUGH, 0)
            if run(guard + release + push + throw)[0] is not Ending.EXIT
        ]
    return found


def _templates(behaviours: Sequence[Behaviour]) -> list[Template]:
    return [(step,) for each in behaviours for step in steps(each, None, [0])[:1]]
