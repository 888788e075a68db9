"""The `hotchunk` command. Each of its commands is a module here that defines `COMMAND`."""

from __future__ import annotations

import sys

from translator.cli import process
from translator.cli.command import Command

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
        status = _dispatch(words)
        process.Output().flush()
        return status
    except (Exception, KeyboardInterrupt) as error:
        from translator.cli.errors import report

        return report(error)


def _dispatch(words: list[str]) -> int:
    name = words[0] if words else ""
    command = _command(name) if name in COMMANDS else None
    if command and (arguments := command.parse(name, words[1:])):
        return command.execute(arguments)
    from translator.cli import usage

    if command:
        text = usage.describe(name, command)
    else:
        text = usage.explain({name: _command(name) for name in COMMANDS}, words)
    process.Output().write_text(text)
    return 0


def _command(name: str) -> Command:
    command: Command = __import__(f"translator.cli.{name}", fromlist=["COMMAND"]).COMMAND
    return command
