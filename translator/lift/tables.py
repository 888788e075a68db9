"""Lists, dicts and sets of a module or a class that serve as lookup tables.

One is constant if no module that can name it may change it. Its contents are then an assumption
like any other, which is looked at again between runs. It is also looked at after each call of a
host function, so that a change by a route that the source does not show is loud.
"""

from __future__ import annotations

import operator
import sys
from types import ModuleType

from translator.lift.declined import Declined
from translator.lift.symbols import LocalList, Members, Table, describe, is_plain
from translator.lift.syntax.mentions import line_that_may_change
from translator.lift.syntax.source import source_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import TypeAlias

    Container: TypeAlias = list[object] | dict[object, object] | set[object]

_KEEP_STATE = "keep what changes in a Register or a Memory, or use it only in a @host function"
_SHORT = 4
"""Up to this many equal items may be a table. More are an array that is waiting to be filled."""


class Tables:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[Container, object]] = {}
        """By identity: each container, and what stands for it or why nothing can."""
        self._copies: list[tuple[str, Container, Container]] = []

    def stand_in(
        self, value: object, name: str, namespace: Mapping[str, object], owner: type | None = None
    ) -> object:
        """What to lift with, for a value that code in a namespace has just found by name."""
        if not isinstance(value, (list, dict, set)) or type(value) not in (list, dict, set):
            return value
        if id(value) not in self._seen:
            objection = _objection(value, name, namespace, owner)
            self._seen[id(value)] = value, objection or _constant(value)
            if not objection:
                self._copies.append((name, value, value.copy()))
        found = self._seen[id(value)][1]
        return value if isinstance(found, Declined) else found

    def explain(self, declined: Declined) -> None:
        """If it was declined for reading a container, say why that one is not a table."""
        _, found = self._seen.get(id(declined.subject), (None, None))
        if isinstance(found, Declined):
            declined.reason = f"this reads {describe(declined.subject)}, but {found.reason}"
            declined.remedy = found.remedy

    def hold(self) -> bool:
        return all(_is_unchanged(now, before) for _, now, before in self._copies)

    def check_after(self, host_name: str) -> None:
        for name, now, before in self._copies:
            if now != before:
                raise RuntimeError(
                    f"`{name}` was compiled as a constant table, but had changed when "
                    f"{host_name} returned: {_KEEP_STATE}"
                )


def _constant(value: Container) -> object:
    if isinstance(value, list):
        return LocalList(value)
    return Table(dict(value), value) if isinstance(value, dict) else Members(value)


def _is_unchanged(now: Container, before: Container) -> bool:
    if isinstance(now, set):
        return now == before
    if isinstance(now, dict) and isinstance(before, dict):
        now, before = [*now, *now.values()], [*before, *before.values()]
    return len(now) == len(before) and all(map(operator.is_, now, before))


def _objection(
    value: Container, name: str, namespace: Mapping[str, object], owner: type | None
) -> Declined | None:
    for file, names in _files_that_can_name(value, name, namespace, owner).items():
        source = source_file(file)
        is_named = any(each in source.text for each in names)
        if is_named and (line := line_that_may_change(source.nodes()[0], names)):
            return Declined(
                f"{file}:{line} may change `{name}`, or let other code do so",
                f"only index, search and loop over a table; {_KEEP_STATE}",
            )
    is_blank = isinstance(value, list) and len(value) > _SHORT and len(set(map(id, value))) == 1
    if is_blank or not value:
        return Declined(f"`{name}` has yet to be filled in", _KEEP_STATE)
    if not (isinstance(value, list) or is_plain(tuple(value))):
        return Declined(f"the keys of `{name}` could change", "use numbers, text or enums")
    return None


def _files_that_can_name(
    value: Container, name: str, namespace: Mapping[str, object], owner: type | None
) -> dict[str, set[str]]:
    """The modules that have the value, or have a module or a class that does, with its names."""
    modules = [each for each in list(sys.modules.values()) if type(each) is ModuleType]
    spaces = [namespace, *map(vars, modules)]
    names, holders = {name}, {id(value)}
    if owner is not None:
        family = [owner, *(it for it in owner.__mro__ if name in vars(it))]
        holders.update(map(id, [*family, *owner.__subclasses__()]))
    for module in modules:
        if _has_any(vars(module), holders):
            names.update(key for key, it in list(vars(module).items()) if it is value)
            holders.add(id(module))
    names.update(key for key, it in namespace.items() if it is value)
    files = [space.get("__file__") for space in spaces if _has_any(space, holders)]
    return {
        file: names
        for file in (namespace.get("__file__"), *files)
        if isinstance(file, str) and file.endswith(".py")
    }


def _has_any(namespace: Mapping[str, object], identities: set[int]) -> bool:
    return not identities.isdisjoint(map(id, namespace.values()))
