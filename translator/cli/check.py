"""`hotchunk check`."""

from __future__ import annotations

import io
import sys

from translator.backend import BackendUnavailableError
from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    LIMIT_OPTIONS,
    count,
    limits_from,
    program_within_limits,
    setting,
)
from translator.cli.process import Deadline, Output, say, warn

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

    from translator.outcome import Outcome
    from translator.specialise.planner import Bounds

MIDWAY = 7
THRESHOLD = Option(
    "--threshold", "N", count, f"where the midway runs switch to compiled code (default: {MIDWAY})"
)
BOUND = Option(
    "--bound", "NAME=VALUE", setting, "limit units as a finding of fuzz does (repeatable)"
)

CALL = Option("--call", "NAME", str, "then call this function, with no arguments (repeatable)")


class Replay(io.RawIOBase):
    """Standard input from its start. Only what no earlier run has `heard` is really read."""

    def __init__(self, heard: list[bytes]) -> None:
        self._heard = heard
        self._pieces = 0
        self._rest = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        if not self._rest:
            if self._pieces == len(self._heard):
                self._heard.append(_listen())
            self._rest = self._heard[self._pieces]
            self._pieces += 1
        view = memoryview(buffer)
        taken, self._rest = self._rest[: len(view)], self._rest[len(view) :]
        view[: len(taken)] = taken
        return len(taken)


def _listen() -> bytes:
    if sys.stdin is None:
        return b""
    if sys.stdin.isatty():
        say("the program is waiting for input")
    return sys.stdin.buffer.readline(io.DEFAULT_BUFFER_SIZE)


def check(arguments: Arguments) -> int:
    from translator.outcome import Setting, describe_difference, describe_hang, observe
    from translator.platforms import why_unsupported

    (program, _), limits = program_within_limits(arguments), limits_from(arguments)
    calls = arguments.all(CALL)
    if unknown := [name for name in calls if name not in program.functions]:
        raise UsageError(f"--call: {program.name} has no function {unknown[0]!r}")
    thresholds = dict.fromkeys([0, arguments.get_or(THRESHOLD, MIDWAY)])
    engines, bounds = ("baseline", "cpython", "llvm"), _bounds(arguments)
    compiled = [Setting(engine, each, bounds) for engine in engines for each in thresholds]
    width = max(len(str(each)) for each in compiled) + 2
    output = Output()
    heard: list[bytes] = []
    outcomes: list[Outcome] = []
    wrong = 0
    for way in [Setting("interp"), *compiled, Setting("auto", None, bounds)]:
        try:
            if reason := why_unsupported(way.engine):
                raise BackendUnavailableError(reason)
            stdin = io.BufferedReader(Replay(heard))
            with Deadline(limits.seconds):
                outcome = observe(program, way, stdin, limits, calls, arguments.for_guest)
        except BackendUnavailableError as error:
            warn(f"{way} is left out: {error}")
            continue
        outcomes.append(outcome)
        reference = next((each for each in outcomes if each.conclusive), outcome)
        hang = describe_hang(reference, outcome, limits)
        difference = hang or describe_difference(reference, outcome)
        wrong += difference is not None
        verdict = "reference" if outcome is reference else "agrees"
        verdict = "DIFFERS" if difference else verdict if outcome.conclusive else "inconclusive"
        verdict = "HANGS" if hang else verdict
        output.write_text(f"{way!s:{width}}{verdict:14}{_summary(outcome)}\n")
        if difference:
            output.write_text("".join(f"    {line}\n" for line in difference.splitlines()))
    return _conclude(outcomes, wrong)


def _bounds(arguments: Arguments) -> Bounds:
    from translator.specialise.planner import Bounds

    given = dict(arguments.all(BOUND))
    for name, value in given.items():
        if name not in Bounds._fields:
            raise UsageError(f"--bound: there is no {name!r}", f"try {', '.join(Bounds._fields)}")
        if value < (least := int(name in ("growth", "largest"))):
            raise UsageError(f"--bound: {name} must be at least {least}")
    return Bounds(**given)


def _summary(outcome: Outcome) -> str:
    stats, engine = outcome.stats, outcome.setting.engine
    steps, blocks, units = stats.interpreted_steps, stats.baseline.blocks, len(stats.compilations)
    parts = [f"{steps:>13,} step{'s' * (steps != 1)} interpreted"]
    if blocks or engine == "baseline":
        parts.append(f"{blocks:,} block{'s' * (blocks != 1)} copied")
    if engine not in ("interp", "baseline"):
        parts.append(f"{units} unit{'s' * (units != 1)} compiled")
    return ", ".join(parts)


def _conclude(outcomes: list[Outcome], wrong: int) -> int:
    output, first, total = Output(), outcomes[0], len(outcomes)
    if wrong:
        output.write_text(f"engines disagree: {wrong} of {total} runs went wrong\n")
        return 1
    if cut_short := [each for each in outcomes if not each.conclusive]:
        reason = f"{len(cut_short)} of {total} runs were cut short ({cut_short[0].ending})"
        output.write_text(f"inconclusive: {reason}; --max-steps stops every engine alike\n")
        return 3
    size = len(first.output)
    output.write_text(f"all {total} runs agree: {size:,} byte{'s' * (size != 1)} of output, ")
    output.write_text(f"then {first.ending}\n")
    return 0


COMMAND = Command(
    check,
    "Run a program on every engine, and compare the results.\n\n"
    "It compares output, status, fault and call stack and, after a normal end, the whole state.\n"
    "Standard input is read once and given to every run. The limits apply to each run.\n"
    "The status is 1 if engines disagree, and 3 if a time or memory budget left it open.",
    [FILE, THRESHOLD, BOUND, CALL, *DIALECT_OPTIONS, *LIMIT_OPTIONS],
    ["check fibonacci.uvm --max-steps 100000", "check sums.calc --threshold 50"],
    runs_guest=True,
)
