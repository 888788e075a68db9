"""What a run came to, as a value. Engines agree when their outcomes are equal."""

from __future__ import annotations

import traceback
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from itertools import zip_longest
from typing import Any, BinaryIO

from interp.assembly.source import printable
from interp.code.program import Program
from interp.heap.dicts import Dict
from interp.heap.graphs import contents
from interp.heap.records import Record
from interp.machine.cells import Float
from interp.machine.faults import OutOfMemory, OutOfTime, Stop
from interp.machine.limits import Limits
from interp.machine.state import Machine
from interp.machine.values import Collected, Function, Object
from translator.backend import BackendUnavailableError
from translator.runner import Runner
from translator.specialise.planning.planner import Bounds
from translator.stats import TIERS, Stats
from translator.tiers.tiering import Tiering

EXCERPT = 60
"""How much of a long value a description shows."""
PATIENCE, AMPLE_MEMORY = 10.0, 512 << 20
"""Seconds and bytes that no engine should use up on a program that the interpreter soon ends."""
_SLACK, _SLOWDOWN = 0.5, 10
"""Compiled code that has run for these seconds beyond so many times the reference's has hung."""


@dataclass(frozen=True)
class Setting:
    """A way to run a program: a Runner's `engine`, `threshold` and `bounds`."""

    engine: str
    threshold: int | None = None
    bounds: Bounds | None = None

    def __str__(self) -> str:
        return self.engine + ("" if self.threshold is None else f", threshold {self.threshold}")


@dataclass(frozen=True)
class State:
    """A machine's contents, with each value spelled so that only equal ones are spelled alike.

    Objects are numbered in the order in which they are met, so two heaps give equal states exactly
    when they have the same shape, sharing and cycles included.
    """

    rows: dict[str, Sequence[object]]
    """The stack and each bank of registers."""
    pages: dict[tuple[str, int], Sequence[object]]
    """The parts of each memory that are not all zeros, by its name and their first address."""
    globals: dict[str, str]
    objects: list[dict[str, str]]


@dataclass
class Outcome:
    setting: Setting = field(compare=False)
    stats: Stats = field(compare=False, repr=False)
    output: bytes = b""
    status: int = 0
    error: tuple[str, str] | None = None
    """The type and message of the fault, budget or Python exception that ended the run."""
    trace: tuple[int, ...] = ()
    state: State | None = None
    """After a normal end, a fault or the last step. See `observe` for when it has the stack."""
    results: tuple[str, ...] = ()
    """What each call from Python gave."""
    errors: bytes = b""
    """What the guest wrote to standard error."""
    failure: str = ""
    """Why something could not be compiled. This is a bug, whatever other engines did."""
    conclusive: bool = True
    """False if time or memory ran out, which may happen at any point."""
    exception: Exception | None = field(default=None, compare=False, repr=False)
    """The Python exception behind `error` or `failure`, if that is not the guest's own stop."""

    @property
    def ending(self) -> str:
        return printable(": ".join(self.error)) if self.error else "a normal end"

    def note(self, error: Exception) -> None:
        """Take an exception for the run's ending, unless it says that the engine cannot work."""
        if isinstance(error, BackendUnavailableError):
            raise error
        self.error = type(error).__name__, str(error)
        self.conclusive = not isinstance(error, (OutOfTime, OutOfMemory, MemoryError))
        if isinstance(error, Stop):
            self.status, self.trace = error.status, tuple(error.trace)
            return
        self.status, self.exception = 1, error
        if self.conclusive and _while_compiling(error):
            self.failure = self.ending


def strict_runner(
    program: Program,
    setting: Setting,
    stdin: BinaryIO,
    stdout: BinaryIO,
    stderr: BinaryIO,
    limits: Limits | None,
    arguments: Sequence[str],
    make: Callable[..., Runner] = Runner,
) -> Runner:
    """One that compiles everything afresh, and raises any failure to do so."""
    return make(
        program,
        engine=setting.engine,
        threshold=setting.threshold,
        bounds=setting.bounds,
        limits=limits,
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        arguments=arguments,
        cache=False,
        strict=True,
        on_warning=lambda message: None,  # the stats have them all
    )


def observe(
    program: Program,
    setting: Setting,
    stdin: bytes | BinaryIO = b"",
    limits: Limits | None = None,
    calls: Sequence[str] = (),
    arguments: Sequence[str] = (),
    make: Callable[..., Runner] = Runner,
) -> Outcome:
    """Run a program, and then call some of its functions with no arguments.

    Raises BackendUnavailableError if the engine cannot work here.
    """
    stdout, stderr = BytesIO(), BytesIO()
    stream = BytesIO(stdin) if isinstance(stdin, bytes) else stdin
    runner = strict_runner(program, setting, stream, stdout, stderr, limits, arguments, make)
    outcome = Outcome(setting, runner.stats)
    # Only code that counts steps keeps the stack through a fault. Stops are in just some runs.
    has_stack = Machine.control(runner.machine).counts_steps
    try:
        _run(runner, setting.bounds or Bounds())
        for value in map(runner.call, calls):
            outcome.results += (
                "an object" if isinstance(value, (Collected, tuple)) else repr(value),
            )
        outcome.status, outcome.state = (runner.status or 0) & 0xFF, capture(runner.machine)
    except Exception as error:
        outcome.note(error)
        if outcome.conclusive and isinstance(error, Stop):
            outcome.state = capture(runner.machine, has_stack)
    outcome.output, outcome.stats = stdout.getvalue(), runner.stats
    outcome.errors = stderr.getvalue()
    return outcome


def _run(runner: Runner, bounds: Bounds) -> None:
    for _ in range(bounds.stops):
        if not runner.advance(bounds.slice):
            return
        runner.breakpoints = {runner.machine.pc} if bounds.discard else set()
    if bounds.stops:
        runner.breakpoints = set()
        while runner.advance():
            pass
    else:
        runner.run()


def _while_compiling(error: Exception) -> bool:
    from translator.tiers.units import Units

    reporters = Units.note_failure.__code__, Tiering.fall_back.__code__
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_code in reporters for frame, _ in frames)


def capture(vm: Machine[Any], has_stack: bool = True) -> State:
    objects: list[Collected] = []
    names: dict[int, str] = {}
    functions: dict[Function, int] = {}

    def spell(value: object) -> str:
        if isinstance(value, Function):
            return f"function #{functions.setdefault(value, len(functions))} {value!r}"
        if isinstance(value, tuple):
            return f"({', '.join(map(spell, value))},)"
        if not isinstance(value, Collected):
            return repr(value)  # exact for floats, but for NaNs, which are all alike
        if id(value) not in names:
            kind = "object" if isinstance(value, Object) else type(value).__name__
            names[id(value)] = f"{kind} #{len(objects)}"
            objects.append(value)
        return names[id(value)]

    def spell_contents(value: Collected) -> dict[str, str]:
        pairs = contents(value)
        if isinstance(value, (Object, Record)):
            return {name: spell(item) for name, item in sorted(pairs, key=lambda pair: pair[0])}
        if isinstance(value, Dict):
            return {str(n): f"{spell(key)}: {spell(it)}" for n, (key, it) in enumerate(pairs)}
        return {str(index): spell(item) for index, item in pairs}

    rows: dict[str, Sequence[object]] = {"stack": [*map(spell, vm.stack if has_stack else ())]}
    for name, values in vm.registers.items():
        rows[f"register {name}"] = [spell(value) for value in values]
    pages: dict[tuple[str, int], Sequence[object]] = {}
    for name, memory in vm.memories.items():
        for offset, page in memory.pages().items():
            cells = array(memory.typecode, page)
            first = offset // cells.itemsize
            floats = isinstance(memory.cell, Float)
            pages[f"memory {name}", first] = [*map(spell, cells)] if floats else cells
    globals = {name: spell(vm.globals[name]) for name in sorted(vm.globals)}
    # `objects` grows as it is walked, which is what keeps a long chain from needing recursion.
    fields = [spell_contents(each) for each in objects]
    return State(rows, pages, globals, fields)


def describe_hang(expected: Outcome, actual: Outcome, limits: Limits) -> str | None:
    """Has a run used up a budget that, going by the reference, should have been ample?"""
    if not expected.conclusive or actual.conclusive:
        return None
    needed, running = (sum(it.stats.seconds[tier] for tier in TIERS) for it in (expected, actual))
    if actual.error and actual.error[0] == OutOfTime.__name__:
        is_ample = (limits.seconds or 0) >= PATIENCE
    else:
        is_ample = limits.memory >= AMPLE_MEMORY
    # Compiling has no bound in the interpreter's time, so only running is held to one.
    if running > _SLACK + _SLOWDOWN * needed or (is_ample and needed < _SLACK):
        return (
            f"it ran on ({actual.ending}), and {expected.setting} had ended "
            f"after {needed * 1000:,.0f} ms"
        )
    return None


def describe_difference(expected: Outcome, actual: Outcome) -> str | None:
    """The first way in which two outcomes disagree. None if they agree, or one is inconclusive."""
    for outcome in (expected, actual):
        if outcome.failure:
            return f"{outcome.setting} failed to compile: {outcome.failure}"
    if not (expected.conclusive and actual.conclusive) or expected == actual:
        return None
    what, ours, theirs = next(iter(_differences(expected, actual)))
    width = max(len(str(expected.setting)), len(str(actual.setting))) + 1
    pairs = (f"{expected.setting}:", ours), (f"{actual.setting}:", theirs)
    return f"{what} differs" + "".join(f"\n  {name:{width}} {value}" for name, value in pairs)


def _differences(ours: Outcome, theirs: Outcome) -> Iterable[tuple[str, object, object]]:
    if ours.error != theirs.error:
        yield "the ending", ours.ending, theirs.ending
    yield from _in_streams("the output", ours.output, theirs.output)
    yield from _in_streams("standard error", ours.errors, theirs.errors)
    if ours.status != theirs.status:
        yield "the status", ours.status, theirs.status
    yield from _in_rows("the address in call stack frame {}", ours.trace, theirs.trace)
    yield from _in_rows("the result of call {}", ours.results, theirs.results)
    if ours.state and theirs.state:
        for name, row in ours.state.rows.items():
            yield from _in_rows(name + "[{}]", row, theirs.state.rows[name])
        for key in sorted(ours.state.pages.keys() | theirs.state.pages.keys()):
            one, other = ours.state.pages.get(key), theirs.state.pages.get(key)
            one, other = one or _blank(other or ()), other or _blank(one or ())
            yield from _in_rows(key[0] + "[{}]", one, other, key[1])
        yield from _in_names("global {}", ours.state.globals, theirs.state.globals)
        for number, pair in enumerate(zip(ours.state.objects, theirs.state.objects, strict=False)):
            yield from _in_names(f"field {{}} of object #{number}", *pair)


def _in_streams(name: str, ours: bytes, theirs: bytes) -> Iterable[tuple[str, bytes, bytes]]:
    if ours != theirs:
        at = _first_mismatch(ours, theirs)
        line = ours.count(b"\n", 0, at) + 1
        start = max(ours.rfind(b"\n", 0, at) + 1, at - EXCERPT // 2)
        part = slice(start, start + EXCERPT)
        yield f"{name} at line {line} (byte {at})", ours[part], theirs[part]


def _blank(like: Sequence[object]) -> Sequence[object]:
    return [0 if isinstance(like, array) else "0.0"] * len(like)


def _in_rows(
    place: str, ours: Sequence[object], theirs: Sequence[object], first: int = 0
) -> Iterable[tuple[str, str, str]]:
    if ours != theirs:
        at = _first_mismatch(ours, theirs)
        values = (str(row[at]) if at < len(row) else "nothing" for row in (ours, theirs))
        yield place.format(first + at), *_shorten(*values)


def _in_names(
    place: str, ours: dict[str, str], theirs: dict[str, str]
) -> Iterable[tuple[str, str, str]]:
    for name in sorted(ours.keys() | theirs.keys()):
        if ours.get(name) != theirs.get(name):
            values = ours.get(name, "nothing"), theirs.get(name, "nothing")
            yield place.format(repr(name)), *_shorten(*values)


def _first_mismatch(ours: Iterable[object], theirs: Iterable[object]) -> int:
    return next(at for at, (one, other) in enumerate(zip_longest(ours, theirs)) if one != other)


def _shorten(ours: str, theirs: str) -> tuple[str, str]:
    """The parts of two different texts around the place where they part."""
    start = max(_first_mismatch(ours, theirs) - EXCERPT // 2, 0)

    def cut(text: str) -> str:
        stop = start + EXCERPT
        return "..." * (start > 0) + text[start:stop] + "..." * (len(text) > stop)

    return cut(ours), cut(theirs)
