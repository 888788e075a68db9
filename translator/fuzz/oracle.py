"""Runs a case in the interpreter and in each back end, and says whether they agree."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field
from typing import NamedTuple

from interp import Limits
from translator.backend import BackendUnavailableError
from translator.fuzz.case import Case
from translator.fuzz.coverage import survey
from translator.fuzz.reuse import Successor, forget_machines
from translator.outcome import (
    AMPLE_MEMORY,
    PATIENCE,
    Outcome,
    Setting,
    describe_difference,
    observe,
)
from translator.platforms import why_unsupported
from translator.runner import Runner


class Problem(NamedTuple):
    kind: str
    """Shrinking keeps to one kind, so that it does not wander from one bug to another."""
    description: str


@dataclass
class Verdict:
    problem: Problem | None = None
    ending: str = ""
    steps: int = 0
    compiled_steps: dict[str, int] = field(default_factory=dict)
    """How many of them each back end's code ran."""
    hand_overs: set[str] = field(default_factory=set)
    """The kinds that it reached."""
    entered: set[str] = field(default_factory=set)
    """The back ends that compiled a unit, and ran it."""
    declined: set[str] = field(default_factory=set)
    """The mnemonics that could not be compiled."""
    compiled: set[str] = field(default_factory=set)
    """Those that surely ran in some back end's code."""
    branches: dict[str, bool] = field(default_factory=dict)
    collections: int = 0
    left_out: dict[str, str] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)
    """Why back ends did not run: those that are not for this system, and those that should have."""


def judge(case: Case, patience: float = PATIENCE, reuses: bool = False) -> Verdict:
    """If it `reuses` machines, it is much quicker, but earlier cases may have had an effect."""
    program = case.program()
    limits = Limits(steps=case.steps, depth=case.depth, memory=AMPLE_MEMORY, seconds=patience)

    def run(setting: Setting) -> Outcome:
        make = Successor if reuses and setting.engine != "interp" else Runner
        return observe(program, setting, case.stdin, limits, case.calls, make=make)

    expected = run(Setting("interp"))
    steps = expected.stats.interpreted_steps
    verdict = Verdict(ending=expected.error[0] if expected.error else "normally", steps=steps)
    reached = survey(program, case.stdin, limits, steps if expected.conclusive else 0)
    verdict.branches = reached.branches
    for engine, threshold in case.thresholds.items() if expected.conclusive else ():
        if reason := why_unsupported(engine):
            verdict.left_out[engine] = reason
            continue
        try:
            actual = run(Setting(engine, threshold, case.bounds))
        except BackendUnavailableError as error:
            verdict.broken[engine] = str(error)
            continue
        verdict.compiled_steps[engine] = max(steps - actual.stats.interpreted_steps, 0)
        verdict.compiled |= reached.surely_compiled(actual.stats)
        verdict.collections += actual.stats.collections
        verdict.hand_overs.update(actual.stats.hand_overs)
        verdict.entered |= {it.backend for it in actual.stats.compilations if it.entries}
        verdict.declined |= actual.stats.declined.keys()
        if problem := _compare(expected, actual):
            forget_machines()
            again = describe_difference(expected, run(Setting("interp")))
            unsteady = f"two runs in the interpreter disagree with each other: {again}"
            verdict.problem = Problem("unsteady", unsteady) if again else problem
            break
    return verdict


def _compare(expected: Outcome, actual: Outcome) -> Problem | None:
    engine, error = actual.setting.engine, actual.exception
    if not actual.conclusive:
        steps = expected.stats.interpreted_steps
        description = f"{actual.setting} ran on ({actual.ending}) past the {steps:,} steps needed"
        return Problem(f"{engine}-hang", description)
    difference = describe_difference(expected, actual)
    if difference is None:
        return None
    if error is None or actual.error == expected.error:
        return Problem(f"{engine}-differs", difference)
    where = "".join(traceback.format_tb(error.__traceback__, limit=-3)).rstrip()
    return Problem(f"{engine}-{type(error).__name__}", f"{difference}\n{where}")
