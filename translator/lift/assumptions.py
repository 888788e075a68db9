"""What templates took to be constant, so that a change can be noticed.

A change between runs is found by looking again. One during a run cannot be, so a variable or an
attribute that some function may assign to is not taken to be constant at all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import call, is_
from types import CellType
from typing import Any

from interp.machine.state import Machine
from translator.ir.facts import identical
from translator.lift.constancy.reach import Reach
from translator.lift.constancy.stores import Stores
from translator.lift.constancy.tables import Tables

ABSENT = object()
_DEFAULTS = ("__defaults__", "__kwdefaults__")
_BUILT_IN = len
"""A name that its module lacks is one of Python's functions."""


class Assumptions:
    def __init__(self, vm: Machine[Any]) -> None:
        self.reach = Reach(vm)
        self._stores = Stores(self.reach, type(vm))
        self._checked: set[tuple[int, str]] = set()
        self._reads: dict[tuple[int, str], tuple[Callable[[], object], object]] = {}
        self._witnesses: list[Callable[[], Iterable[Callable[[], object]]]] = []
        self._probes: list[Callable[[], object]] = []
        self._answers: list[object] = []
        self._probed = 0
        self.tables = Tables(self.reach)

    def hold(self) -> bool:
        """Each call from Python asks, so the first look is by probes that run no Python code."""
        is_probed = self._probed == len(self._reads)
        if not (is_probed and all(map(is_, map(call, self._probes), self._answers))):
            if not all(_is_unchanged(read(), value) for read, value in self._reads.values()):
                return False
            self._probes = [probe for make in self._witnesses for probe in make()]
            self._answers, self._probed = [*map(call, self._probes)], len(self._reads)
        return self.tables.hold()

    def read(
        self,
        owner: object,
        name: str,
        read: Callable[[], object],
        probes: Callable[[], Iterable[Callable[[], object]]] | None = None,
    ) -> object:
        """Read something, and remember the first answer. `read` keeps the owner alive.

        While its `probes` give the same objects, the answer is the same.
        """
        value = read()
        if (id(owner), name) not in self._reads:
            self._reads[id(owner), name] = read, value
            self._witnesses.append(probes or (lambda: [read]))
        return value

    def entry(self, namespace: Mapping[str, object], name: str) -> object:
        return self.read(namespace, name, partial(namespace.get, name, ABSENT))

    def attribute(self, owner: object, name: str) -> object:
        read = partial(getattr, owner, name, ABSENT)
        is_unused = name in _DEFAULTS and read() is None  # so no call that works has needed any
        return self.read(owner, name, read, list if is_unused else None)

    def member(self, kind: type, name: str, after: type | None = None) -> object:
        """A class attribute as it is stored, from the classes that follow `after` if given."""
        bases = kind.__mro__[kind.__mro__.index(after) + 1 if after else 0 :]

        def find() -> object:
            return next((vars(base)[name] for base in bases if name in vars(base)), ABSENT)

        def probes() -> Iterable[Callable[[], object]]:
            for base in bases:
                if base.__module__ not in ("builtins", "interp.machine.cells"):
                    yield partial(vars(base).get, name, ABSENT)
                if name in vars(base):
                    return

        return self.read(kind, f"{name} of {len(bases)}", find, probes)

    def global_(self, namespace: Mapping[str, object], name: str) -> object:
        if (id(namespace), name) not in self._checked:
            self._stores.check_global(namespace, name, namespace.get(name, _BUILT_IN))
            self._checked.add((id(namespace), name))
        return self.tables.stand_in(self.entry(namespace, name), name)

    def cell(self, cell: CellType, name: str, file: str) -> object:
        def contents() -> object:
            try:
                return cell.cell_contents
            except ValueError:
                return ABSENT

        if (id(cell), name) not in self._reads:
            self._stores.check_cell(cell, name, file)
        return self.tables.stand_in(self.read(cell, name, contents), name)

    def check_not_assigned(self, owner: object, name: str, value: object) -> None:
        """Decline an attribute, of a class or an instance, that a function may assign to."""
        if (id(owner), name) not in self._checked:
            self._stores.check_attribute(owner, name, value)
            self._checked.add((id(self.read(owner, "itself", lambda: owner, list)), name))


def _is_unchanged(now: object, before: object) -> bool:
    return now is before or (type(before) in (int, float, str) and identical(now, before))
