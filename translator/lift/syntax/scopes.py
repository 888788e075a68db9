"""Names: a handler's own variables, and the ones outside it that it takes to be constant."""

from __future__ import annotations

import sys
from types import CellType, FunctionType

from translator.lift.assumptions import ABSENT
from translator.lift.declined import Declined
from translator.lift.path import Path
from translator.lift.symbols import Body
from translator.lift.syntax.trees import changes_state

# A decline inside one of these, or the standard library, is reported at the line that called it.
_KIT = (
    "interp.machine.arithmetic",
    "interp.machine.state",
    "interp.machine.storage",
    "translator.lift.",
)


class Scope:
    """One call of a function, or one comprehension. Its variables are in each path's state."""

    def __init__(self, function: FunctionType, names: set[str], parent: Scope | None) -> None:
        self.function = function
        """The real function whose source this is part of."""
        self.names = names
        self.parent = parent
        self.captured = False
        """Might something made here need the variables after the call has returned?"""
        self.first_parameter = ""
        self.nonlocals: set[str] = set()
        self.consumer: Body | None = None
        """In a generator, the body of the loop that takes its items."""

    @property
    def file(self) -> str:
        return self.function.__code__.co_filename

    def inner(self, names: set[str]) -> Scope:
        return Scope(self.function, names, self)

    def locate(self, declined: Declined, line: int) -> None:
        module = str(self.function.__globals__.get("__name__"))
        is_standard = module.partition(".")[0] in sys.stdlib_module_names
        is_standard &= self.file.startswith((sys.base_prefix, "<"))
        if not module.startswith(_KIT) and not is_standard:
            declined.locate(self.file, line)

    def owner(self, name: str) -> Scope | None:
        scope: Scope | None = self
        while scope is not None and name not in scope.names:
            scope = scope.parent
        return scope

    def cell(self, name: str) -> CellType | None:
        free = self.function.__code__.co_freevars
        return (self.function.__closure__ or ())[free.index(name)] if name in free else None

    def load(self, path: Path, name: str) -> object:
        owner = self.owner(name)
        if owner is not None:
            if (owner, name) not in path.state:
                raise Declined(
                    f"`{name}` may have no value here, or a loop changes what kind of thing it is",
                    "give it a value of one kind before the branch or the loop",
                )
            return path.state[owner, name]
        assumptions = path.lifting.assumptions
        cell = self.cell(name)
        if cell is not None:
            value = assumptions.cell(cell, name, self.file)
        else:
            value = assumptions.global_(self.function.__globals__, name)
            if value is ABSENT:
                value = assumptions.entry(getattr(self.function, "__builtins__", {}), name)
        if value is ABSENT:
            raise Declined(f"`{name}` is not defined", "define it before the program runs")
        return value

    def store(self, path: Path, name: str, value: object) -> None:
        if name in self.nonlocals:
            if (owner := self.owner(name)) is None:
                raise changes_state("nonlocal")
            return owner.store(path, name, value)
        if name not in self.names:
            reason = f"`{name}` is assigned from inside a comprehension"
            raise Declined(reason, "use a `for` statement")
        path.state[self, name] = value

    def close(self, path: Path) -> None:
        if not self.captured:
            for name in self.names:
                path.state.pop((self, name), None)
