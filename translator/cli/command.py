"""Commands and their options, declared as data.

Importing argparse takes longer than running a small program, so the command line is read here.
"""

from __future__ import annotations

from interp.assembly.source import printable, suggest
from interp.hints import Generic, T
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
    `guesses` are flags that people try in its place. Each is refused, with a pointer to this one.
    """

    def __init__(
        self,
        flags: str,
        metavar: str,
        parse: Callable[[str], T],
        help: str,
        *,
        required: bool = False,
        guesses: str = "",
    ) -> None:
        self.flags = flags.split()
        self.metavar = metavar
        self.parse = parse
        self.help = help
        self.required = required
        self.guesses = guesses.split()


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

    def parse(self, name: str, words: list[str]) -> Arguments | None:
        """The arguments, or None if help is asked for. Raises UsageError."""
        by_flag = {flag: option for option in self.options for flag in option.flags}
        positional = [option for option in self.options if not option.flags]
        arguments, rest, takes_flags = Arguments(), iter(words), True
        if {"-h", "--help"} & set(words[: words.index("--")] if "--" in words else words):
            return None

        def wrong(message: str) -> UsageError:
            return UsageError(printable(message), f"see 'hotchunk {name} --help'")

        for word in rest:
            if self.runs_guest and not positional and (word == "--" or not takes_flags):
                arguments.for_guest = [word, *rest][word == "--" :]
                break
            if takes_flags and word == "--":
                takes_flags = False
                continue
            if takes_flags and _is_flag(word):
                label, text = _split_flag(word)
                if label not in by_flag:
                    meant = (it.flags[-1] for it in self.options if label in it.guesses)
                    remedy = suggest(next(meant, label), by_flag) or f"see 'hotchunk {name} --help'"
                    raise UsageError(f"{name} has no option {word!r}", remedy)
                option = by_flag[label]
                if text is not None and not option.metavar:
                    raise wrong(f"{label} takes no value, not {text!r}")
                if text is None and option.metavar and _is_flag(text := next(rest, "--")):
                    raise wrong(f"{label}: expected one argument")
            elif positional:
                option = positional.pop(0)
                label, text = option.metavar, word
            elif self.runs_guest:
                remedy = "if it is for the guest, put '--' before it"
                raise UsageError(printable(f"unexpected argument {word!r}"), remedy)
            else:
                raise wrong(f"unexpected argument {word!r}")
            try:
                arguments.add(option, text or "")
            except ValueError as error:
                raise wrong(f"{label}: {error}, not {text!r}") from None
        if missing := [it for it in self.options if it.required and it not in arguments]:
            names = ", ".join("/".join(it.flags) or it.metavar for it in missing)
            raise wrong(f"the following arguments are required: {names}")
        return arguments


def _split_flag(word: str) -> tuple[str, str | None]:
    """`--output=a`, `-o=a` and `-oa` all have their values with them."""
    flag, equals, text = word.partition("=")
    if not word.startswith("--") and len(flag) > 2:
        return word[:2], word[2:]
    return flag, text if equals else None


def _is_flag(word: str) -> bool:
    """`-1M` is a bad size, and should be told so rather than taken for an option."""
    return word.startswith("-") and word[1:2] not in "0123456789." and " " not in word.split("=")[0]
