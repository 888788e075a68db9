"""The options that commands share, and the dialect, program and limits that they describe."""

from __future__ import annotations

import sys
import time

from interp.loading import load
from interp.machine.faults import LoadError
from interp.machine.limits import DEFAULT_MEMORY, MAX_FILE_SIZE, Limits
from interp.registry import find_dialect
from translator.cli.command import Arguments, Option, UsageError
from translator.cli.process import Deadline, say
from translator.tiers.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from interp.code.program import Program
    from interp.dialect import Dialect

LARGEST = (1 << 63) - 1
SIZE_UNITS = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
LOADER_BYTES = 16 << 20
"""Beyond the memory budget while loading, for importing the dialect and its assembler."""
LONG_FILE = 1 << 16
"""Bytes. Beside loading so many, it costs nothing to import what can stop that promptly."""


def count(text: str) -> int:
    """A whole number such as `1000`, `1_000` or `1e6`."""
    digits, _, power = text.lower().partition("e")
    try:
        number: int = int(digits) * 10 ** min(int(power), 30) if "e" in text.lower() else int(text)
    except ValueError:
        number = -1
    if type(number) is not int or number < 0:
        raise ValueError("expected a whole number, zero or more")
    return min(number, LARGEST)


def seconds(text: str) -> float:
    return _amount(text.removesuffix("s"), "a number of seconds, such as 2 or 0.5")


def size(text: str) -> int:
    """Bytes, from `4096`, `512M` or `1.5GiB`. Every unit is a power of 1,024."""
    text, scale = text.strip().lower().removesuffix("b"), 1
    if (unit := text.removesuffix("i")[-1:]) in SIZE_UNITS:
        text, scale = text.removesuffix("i")[:-1], SIZE_UNITS[unit]
    return int(min(_amount(text, "a size such as 4096, 512M or 1.5GiB") * scale, LARGEST))


def _amount(text: str, expected: str) -> float:
    try:
        if 0 <= (number := float(text)) < float("inf"):
            return number
    except ValueError:
        pass
    raise ValueError(f"expected {expected}")


def setting(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    try:
        if value.lower().rstrip("ib")[-1:] in SIZE_UNITS:
            return name.replace("-", "_"), size(value)
        return name.replace("-", "_"), int(value, 0 if value[1:2].isalpha() else 10)
    except ValueError:
        raise ValueError("expected NAME=INTEGER, such as stack_size=4096") from None


def one_of(choices: Sequence[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}")
        return text

    return parse


FILE = Option("", "FILE", str, "the program, or - to read it from standard input", required=True)

DIALECT = Option(
    "--dialect", "NAME|FILE.py", str, "the machine, where the file does not settle which it is"
)
SETTING = Option("--option", "NAME=VALUE", setting, "set an option of the dialect (repeatable)")
DIALECT_OPTIONS: list[Option[Any]] = [DIALECT, SETTING]

HTML = Option("--html", "OUT", str, "write a page with the guest's code beside what is made of it")

MAX_STEPS = Option("--max-steps", "N", count, "stop after N instructions")
MAX_DEPTH = Option("--max-depth", "N", count, "fault beyond N nested calls")
MAX_MEMORY = Option("--max-memory", "SIZE", size, "stop at this much memory (default: 1GiB)")
TIMEOUT = Option("--timeout", "SECONDS", seconds, "stop after this long")
LIMIT_OPTIONS: list[Option[Any]] = [MAX_STEPS, MAX_DEPTH, MAX_MEMORY, TIMEOUT]


def limits_from(arguments: Arguments) -> Limits:
    return Limits(
        steps=arguments.get(MAX_STEPS),
        depth=arguments.get(MAX_DEPTH),
        memory=arguments.get_or(MAX_MEMORY, DEFAULT_MEMORY),
        seconds=arguments.get(TIMEOUT),
    )


def dialect_from(arguments: Arguments) -> Dialect | None:
    """The dialect that --dialect names, as --option configures it."""
    name = arguments.get(DIALECT)
    return None if name is None else configure(find_dialect(name), arguments)


def configure(dialect: Dialect, arguments: Arguments) -> Dialect:
    if SETTING not in arguments:
        return dialect
    try:
        return dialect.configure(**dict(arguments.all(SETTING)))
    except ValueError as error:
        raise UsageError(f"--option: {error}") from None


def program_from(arguments: Arguments) -> Program:
    """Load FILE, and show its warnings."""
    return _load(arguments, dialect_from(arguments))


def program_within_limits(arguments: Arguments) -> tuple[Program, Limits]:
    """The same, under the time and memory budgets. Also gives what is left of them for a run."""
    dialect, limits = dialect_from(arguments), limits_from(arguments)
    budgets = Limits(memory=limits.memory + LOADER_BYTES, seconds=limits.seconds)
    started = time.monotonic()
    with Deadline(limits.seconds):
        program = Watchdog().watch(lambda: _load(arguments, dialect), budgets)
    if limits.seconds is not None:
        limits.seconds = max(limits.seconds - (time.monotonic() - started), 0)
    return program, limits


def _load(arguments: Arguments, dialect: Dialect | None) -> Program:
    path = arguments[FILE]
    name = "<stdin>" if path == "-" else path
    data = _read(path, name)
    if len(data) > LONG_FILE:
        import ctypes  # noqa: F401
    program = load(data, dialect, name=name)
    if dialect is None and SETTING in arguments:
        program = load(data, configure(program.dialect, arguments), name=name)
    for warning in program.warnings:
        say(warning)
    return program


def _read(path: str, name: str) -> bytes:
    """A byte more than the limit at most, which is enough for `load` to refuse it."""
    try:
        if path == "-":
            return sys.stdin.buffer.read(MAX_FILE_SIZE + 1) if sys.stdin else b""
        with open(path, "rb") as file:
            return file.read(MAX_FILE_SIZE + 1)
    except OSError as error:
        raise LoadError(f"cannot read the file: {error.strerror}", name) from None
