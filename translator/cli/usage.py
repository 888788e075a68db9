"""Help, the version, and messages about a wrong command line: the part that argparse does."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from interp.assembly.source import printable, suggest
from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.process import Output

DESCRIPTION = "Run bytecode machines on an interpreter, or on a JIT that is derived from it."
EXAMPLES = [
    "run --jit primes.jex",
    "run --jit --dialect my_machine.py program.bin",
    "dump fib.tiny --chunk fib",
    "run --help",
]
STATUSES = """\
exit status:
  0 the program ended; 1 it faulted, or engines disagreed; 2 bad usage or a bad file;
  3 a budget ran out; 130 Ctrl-C; 141 the output's reader went away"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, epilog: str) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(
            prog, description=description, epilog=epilog, formatter_class=layout, allow_abbrev=False
        )
        # `-1M` is a bad size, and should be told so rather than taken for an option.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        raise UsageError(printable(message), f"see '{self.prog} --help'")

    def print_help(self, file: object = None) -> None:
        Output().write_text(self.format_help())


def parse(commands: dict[str, Command], words: list[str]) -> tuple[Command, Arguments]:
    """Raises UsageError, or SystemExit once help or the version has been shown."""
    name, *rest = words or [""]
    if name == "help":
        return parse(commands, [*rest[:1], "--help"])
    if name in commands:
        return commands[name], _parse_command(name, commands[name], rest)
    if name in ("-h", "--help", "--version"):
        Output().write_text(_version() if name == "--version" else _overview(commands))
        raise SystemExit(0)
    if not words:
        raise UsageError("no command was given", f"choose one\n\n{_overview(commands).rstrip()}")
    if name.startswith("-"):
        raise UsageError(f"expected a command before {name!r}", "see 'hotchunk --help'")
    remedy = f"to run a file, write 'hotchunk run {printable(name)}'" if "." in name else ""
    remedy = remedy or suggest(name, commands) or f"choose from {', '.join(commands)}"
    raise UsageError(f"unknown command {name!r}", remedy)


def _parse_command(name: str, command: Command, words: list[str]) -> Arguments:
    parser = _Parser(f"hotchunk {name}", command.description, _examples(command.examples))
    arguments = Arguments()
    for option in command.options:
        _declare(parser, option, arguments)
    _, unknown = parser.parse_known_args(words)
    if flags := [word for word in unknown if word.startswith("-") and word != "-"]:
        known = [flag for option in command.options for flag in option.flags]
        remedy = suggest(flags[0].partition("=")[0], known) or f"see '{parser.prog} --help'"
        raise UsageError(f"{name} has no option {flags[0]!r}", remedy)
    if unknown:
        parser.error(f"unexpected argument {unknown[0]!r}")
    return arguments


def _declare(parser: _Parser, option: Option[Any], arguments: Arguments) -> None:
    class Add(argparse.Action):
        def __call__(
            self,
            parser: argparse.ArgumentParser,
            namespace: argparse.Namespace,
            text: str | Sequence[Any] | None,
            flag: str | None = None,
        ) -> None:
            try:
                if text is not None:
                    arguments.add(option, text if isinstance(text, str) else "")
            except ValueError as error:
                parser.error(f"{flag or option.metavar}: {error}, not {text!r}")

    if not option.flags:
        count = None if option.required else "?"
        parser.add_argument(option.metavar, action=Add, nargs=count, help=option.help)
    else:
        parser.add_argument(
            *option.flags,
            action=Add,
            nargs=None if option.metavar else 0,
            metavar=option.metavar or None,
            required=option.required,
            help=option.help,
        )


def _examples(examples: list[str]) -> str:
    return "examples:" + "".join(f"\n  hotchunk {example}" for example in examples)


def _overview(commands: dict[str, Command]) -> str:
    rows = [f"  {name:10}{each.description.splitlines()[0]}" for name, each in commands.items()]
    usage = "usage: hotchunk COMMAND [OPTIONS]\n       hotchunk --help | --version"
    parts = [usage, DESCRIPTION, "\n".join(["commands:", *rows]), _examples(EXAMPLES), STATUSES]
    return "\n\n".join(parts) + "\n"


def _version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    def installed(package: str) -> str:
        try:
            return f"{package} {version(package)}"
        except PackageNotFoundError:
            return f"{package} (not installed)"

    try:
        from llvmlite.binding import llvm_version_info

        llvm = ".".join(map(str, llvm_version_info))
    except (ImportError, OSError):
        llvm = "(not available)"
    python = f"Python {sys.version.split()[0]}"
    parts = f"LLVM {llvm}", installed("llvmlite"), installed("bytecode"), python
    return f"{installed('hotchunk')} ({', '.join(parts)})\n"
