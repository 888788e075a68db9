"""What the debugger and the REPL share: a table of commands that people type."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from interp.assembly.source import printable, suggest
from interp.machine.faults import HotchunkError

Tool = TypeVar("Tool")


class CommandError(HotchunkError):
    """A command that cannot be done. The dialogue goes on."""

    def __init__(self, message: str, help: str = "") -> None:
        super().__init__(f"error: {printable(message)}" + (help and f"\nhelp: {printable(help)}"))


class Quit(Exception):
    """Ends the dialogue."""


@dataclass
class ToolCommand(Generic[Tool]):
    names: list[str]
    argument: str
    help: str
    action: Callable[[Tool, str], list[str]]


class Commands(Generic[Tool]):
    """A command takes the tool and the rest of its line, and gives the lines to show."""

    def __init__(self) -> None:
        self._entries: list[ToolCommand[Tool]] = []
        self.by_name: dict[str, ToolCommand[Tool]] = {}

    def add(
        self, names: str, argument: str, help: str
    ) -> Callable[[Callable[[Tool, str], list[str]]], Callable[[Tool, str], list[str]]]:
        def define(action: Callable[[Tool, str], list[str]]) -> Callable[[Tool, str], list[str]]:
            self._entries.append(ToolCommand(names.split(), argument, help, action))
            self.by_name.update(dict.fromkeys(names.split(), self._entries[-1]))
            return action

        return define

    def execute(self, tool: Tool, line: str) -> list[str]:
        name, *rest = line.split(maxsplit=1)
        entry, argument = self.by_name.get(name.lower()), "".join(rest).strip()
        if entry is None:
            manual = next(each for each in self.by_name if each.endswith("help"))
            remedy = suggest(name, self.by_name) or f"'{manual}' lists the commands"
            raise CommandError(f"unknown command '{name}'", remedy)
        if argument and not entry.argument:
            raise CommandError(f"'{entry.names[0]}' takes no argument")
        if entry.argument[:1].isalpha() and not argument:
            raise CommandError(f"expected '{entry.names[0]} {entry.argument}'", entry.help)
        return entry.action(tool, argument)

    def manual(self) -> list[str]:
        usages = [f"{', '.join(each.names)} {each.argument}" for each in self._entries]
        width = max(map(len, usages)) + 2
        pairs = zip(usages, self._entries, strict=True)
        return [f"{usage:{width}}{entry.help}" for usage, entry in pairs]


def integer(text: str) -> int | None:
    """A decimal or hexadecimal number, if that is what the text is."""
    try:
        return int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        return None


def amount(text: str, default: int) -> int:
    """The count that a command was given, if any."""
    number = integer(text) if text else default
    if number is None or (text and number < 1):
        raise CommandError(f"expected a count of one or more, not '{text}'")
    return number
