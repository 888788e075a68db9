"""`hotchunk check`."""

from __future__ import annotations

import io
import sys
from typing import TYPE_CHECKING, Any

from interp.escaping import printable
from interp.machine.faults import OutOfTime
from translator.backend import BackendUnavailableError
from translator.cli.command import Arguments, Command, Option, UsageError, switch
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

if TYPE_CHECKING:
    from translator.outcome import Outcome
    from translator.specialise.planning.planner import Bounds
    from translator.tools.lockstep import Lockstep, Parting


MIDWAY = 7
HOT = 100_000
"""Arrivals, as in a run with no threshold. A threshold makes the units the same each time."""
LONG = switch("--long", "hold LLVM's units to the baseline, and find the step at which they part")
THRESHOLD = Option(
    "--threshold",
    "N",
    count,
    f"where the midway runs switch to compiled code (default: {MIDWAY}; {HOT:,} with --long)",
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
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """To anywhere that has been read."""
        wanted = offset + self._position * (whence == io.SEEK_CUR)
        if wanted != self._position:
            self._position = self._pieces = 0
            self._rest = b""
            while self._position < wanted:
                self.readinto(bytearray(min(wanted - self._position, io.DEFAULT_BUFFER_SIZE)))
        return wanted

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            if self._pieces == len(self._heard):
                self._heard.append(_listen())
            self._rest = self._heard[self._pieces]
            self._pieces += 1
        view = memoryview(buffer)
        taken, self._rest = self._rest[: len(view)], self._rest[len(view) :]
        view[: len(taken)] = taken
        self._position += len(taken)
        return len(taken)


def _listen() -> bytes:
    if sys.stdin is None:
        return b""
    if sys.stdin.isatty():
        say("the program is waiting for input")
    return sys.stdin.buffer.readline(io.DEFAULT_BUFFER_SIZE)


def check(arguments: Arguments) -> int:
    return _check_in_lockstep(arguments) if LONG in arguments else _check_every_engine(arguments)


def _check_in_lockstep(arguments: Arguments) -> int:
    from translator.outcome import Setting
    from translator.platforms import why_unsupported
    from translator.tools.lockstep import Lockstep

    if CALL in arguments:
        raise UsageError("--long follows the program's own run, and so cannot have --call")
    if reason := why_unsupported("llvm"):
        raise UsageError(f"--long: {reason}", "without it, 'check' has the engines that work here")
    (program, _), limits = program_within_limits(arguments), limits_from(arguments)
    optimised = Setting("llvm", arguments.get_or(THRESHOLD, HOT), _bounds(arguments))
    heard: list[bytes] = []
    both = Lockstep(
        program,
        (Setting("baseline"), optimised),
        lambda: io.BufferedReader(Replay(heard)),
        limits,
        arguments.for_guest,
    )
    try:
        with Deadline(limits.seconds):
            parting = both.run()
    except OutOfTime as error:  # in the middle of a slice or a comparison
        Output().write_text(f"inconclusive: they agreed for {both.agreed:,} steps, until {error}\n")
        return 3
    lines = []
    for outcome, runner in zip(both.outcomes, both.runners, strict=True):
        outcome.stats = runner.stats
        lines.append(f"{outcome.setting!s:{len(str(optimised)) + 2}}{_summary(outcome)}")
    status, verdict = _judge_lockstep(both, parting)
    Output().write_text("".join(f"{line}\n" for line in [*lines, *verdict]))
    if not status and not both.runners[1].stats.compilations:
        warn("no unit was compiled, so none was checked\nhelp: give a lower --threshold")
    return status


def _judge_lockstep(both: Lockstep, parting: Parting | None) -> tuple[int, list[str]]:
    from translator.tools.views import plural

    program, steps = both.runners[0].machine.program, plural(both.agreed, "step")
    if cut_short := [each for each in both.outcomes if not each.conclusive and not parting]:
        return 3, [f"inconclusive: they agreed for {steps}, until {cut_short[0].ending}"]
    if parting is None:
        last = both.outcomes[0]
        verdict = f"they agree at {plural(both.comparisons, 'point')} in {steps}"
        return 0, [f"{verdict}: {_bytes(last)} of output, then {last.ending}"]
    when = f"at step {parting.differed:,}"
    if parting.differed > parting.agreed + 1:
        when = f"after step {parting.agreed:,} and by step {parting.differed:,}"
    lines = [f"they part {when}", *(f"    {line}" for line in parting.difference.splitlines())]
    lines += ["the last instructions, of which any may be at fault:"] * bool(parting.recent)
    for step, (address, text) in enumerate(
        parting.recent, parting.differed - len(parting.recent) + 1
    ):
        lines.append(printable(f"    {step:,}  {program.locate(address)}: {text}"))
    return 1, lines


def _check_every_engine(arguments: Arguments) -> int:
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
    from translator.specialise.planning.planner import Bounds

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
    output.write_text(f"all {total} runs agree: {_bytes(first)} of output, then {first.ending}\n")
    return 0


def _bytes(outcome: Outcome) -> str:
    return f"{len(outcome.output):,} byte{'s' * (len(outcome.output) != 1)}"


COMMAND = Command(
    check,
    "Run a program on every engine, and compare the results.\n\n"
    "It compares output, status, fault and call stack and, after a normal end, the whole state.\n"
    "Standard input is read once and given to every run. The limits apply to each run.\n"
    "The status is 1 if engines disagree, and 3 if a time or memory budget left it open.",
    [FILE, LONG, THRESHOLD, BOUND, CALL, *DIALECT_OPTIONS, *LIMIT_OPTIONS],
    [
        "check fibonacci.uvm --max-steps 100000",
        "check sums.calc --threshold 50",
        "check --long queens.jex",
    ],
    runs_guest=True,
)
