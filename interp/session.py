"""Programs that are typed one entry at a time, each seeing the names of those before it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from interp.assembly.assembler import load_assembly
from interp.assembly.source import Source
from interp.code.program import Decoded, Program, end
from interp.dialect import ASSEMBLY, Dialect, TextFormat
from interp.machine.faults import LoadError
from interp.machine.state import Machine
from interp.machine.values import Function

__all__ = ["Entry", "Session"]

NAME = "<repl>"


class Entry:
    """What was typed, as a program that starts at it and still has the earlier entries' code."""

    def __init__(self, text: str, program: Program, addresses: range) -> None:
        self.text = text
        self.program = program
        self.addresses = addresses
        """Where its own code is, not counting functions that are laid out elsewhere."""


class Session:
    """Loads each entry at the end of the earlier ones' text. That suits any assembly language.

    A dialect that lays programs out in another way sets `Dialect.session` to make a subclass.
    """

    def __init__(self, dialect: Dialect, extension: str | None = None) -> None:
        self.dialect = dialect
        loaders = {
            name: each.load
            for name, each in dialect.formats.items()
            if isinstance(each, TextFormat)
        }
        loaders.setdefault(ASSEMBLY, load_assembly)
        self.extension = extension or next(iter(loaders))
        if self.extension not in loaders:
            remedy = f"choose from {', '.join(loaders)}"
            raise LoadError(f"{dialect.name} has no text format {extension!r}", help=remedy)
        self._load = loaders[self.extension]
        self.earlier: Entry | None = None
        self._functions: dict[tuple[str, int], Function] = {}

    def load(self, text: str) -> Entry:
        """Raises LoadError. Later entries do not see this one unless it is accepted."""
        text = (self.earlier.text if self.earlier else "") + text + "\n"
        source = Source(text, NAME)
        program = self._load(self.dialect, source)
        program.name, program.source = NAME, source
        program.warnings = [*program.warnings, *source.warnings]
        code = list(program.addresses())
        start = self.earlier.addresses.stop if self.earlier else min(code, default=program.entry)
        stop = program.at(code[-1]).next if code else start
        program.entry = max(program.entry, start)
        return Entry(text, _EntryProgram(program, stop, self._functions), range(start, stop))

    def accept(self, entry: Entry) -> None:
        # Code without a label cannot be referred to. Forgetting it also serves a language such as
        # a calculator's, in which two programs one after the other are not a program.
        self.earlier = entry if entry.program.labels else None

    def is_unfinished(self, text: str) -> bool:
        """Should more lines be read? Yes, if it does not load but more text might mend it."""
        problem = self._problem(text)
        if not problem:
            return False
        if sum(map(text.count, "([{")) > sum(map(text.count, ")]}")):
            return True
        closers = [name for name, each in self.dialect.instructions.items() if not each.operands]
        return any(self._problem(f"{text}\n{closer}") != problem for closer in closers)

    def _problem(self, text: str) -> str:
        try:
            self.load(text)
        except LoadError as error:
            return str(error)
        return ""

    def take_results(self, vm: Machine[Any]) -> list[object]:
        """After an entry has run, the values to show. This may tidy the machine for the next."""
        return []


class Wrapper(Program):
    """Another program, with whatever a subclass changes."""

    def __init__(self, inner: Program) -> None:
        vars(self).update(vars(inner))
        self.inner = inner

    def start(self, vm: Machine[Any]) -> None:
        self.inner.start(vm)

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        return self.inner.decode(vm, address)

    def addresses(self) -> Iterable[int]:
        return self.inner.addresses()

    def show(self, address: int, vm: Machine[Any] | None = None) -> str:
        return self.inner.show(address, vm)

    def line(self, address: int) -> int | None:
        return self.inner.line(address)

    def locate(self, address: int) -> str:
        return self.inner.locate(address)

    def function_at(self, address: int) -> str | None:
        return self.inner.function_at(address)

    def backtrace(self, trace: Sequence[int]) -> list[str]:
        return self.inner.backtrace(trace)


class _EntryProgram(Wrapper):
    """It ends after the last entry, where some machines would fault or run on into empty memory.

    It also keeps the function values of earlier loads, since they are compared by identity.
    """

    def __init__(
        self, inner: Program, stop: int, functions: dict[tuple[str, int], Function]
    ) -> None:
        super().__init__(inner)
        self._stop = stop
        self._known = functions

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        if address == self._stop:
            return end(address)
        decoded = self.inner.decode(vm, address)
        return Decoded(decoded.instruction, tuple(map(self._same, decoded.operands)), decoded.next)

    def _same(self, value: object) -> object:
        if not isinstance(value, Function):
            return value
        known = self._known.get((value.name, value.entry))
        if known is None or known.arity != value.arity:
            known = self._known[value.name, value.entry] = value
        return known
