"""The `hotchunk` command. Each of its commands is a module here that defines `COMMAND`."""

from __future__ import annotations

import sys

from translator.cli import process
from translator.cli.command import Arguments, Command

COMMANDS = (
    "run",
    "dump",
    "check",
    "fuzz",
    "asm",
    "disasm",
    "debug",
    "profile",
    "repl",
    "dialects",
)


def main(argv: list[str] | None = None) -> int:
    """Run a command line and give its exit status. With none, it is the process's, and its last."""
    if argv is None:
        process.collect_less_often()
    try:
        return _execute(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:  # while something else was being reported
        return process.INTERRUPTED
    finally:
        process.finish(leaving=argv is None)


def _execute(words: list[str]) -> int:
    try:
        command, arguments = _parse(words)
        status = command.execute(arguments)
        process.Output().flush()
        return status
    except (Exception, KeyboardInterrupt) as error:
        from translator.cli.errors import report

        return report(error)


def _parse(words: list[str]) -> tuple[Command, Arguments]:
    arguments, for_guest = None, list[str]()
    if words and words[0] in COMMANDS:
        command = _command(words[0])
        own, for_guest = command.split(words[1:])
        words, arguments = [words[0], *own], command.parse_quickly(own)
    if arguments is None:
        from translator.cli.usage import parse

        command, arguments = parse({name: _command(name) for name in COMMANDS}, words)
    arguments.for_guest = for_guest
    return command, arguments


def _command(name: str) -> Command:
    command: Command = __import__(f"translator.cli.{name}", fromlist=["COMMAND"]).COMMAND
    return command
