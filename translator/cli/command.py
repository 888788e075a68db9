"""Commands and their options, declared as data.

Importing argparse takes longer than running a small program. So a well-formed command line is read
here, and only help and mistakes go to `usage`, which builds its parser from the same declarations.
"""

from __future__ import annotations

from interp.machine.cells import Generic, T
from interp.machine.faults import HotchunkError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class UsageError(HotchunkError):
    """A command that cannot be done as it was asked for."""

    status = 2

    def __init__(self, message: str, help: str = "") -> None:
        super().__init__(f"error: {message}" + (help and f"\nhelp: {help}"))


class Option(Generic[T]):
    """An option such as `-o --output`, or a positional argument if it has no `flags`.

    `parse` raises ValueError, saying what was expected. Without a `metavar`, it takes no value.
    """

    def __init__(
        self,
        flags: str,
        metavar: str,
        parse: Callable[[str], T],
        help: str,
        *,
        required: bool = False,
    ) -> None:
        self.flags = flags.split()
        self.metavar = metavar
        self.parse = parse
        self.help = help
        self.required = required


def switch(flags: str, help: str) -> Option[bool]:
    """An option that is either there or not."""
    return Option(flags, "", lambda _: True, help)


class Arguments:
    """What a command line gave for each option."""

    def __init__(self) -> None:
        self._values: dict[Option[Any], list[Any]] = {}
        self.for_guest: list[str] = []
        """What follows `--`."""

    def add(self, option: Option[T], text: str) -> None:
        self._values.setdefault(option, []).append(option.parse(text))

    def __contains__(self, option: Option[Any]) -> bool:
        return option in self._values

    def __getitem__(self, option: Option[T]) -> T:
        """The last value of an option that was given."""
        return self.all(option)[-1]

    def get(self, option: Option[T]) -> T | None:
        return next(reversed(self.all(option)), None)

    def get_or(self, option: Option[T], default: T) -> T:
        return (self.all(option) or [default])[-1]

    def all(self, option: Option[T]) -> list[T]:
        return self._values.get(option, [])


class Command:
    """`execute` gives the exit status. The first line of `description` is the summary."""

    def __init__(
        self,
        execute: Callable[[Arguments], int],
        description: str,
        options: list[Option[Any]],
        examples: list[str],
        *,
        runs_guest: bool = False,
    ) -> None:
        self.runs_guest = runs_guest
        self.execute = execute
        self.description = description
        self.options = options
        self.examples = examples

    def split(self, words: list[str]) -> tuple[list[str], list[str]]:
        """The command's own words, and the guest's. Before FILE, `--` only ends the options."""
        if not self.runs_guest or "--" not in words:
            return words, []
        at = words.index("--")
        valued = {flag for option in self.options if option.metavar for flag in option.flags}
        before = zip(["", *words], words[:at], strict=False)
        if any(not _is_flag(word) and previous not in valued for previous, word in before):
            return words[:at], words[at + 1 :]
        rest = words[at + 2 :]
        return words[: at + 2], rest[rest[:1] == ["--"] :]

    def parse_quickly(self, words: list[str]) -> Arguments | None:
        """The arguments, or None if the line is anything but plain and correct."""
        by_flag = {flag: option for option in self.options for flag in option.flags}
        positional = (option for option in self.options if not option.flags)
        arguments, rest = Arguments(), iter(words)
        try:
            for word in rest:
                flag, equals, text = word.partition("=")
                if not _is_flag(word):
                    option, text = next(positional), word
                elif (option := by_flag[flag]).metavar and not equals:
                    if _is_flag(text := next(rest)):
                        return None
                elif equals and not option.metavar:
                    return None
                arguments.add(option, text)
        except (KeyError, StopIteration, ValueError):
            return None
        complete = all(option in arguments for option in self.options if option.required)
        return arguments if complete else None


def _is_flag(word: str) -> bool:
    return word.startswith("-") and word != "-"
