"""What a shard found, in a form that adds up to a campaign's summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from translator.fuzz.case import Case
from translator.fuzz.oracle import Problem, Verdict

LEAST_COMPILED = 0.1
"""A campaign with less of its steps than this in compiled code has tested only the interpreter."""
FEWEST_TO_JUDGE = 10
"""The share of fewer programs than this says nothing."""
LEAST_COVERED = 0.75
PROGRAMS_PER_INSTRUCTION = 3
"""With this many programs, what has not run is beyond the generators."""


class Finding(NamedTuple):
    case: Case
    problem: Problem


@dataclass
class Tally:
    programs: int = 0
    fingerprint: int = 0
    """Of the cases, in no order: two campaigns ran the same ones if it is the same."""
    covered: set[str] = field(default_factory=set)
    compiled: set[str] = field(default_factory=set)
    """The mnemonics that ran, and those that surely ran in compiled code."""
    declined: set[str] = field(default_factory=set)
    """Those that were left to the interpreter."""
    endings: Counter[str] = field(default_factory=Counter)
    steps: Counter[str] = field(default_factory=Counter)
    compiled_steps: Counter[str] = field(default_factory=Counter)
    """Both by back end."""
    entered: Counter[str] = field(default_factory=Counter)
    """By back end, the programs in which one of its units ran."""
    offered: Counter[str] = field(default_factory=Counter)
    """By back end, the programs in which it could make units."""
    hand_overs: Counter[str] = field(default_factory=Counter)
    """By kind, the programs that reached one."""
    branches: dict[str, bool] = field(default_factory=dict)
    """Has each branch of the handlers been taken?"""
    collections: int = 0
    left_out: dict[str, str] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)
    """As in a Verdict."""
    findings: list[Finding] = field(default_factory=list)

    def count(self, case: Case, verdict: Verdict) -> None:
        self.programs += 1
        fields = [value for name, value in vars(case).items() if name not in ("target", "runs")]
        self.fingerprint ^= int.from_bytes(sha256(repr(fields).encode()).digest()[:6])
        self.covered |= case.runs
        self.compiled |= verdict.compiled
        self._add_branches(verdict.branches)
        self.collections += verdict.collections
        self.declined |= verdict.declined
        if verdict.ending:
            self.endings[verdict.ending] += 1
        self.steps.update(dict.fromkeys(verdict.compiled_steps, verdict.steps))
        self.compiled_steps.update(verdict.compiled_steps)
        self.entered.update(verdict.entered)
        self.offered.update(
            verdict.compiled_steps.keys() - {"baseline"} if case.bounds.units else ()
        )
        self.hand_overs.update(verdict.hand_overs)
        self.left_out |= verdict.left_out
        self.broken |= verdict.broken

    def add(self, other: Tally) -> None:
        self.programs += other.programs
        self.fingerprint ^= other.fingerprint
        self.covered |= other.covered
        self.compiled |= other.compiled
        self._add_branches(other.branches)
        self.collections += other.collections
        self.declined |= other.declined
        self.endings.update(other.endings)
        self.steps.update(other.steps)
        self.compiled_steps.update(other.compiled_steps)
        self.entered.update(other.entered)
        self.offered.update(other.offered)
        self.hand_overs.update(other.hand_overs)
        self.left_out |= other.left_out
        self.broken |= other.broken
        self.findings += other.findings

    def _add_branches(self, branches: dict[str, bool]) -> None:
        self.branches |= {
            name: it or self.branches.get(name, False) for name, it in branches.items()
        }

    def shares(self) -> dict[str, float]:
        """For each back end that ran, the share of steps in its code."""
        return {name: self.compiled_steps[name] / max(self.steps[name], 1) for name in self.steps}

    @property
    def barely_compiled(self) -> bool:
        least = min(self.shares().values(), default=0)
        return self.programs >= FEWEST_TO_JUDGE and least < LEAST_COMPILED

    def unit_shares(self) -> dict[str, float]:
        """For each back end that could make units, the share of those programs that ran one."""
        return {name: self.entered[name] / count for name, count in sorted(self.offered.items())}

    @property
    def barely_optimised(self) -> bool:
        """The steps of llvm include the baseline's, and so do not show this."""
        least = min(self.unit_shares().values(), default=1)
        return self.programs >= FEWEST_TO_JUDGE and least < LEAST_COMPILED

    def is_narrow(self, mnemonics: Collection[str]) -> bool:
        """Has much of a dialect not run, in programs enough for all of it?"""
        enough = self.programs >= max(PROGRAMS_PER_INSTRUCTION * len(mnemonics), FEWEST_TO_JUDGE)
        return enough and len(self.covered & {*mnemonics}) < LEAST_COVERED * len(mnemonics)
