"""What templates took to be constant, so that a change can be noticed.

A change between runs is found by looking again. One during a run cannot be, so a variable or an
attribute that the dialect's source assigns to is not taken to be constant at all.
"""

from __future__ import annotations

import sys

from translator.ir.facts import identical
from translator.lift.declined import Declined
from translator.lift.syntax.source import source_file
from translator.lift.tables import Tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from types import CellType

    from interp.dialect import Dialect

ABSENT = object()
KEEP_IN_MACHINE = "keep it in a Register or a Memory, or use it only in a @host function"


class Assumptions:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._reads: dict[tuple[int, str], tuple[Callable[[], object], object]] = {}
        self.tables = Tables()

    def hold(self) -> bool:
        reads = self._reads.values()
        return all(_is_unchanged(read(), value) for read, value in reads) and self.tables.hold()

    def read(self, owner: object, name: str, read: Callable[[], object]) -> object:
        """Read something, and remember the first answer. `read` keeps the owner alive."""
        value = read()
        self._reads.setdefault((id(owner), name), (read, value))
        return value

    def entry(self, namespace: Mapping[str, object], name: str) -> object:
        return self.read(namespace, name, lambda: namespace.get(name, ABSENT))

    def attribute(self, owner: object, name: str) -> object:
        return self.read(owner, name, lambda: getattr(owner, name, ABSENT))

    def member(self, kind: type, name: str, after: type | None = None) -> object:
        """A class attribute as it is stored, from the classes that follow `after` if given."""
        bases = kind.__mro__[kind.__mro__.index(after) + 1 if after else 0 :]

        def find() -> object:
            return next((vars(base)[name] for base in bases if name in vars(base)), ABSENT)

        return self.read(kind, f"{name} of {len(bases)}", find)

    def global_(self, namespace: Mapping[str, object], name: str, file: str) -> object:
        if (id(namespace), name) not in self._reads:
            _check_not_rebound("global", name, file)
        return self.tables.stand_in(self.entry(namespace, name), name, namespace)

    def class_constant(self, kind: type, name: str, member: object) -> object:
        module = sys.modules.get(kind.__module__)
        return self.tables.stand_in(member, name, vars(module), kind) if module else member

    def cell(self, cell: CellType, name: str, file: str) -> object:
        def contents() -> object:
            try:
                return cell.cell_contents
            except ValueError:
                return ABSENT

        if (id(cell), name) not in self._reads:
            _check_not_rebound("nonlocal", name, file)
        return self.read(cell, name, contents)

    def check_not_assigned(self, kind: type | None, name: str, by_instances: bool) -> None:
        """Decline an attribute, of a class or else a module, that the dialect assigns to."""
        handlers = [each.handler for each in self._dialect.instructions.values()]
        definers = (*handlers, *(kind.__mro__ if kind else ()))
        modules = {getattr(each, "__module__", "") for each in definers}
        for module in modules - {"interp.machine.state", "interp.machine.cells"}:
            file = getattr(sys.modules.get(module), "__file__", None)
            owners = source_file(file).assigners(name) if file else set()
            if owners if by_instances else owners - {"self"}:
                raise Declined(f"`{name}` is an attribute that a function changes", KEEP_IN_MACHINE)


def _is_unchanged(now: object, before: object) -> bool:
    return now is before or (type(before) in (int, float, str) and identical(now, before))


def _check_not_rebound(keyword: str, name: str, file: str) -> None:
    if file and source_file(file).rebinds(keyword, name):
        raise Declined(f"a function changes `{name}` through `{keyword}`", KEEP_IN_MACHINE)
