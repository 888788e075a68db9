"""`hotchunk fuzz`."""

from __future__ import annotations

import os
import sys
import time
from typing import TYPE_CHECKING

from interp.registry import BUILT_IN, find_dialect
from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.options import SETTING, configure, count, seconds
from translator.cli.process import Output, is_terminal, write_controls

if TYPE_CHECKING:
    from translator.fuzz.campaign import Campaign, Workers
    from translator.fuzz.case import Target
    from translator.fuzz.mutate.corpus import Sample
    from translator.fuzz.tally import Finding, Tally


DEFAULT_SECONDS = 60
DEFAULT_SHRINKING = 20
DEFAULT_FOLDER = "findings"
QUIET_PROGRESS = 15
"""Seconds between lines of progress, when they go to a log and not to a terminal."""


def positive(text: str) -> int:
    if (number := count(text)) == 0:
        raise ValueError("expected a whole number, one or more")
    return number


DIALECT = Option(
    "--dialect", "NAME|FILE.py", str, "the machine (repeatable; default: each built-in one)"
)
CORPUS = Option("--corpus", "DIR", str, "sample programs to change and splice (repeatable)")
SECONDS = Option(
    "--seconds",
    "N",
    seconds,
    f"stop after this long (default: {DEFAULT_SECONDS}, or no limit with --examples)",
)
EXAMPLES = Option("--examples", "N", positive, "stop after N programs")
SEED = Option("--seed", "N", count, "with --examples, fixes the programs (default: a new one)")
THOROUGH = Option("--thorough", "", str, "run every program on every back end, which is slower")
STRICT = Option("--strict", "", str, "fail if an instruction is left to the interpreter")
JOBS = Option("--jobs", "N", positive, "run N processes at once (default: 1)")
SCHEDULER = Option("--scheduler", "ADDRESS", str, "run on the Dask cluster at this address")
OUT = Option("--out", "DIR", str, f"where to save findings (default: {DEFAULT_FOLDER})")
FINDINGS = Option("--max-findings", "N", positive, "stop after N findings (default: 1)")
SHRINKING = Option(
    "--shrink-seconds", "N", seconds, f"time for shrinking each (default: {DEFAULT_SHRINKING})"
)


class Progress:
    """A line on standard error: rewritten in place on a terminal, and seldom elsewhere."""

    def __init__(self) -> None:
        self._started = self._shown = time.monotonic()
        self._in_place = is_terminal(sys.stderr)

    def show(self, whole: Tally, examples: int | None) -> None:
        from translator.fuzz.reports import progress

        now = time.monotonic()
        if self._in_place or now - self._shown >= QUIET_PROGRESS:
            line, self._shown = progress(whole, examples, now - self._started), now
            write_controls(f"\r{line:60}" if self._in_place else line + "\n")

    def clear(self) -> None:
        if self._in_place:
            write_controls(f"\r{'':60}\r")


def fuzz(arguments: Arguments) -> int:
    _require("hypothesis", "fuzz", "fuzzing")
    from translator.fuzz import reports
    from translator.fuzz.campaign import Campaign
    from translator.fuzz.tally import Tally

    examples = arguments.get(EXAMPLES)
    targets, pool = _targets_and_pool(arguments)
    tallies, output = {target: Tally() for target in targets}, Output()
    try:
        campaign = Campaign(
            targets,
            arguments.get_or(SEED, int.from_bytes(os.urandom(4))),
            examples,
            arguments.get(SECONDS) if examples else arguments.get_or(SECONDS, DEFAULT_SECONDS),
            arguments.get_or(SHRINKING, DEFAULT_SHRINKING),
            _corpora(targets, arguments.all(CORPUS)),
            THOROUGH in arguments,
        )
    except BaseException:
        pool.close()
        raise
    try:
        counts = [f"{len(it):,} of {at.dialect().name}" for at, it in campaign.corpora.items()]
        samples = f", and these samples: {', '.join(counts)}" * bool(counts)
        output.write_text(f"fuzzing with --seed {campaign.seed}{samples}\n")
        _run(campaign, pool, tallies, arguments)
    finally:  # what was done before Ctrl-C is still worth knowing
        pool.close()
        output.write_text("".join(line + "\n" for line in reports.summary(tallies)))
    passed, line = reports.conclusion(tallies, STRICT in arguments)
    output.write_text(line + "\n")
    return 0 if passed else 1


def _run(
    campaign: Campaign, pool: Workers, tallies: dict[Target, Tally], arguments: Arguments
) -> None:
    from translator.fuzz.campaign import PoolError, run_campaign
    from translator.fuzz.reports import total
    from translator.fuzz.worker import WorkerDiedError, WorkerFailedError

    progress = Progress()
    try:
        for finished in run_campaign(campaign, pool):
            if finished:
                target, tally = finished
                tallies[target].add(tally)
                for finding in tally.findings:
                    progress.clear()
                    _save(finding, arguments.get_or(OUT, DEFAULT_FOLDER))
            whole = total(tallies)
            is_lost = whole.broken or (whole.declined and STRICT in arguments)
            if is_lost or len(whole.findings) >= arguments.get_or(FINDINGS, 1):
                break
            progress.show(whole, campaign.examples)
    except (WorkerDiedError, WorkerFailedError) as error:
        raise UsageError(f"cannot make or load a program: {error}") from None
    except PoolError as error:
        raise UsageError(*error.args) from None
    finally:
        progress.clear()


def _save(finding: Finding, folder: str) -> None:
    from pathlib import Path

    from translator.fuzz.reports import save_finding

    try:
        Output().write_text(f"\n{save_finding(finding, Path(folder))}\n")
    except OSError as error:
        case = finding.case
        Output().write_text(f"{finding.problem.description}\n{case!r}\n")
        reason = f"cannot save the finding above in {folder}: {error.strerror}"
        raise UsageError(reason, "choose another folder with --out") from None


def _require(module: str, extra: str, purpose: str) -> None:
    from importlib.util import find_spec

    if find_spec(module) is None:
        remedy = f"in a clone of hotchunk, run pip install '.[{extra}]'"
        raise UsageError(f"{purpose} needs {module}", remedy)


def _targets(arguments: Arguments) -> list[Target]:
    from translator.fuzz.case import Target

    targets = []
    for name in dict.fromkeys(arguments.all(DIALECT) or BUILT_IN):
        dialect = configure(find_dialect(name), arguments)  # a mistake is reported here, and once
        if not dialect.instructions:
            raise UsageError(f"{dialect.name} has no instructions to fuzz")
        targets.append(Target(name, tuple(dict(arguments.all(SETTING)).items())))
    return targets


def _corpora(targets: list[Target], folders: list[str]) -> dict[Target, tuple[Sample, ...]]:
    from translator.fuzz.mutate.corpus import samples_of

    for folder in folders:
        if not os.path.isdir(folder):
            raise UsageError(f"--corpus: {folder} is not a folder")
    try:
        corpora = {target: samples_of(target.dialect(), folders) for target in targets if folders}
    except OSError as error:
        raise UsageError(f"--corpus: cannot read {error.filename}: {error.strerror}") from None
    if folders and not any(corpora.values()):
        names = " or ".join(target.dialect().name for target in targets)
        remedy = "give them the dialect's extension, and try one with `hotchunk run`"
        raise UsageError(f"--corpus: no file there is a program for {names}", remedy)
    return corpora


def _targets_and_pool(arguments: Arguments) -> tuple[list[Target], Workers]:
    from translator.fuzz.campaign import LocalPool

    address = arguments.get(SCHEDULER)
    if address is None:
        return _targets(arguments), LocalPool(arguments.get_or(JOBS, 1))
    if JOBS in arguments:
        raise UsageError(
            "--jobs is for local processes: a cluster runs one for each of its threads"
        )
    _require("distributed", "cluster", "--scheduler")
    from translator.fuzz.cluster import ClusterPool
    from translator.fuzz.parcel import noting_opened_files, pack

    with noting_opened_files() as opened:
        targets = _targets(arguments)
    parcel = pack(targets, opened)
    try:
        return targets, ClusterPool(address, parcel)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot use the cluster at {address}: {error}") from None


COMMAND = Command(
    fuzz,
    "Generate programs, and compare the back ends with the interpreter on them.\n\n"
    "Programs come from the dialect's definition, so your own needs no further code.\n"
    "A disagreement, crash or hang is shrunk, and saved with the command that replays it.\n"
    "The status is 1 if there was one, if a back end would not load,\n"
    "or if little was compiled or few instructions ran.",
    [
        *(DIALECT, SETTING, CORPUS, SECONDS, EXAMPLES, SEED, THOROUGH, STRICT),
        *(JOBS, SCHEDULER, OUT, FINDINGS, SHRINKING),
    ],
    ["fuzz --seconds 30 --jobs 4", "fuzz --dialect mine.py --corpus samples --examples 1000"],
)
