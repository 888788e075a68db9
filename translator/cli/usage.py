"""Help, the version, and what to say when there is no such command."""

from __future__ import annotations

import sys
import textwrap
from typing import Any

from interp.assembly.source import printable, suggest
from translator.cli.command import Command, Option, UsageError, switch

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


_WIDTH, _COLUMN = 80, 24


def explain(commands: dict[str, Command], words: list[str]) -> str:
    """What to print for a line that starts with no command. Raises UsageError."""
    name, *rest = words or [""]
    if name == "help":
        if rest and rest[0] in commands:
            return describe(rest[0], commands[rest[0]])
        return explain(commands, [*rest[:1], "--help"])
    if name in ("-h", "--help", "--version"):
        return _version() if name == "--version" else _overview(commands)
    if not words:
        raise UsageError("no command was given", f"choose one\n\n{_overview(commands).rstrip()}")
    if name.startswith("-"):
        raise UsageError(f"expected a command before {name!r}", "see 'hotchunk --help'")
    remedy = f"to run a file, write 'hotchunk run {printable(name)}'" if "." in name else ""
    remedy = remedy or suggest(name, commands) or f"choose from {', '.join(commands)}"
    raise UsageError(f"unknown command {name!r}", remedy)


def describe(name: str, command: Command) -> str:
    """The text of `hotchunk NAME --help`."""
    positional = [it for it in command.options if not it.flags]
    flagged = [switch("-h --help", "show this help"), *(it for it in command.options if it.flags)]
    forms = [(_form(it, it.flags[:1]), it.required) for it in (*flagged, *positional)]
    usage = [(form if required else f"[{form}]").replace(" ", "\0") for form, required in forms]
    parts = [_wrap(f"usage: hotchunk {name} ", " ".join(usage)).replace("\0", " ")]
    parts.append(command.description.strip())
    for heading, options in ("positional arguments:", positional), ("options:", flagged):
        parts += ["\n".join([heading, *map(_row, options)])] if options else []
    return "\n\n".join([*parts, _examples(command.examples)]) + "\n"


def _form(option: Option[Any], flags: list[str]) -> str:
    return f"{', '.join(flags)} {option.metavar}".strip()


def _row(option: Option[Any]) -> str:
    form = f"  {_form(option, option.flags)}  "
    if len(form) > _COLUMN:
        return f"{form.rstrip()}\n{_wrap(' ' * _COLUMN, option.help)}"
    return _wrap(form.ljust(_COLUMN), option.help)


def _wrap(start: str, text: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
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
