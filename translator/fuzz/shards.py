"""A shard is a run of programs for one dialect. It is the same wherever and whenever it is run."""

from __future__ import annotations

import tempfile
import threading
import time
from dataclasses import dataclass
from functools import cache
from random import Random

import hypothesis
from hypothesis import strategies
from hypothesis.configuration import set_hypothesis_home_dir

from translator.fuzz.case import Case, Target
from translator.fuzz.grow.cases import make_case
from translator.fuzz.grow.recipes import Features, Recipe
from translator.fuzz.grow.tours import count_tours
from translator.fuzz.mutate.corpus import Sample
from translator.fuzz.oracle import Problem, Verdict, judge
from translator.fuzz.rehearsal import is_bounded
from translator.fuzz.shrinking import each_engine, shrink
from translator.fuzz.tally import Finding, Tally
from translator.fuzz.worker import Worker, WorkerDiedError
from translator.outcome import PATIENCE

# Hypothesis mixes in numbers and short strings from whatever modules happen to be imported, which
# would make a seed's programs vary. It leaves Booleans and long runs of bytes alone.
FEATURES = strategies.builds(Features, *[strategies.booleans() for _ in Features._fields])
PIECES = strategies.lists(strategies.binary(min_size=64, max_size=64), min_size=1, max_size=3)

RECIPE_SHRINKS = 25
"""Recipes that Hypothesis may try for a finding, before its file is cut down instead."""
GENERATING = 60.0
"""Seconds for making a program, with those for studying its dialect if it is the first."""
GROWN_EVERY = 4
"""With a corpus, one program in this many is still grown."""
ON_EVERY_ENGINE = 20
"""A dialect's first programs. After these the engines take turns, unless the shard is thorough."""
SHRINKING_PATIENCE = 2.0


@dataclass(frozen=True)
class Shard:
    target: Target
    seed: str
    programs: int
    seconds: float | None = None
    """No program is begun after this long."""
    shrink_seconds: float = 20.0
    corpus: tuple[Sample, ...] = ()
    first: int = 0
    """The serial number of its first program."""
    is_thorough: bool = False


class _FoundError(Exception):
    """Tells Hypothesis to start shrinking."""


class _Enough(BaseException):
    """Gets out of Hypothesis, which would take any Exception for a failure."""


class _Broken(BaseException):
    """Carries an error of the generators' own out through Hypothesis."""


class _Search:
    def __init__(self, shard: Shard, worker: Worker, stop: threading.Event) -> None:
        self.shard = shard
        self.worker = worker
        self.stop = stop
        self.tally = Tally()
        self.finding: Finding | None = None
        """The smallest so far."""
        self._drawn = 0
        self._shrinks = 0
        self._deadline = time.monotonic() + (shard.seconds or float("inf"))

    def run(self) -> Tally:
        @hypothesis.seed(self.shard.seed)
        @hypothesis.settings(
            max_examples=self.shard.programs,
            database=None,
            deadline=None,
            derandomize=False,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(FEATURES, PIECES)
        def engines_agree(features: Features, pieces: list[bytes]) -> None:
            self._try(features, tuple(pieces))

        try:
            engines_agree()
        except (_FoundError, _Enough, hypothesis.errors.Flaky, hypothesis.errors.Unsatisfiable):
            pass
        self.tally.findings = [self._cut_down(first) for first in self.tally.findings]
        return self.tally

    def _try(self, features: Features, pieces: tuple[bytes, ...]) -> None:
        if self._is_over() or self._shrinks >= RECIPE_SHRINKS:
            raise _Enough
        # Hypothesis often draws near copies. A new seed for each keeps their programs apart.
        self._drawn += self.finding is None
        self._shrinks += self.finding is not None
        seed, serial = f"{self.shard.seed}/{self._drawn}", self.shard.first + self._drawn - 1
        recipe = self._recipe(seed, serial, features, pieces)
        try:
            case = self.worker.call(GENERATING, make_case, self.shard.target, recipe)
        except Exception as error:
            is_endless = isinstance(error, WorkerDiedError) and error.hung
            if not (is_endless and self.shard.first + self.tally.programs):
                raise _Broken(error) from None
            # Others have been made, so the cause is a handler that never returns for this one.
            self.tally.endings["never, in the interpreter"] += 1
            case = None
        if case is None:
            hypothesis.reject()
        if self.finding is None:
            verdict = self._judge(case, PATIENCE, reuses=True)
            if self.stop.is_set():
                raise _Enough
            if recipe.samples and verdict.problem and verdict.problem.kind == "unsteady":
                verdict = Verdict(ending="unsteadily")  # real programs read the clock
            self.tally.count(case, verdict)
            if verdict.broken:
                raise _Enough
            if verdict.problem:
                self.finding = Finding(case, verdict.problem)
                self.tally.findings.append(self.finding)
                self._deadline = time.monotonic() + self.shard.shrink_seconds
                raise _FoundError
        elif self._fails_alike(case):
            raise _FoundError

    def _recipe(
        self, seed: str, serial: int, features: Features, pieces: tuple[bytes, ...]
    ) -> Recipe:
        tours = count_tours(self.shard.target.dialect())
        if serial < tours:
            return Recipe(seed, Features(), pieces, turn=serial, tour=serial)
        serial -= tours
        is_grown = not self.shard.corpus or serial % GROWN_EVERY == GROWN_EVERY - 1
        samples = () if is_grown else tuple(Random(seed).choices(self.shard.corpus, k=2))
        turn = None if self.shard.is_thorough or serial < ON_EVERY_ENGINE else serial
        return Recipe(seed, features, pieces, samples, serial - serial // GROWN_EVERY, turn)

    def _is_over(self) -> bool:
        return self.stop.is_set() or time.monotonic() >= self._deadline

    def _judge(self, case: Case, patience: float, reuses: bool = False) -> Verdict:
        try:
            return self.worker.call(patience * 2, judge, case, patience, reuses)
        except WorkerDiedError as death:
            return Verdict(Problem("hang" if death.hung else "crash", str(death)))

    def _fails_alike(self, case: Case) -> bool:
        """If so, it becomes the finding."""
        assert self.finding is not None
        try:
            if self._is_over() or not self.worker.call(GENERATING, is_bounded, case):
                return False
        except WorkerDiedError:
            return False
        problem = self._judge(case, SHRINKING_PATIENCE).problem
        if self.stop.is_set() or problem is None or problem.kind != self.finding.problem.kind:
            return False
        self.finding = Finding(case, problem)
        return True

    def _cut_down(self, first: Finding) -> Finding:
        assert self.finding is not None
        shrink(self.finding.case, self._fails_alike)
        # Shrinking is impatient, and may have taken a slow run for a hang. The replay command has
        # one threshold, so the back end at fault is singled out however little time there was.
        for case in dict.fromkeys([*each_engine(self.finding.case), *each_engine(first.case)]):
            problem = None if self.stop.is_set() else self._judge(case, PATIENCE).problem
            if self.stop.is_set():
                return self.finding
            if problem:
                return Finding(case, problem)
        note = "It did not happen again: the cause may be an earlier program, or a busy computer."
        kind, description = first.problem
        return Finding(first.case, Problem(kind, f"{description}\n{note}"))


@cache
def _keep_hypothesis_files_away() -> tempfile.TemporaryDirectory[str]:
    """It would otherwise leave a folder of caches in the working directory."""
    folder = tempfile.TemporaryDirectory(prefix="hotchunk-fuzz-")
    set_hypothesis_home_dir(folder.name)
    return folder


def run_shard(shard: Shard, worker: Worker, stop: threading.Event) -> Tally:
    """It ends at its first finding."""
    _keep_hypothesis_files_away()
    try:
        return _Search(shard, worker, stop).run()
    except _Broken as broken:
        raise broken.args[0] from None
