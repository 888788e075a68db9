"""`hotchunk debug`."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from types import FrameType

from interp.machine.console import Console
from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    MAX_DEPTH,
    MAX_MEMORY,
    MAX_STEPS,
    limits_from,
    program_from,
)
from translator.cli.process import StreamError, keep, say, warn
from translator.cli.run import BACKEND, NO_CACHE, THRESHOLD
from translator.cli.terminal import GuestOutput, Terminal
from translator.runner import Runner
from translator.tools.debugger import Debugger
from translator.tools.debugger_commands import commands, where
from translator.tools.dialogue import CommandError, Quit

INPUT = Option("--input", "FILE", str, "the program's input (default: standard input, shared)")
SCRIPT = Option("-c --command", "COMMAND", str, "do this before reading commands (repeatable)")
LIMITS = MAX_STEPS, MAX_DEPTH, MAX_MEMORY


def debug(arguments: Arguments) -> int:
    program, output = program_from(arguments), GuestOutput()
    given = _read_input(arguments[INPUT]) if INPUT in arguments else None

    def start() -> Runner:
        return Runner(
            program,
            engine=arguments.get_or(BACKEND, "auto"),
            threshold=arguments.get(THRESHOLD),
            limits=limits_from(arguments),
            stdin=None if given is None else BytesIO(given),
            stdout=output,
            arguments=arguments.for_guest,
            cache=NO_CACHE not in arguments,
            on_warning=warn,
        )

    debugger = Debugger(start)
    keep(debugger)
    with Terminal("debug", lambda: [*commands.by_name, *program.labels]) as terminal:
        if terminal.interactive:
            terminal.show([f"{program.name} ({program.dialect.name}): 'help' lists the commands"])
        terminal.show(where(debugger))
        for line in _lines(terminal, arguments.all(SCRIPT)):
            try:
                with _pausing(debugger, terminal.interactive):
                    reply = commands.execute(debugger, line)
            except CommandError as error:
                say(str(error))
                continue
            except Quit:
                break
            if isinstance(debugger.error, StreamError):
                raise debugger.error
            is_interrupted = debugger.pause_wanted or isinstance(debugger.error, KeyboardInterrupt)
            if is_interrupted and not terminal.interactive:
                raise KeyboardInterrupt
            output.end_line()
            terminal.show([""] * debugger.pause_wanted + reply)  # past the terminal's ^C
    return debugger.status


def _read_input(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise UsageError(f"cannot read {path!r}: {error.strerror}") from None


def _lines(terminal: Terminal, first: list[str]) -> Iterator[str]:
    yield from filter(str.strip, first)
    last = ""
    while True:
        try:
            line = terminal.read("(debug) ")
        except KeyboardInterrupt:
            if not terminal.interactive:
                raise
            terminal.show([""])
            continue
        if line is None:
            return
        last = line.strip() or last * terminal.interactive
        if last and not last.startswith("#"):
            yield last


@contextmanager
def _pausing(debugger: Debugger, interactive: bool) -> Iterator[None]:
    """Have Ctrl-C stop the program between two instructions, where it can go on from."""

    reads = Console.read_line, Console.read_byte, Console.read_bytes

    def pause(number: int, frame: FrameType | None) -> None:
        reading = frame and frame.f_code in [each.__code__ for each in reads]
        if (reading and debugger.is_interpreting) or debugger.pause_wanted:
            raise KeyboardInterrupt
        debugger.pause()

    debugger.pause_wanted = False
    previous = signal.signal(signal.SIGINT, pause) if interactive else None
    try:
        yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)


COMMAND = Command(
    debug,
    "Step through a program, with breakpoints and views of its state.\n\n"
    "Commands are read from standard input, so a script can give them. Hot code is compiled.\n\n"
    "commands:\n  " + "\n  ".join(commands.manual()),
    [FILE, INPUT, SCRIPT, BACKEND, THRESHOLD, NO_CACHE, *DIALECT_OPTIONS, *LIMITS],
    ["debug fibonacci.uvm", "debug fibonacci.tiny -c 'break fib' -c continue -c stack -c quit"],
    runs_guest=True,
)
