"""Lists, dicts, sets and arrays that serve as lookup tables.

One is constant if no function that can get at it, or at a row of it, may change it. Its contents
are then an assumption like any other, which is looked at again between runs. It is also looked at
after each call of a host function, so that a change by a route that the source does not show is
loud.
"""

from __future__ import annotations

import gc
import operator
import sys
from array import array
from collections.abc import Iterator, Mapping
from types import CellType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from translator.lift.constancy.names import names_of
from translator.lift.constancy.reach import CHANGEABLE, CONTAINERS, Reach
from translator.lift.constancy.uses import Code, MayChangeError, Uses, rows_of
from translator.lift.declined import Declined
from translator.lift.symbols import (
    LocalList,
    Members,
    Numbers,
    Table,
    describe,
    is_plain,
    is_tuple,
    like,
)
from translator.lift.syntax.source import source_file
from translator.lift.syntax.trees import ast

_KEEP_STATE = "keep what changes in a Register or a Memory, or use it only in a @host function"
_SHORT = 4
"""Up to this many equal items may be a table. More are an array that is waiting to be filled."""
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


class Tables:
    def __init__(self, reach: Reach) -> None:
        self._reach = reach
        self._seen: dict[int, tuple[object, object]] = {}
        """By identity: each container, and what stands for it or why nothing can."""
        self._names: list[str] = []
        self.originals: list[Any] = []
        self.copies: list[Any] = []

    def stand_in(self, value: object, name: str) -> object:
        """What to lift with, for a value that has just been found by name."""
        if not _is_container(value):
            return value
        if id(value) not in self._seen:
            parts = _parts(value)
            changeable = [each for each in parts if type(each) in CHANGEABLE]
            objection = _objection(self._reach, name, parts) if changeable else None
            if objection or not changeable:
                self._seen[id(value)] = value, objection or value
            for each in changeable:
                if objection:
                    self._seen.setdefault(id(each), (each, objection))
                else:
                    self._names.append(name)
                    self.originals.append(each)
                    self.copies.append(each[:] if isinstance(each, array) else each.copy())
        found = self._seen[id(value)][1] if id(value) in self._seen else self._constant(value)
        return value if isinstance(found, Declined) else found

    def _constant(self, value: Any) -> object:
        if not _is_container(value):
            return value
        found = self._seen.get(id(value), (None, None))[1]
        if found is not None and not isinstance(found, Declined):
            return found
        if isinstance(value, tuple):
            items = [*map(self._constant, value)]
            found = value if all(map(operator.is_, items, value)) else like(value, items)
        elif isinstance(value, list):
            found = LocalList(value, tuple(map(self._constant, value)))
        elif isinstance(value, (dict, MappingProxyType)):
            found = Table({key: self._constant(item) for key, item in value.items()}, value)
        else:
            found = Members(value) if isinstance(value, set) else Numbers(value)
        self._seen[id(value)] = value, found
        return found

    def explain(self, declined: Declined) -> None:
        """If it was declined for reading a container, say why that one is not a table."""
        _, found = self._seen.get(id(declined.subject), (None, None))
        if isinstance(found, Declined):
            declined.reason = f"this reads {describe(declined.subject)}, but {found.reason}"
            declined.remedy = found.remedy

    def hold(self) -> bool:
        return not self.copies or all(map(_is_unchanged, self.originals, self.copies))

    def check_after(self, host_name: str) -> None:
        if self.originals != self.copies:
            name = self._names[[*map(operator.eq, self.originals, self.copies)].index(False)]
            raise RuntimeError(
                f"`{name}` was compiled as a constant table, but had changed when "
                f"{host_name} returned: {_KEEP_STATE}"
            )


def _is_container(value: object) -> bool:
    if type(value) is MappingProxyType:
        return type(gc.get_referents(value)[0]) is dict
    return type(value) in CHANGEABLE or is_tuple(value)


def _rows(container: object) -> list[Any]:
    if type(container) is MappingProxyType:
        return gc.get_referents(container)
    items = rows_of(container)
    has_rows = any(issubclass(kind, CONTAINERS) for kind in set(map(type, items)))
    return list(filter(_is_container, items)) if has_rows else []


def _parts(table: object) -> list[Any]:
    """A table and its rows, and theirs."""
    parts, seen = [table], {id(table)}
    for part in parts:
        for row in _rows(part):
            if id(row) not in seen:
                seen.add(id(row))
                parts.append(row)
    return parts


def _is_unchanged(now: Any, before: Any) -> bool:
    if isinstance(now, array):
        return now.tobytes() == bytes(before)
    if isinstance(now, (set, bytearray)):
        return bool(now == before)
    if isinstance(now, dict):
        now, before = [*now, *now.values()], [*before, *before.values()]
    return len(now) == len(before) and all(map(operator.is_, now, before))


def _objection(reach: Reach, name: str, parts: list[Any]) -> Declined | None:
    remedy = f"only index, search and loop over a table; {_KEEP_STATE}"
    changeable = [each for each in parts if type(each) in CHANGEABLE]
    _include_modules_with(reach, parts)
    guarded, holders = _holders(reach, changeable)
    uses = Uses(reach, set(guarded))
    try:
        for owner, alias, held in holders:
            if not alias:
                return Declined(f"{describe(owner)} has `{name}` too, and may change it", remedy)
            is_local = isinstance(owner, CellType) or alias in _parameters(owner)
            for code in _mentioning(reach, owner, alias):
                uses.check(code, alias, held, is_local)
    except MayChangeError as place:
        return Declined(f"{place} may change `{name}`, or let other code do so", remedy)
    if _is_blank(parts):
        return Declined(f"`{name}` has yet to be filled in", _KEEP_STATE)
    if not all(is_plain(tuple(each)) for each in parts if isinstance(each, (dict, set))):
        return Declined(f"the keys of `{name}` could change", "use numbers, text or enums")
    return None


def _is_blank(parts: list[Any]) -> bool:
    if any(isinstance(each, (dict, set)) and each for each in parts):
        return False
    items = [it for each in parts for it in each if not isinstance(it, CONTAINERS)]
    return not items or (len(items) > _SHORT and len(set(map(id, items))) == 1)


def _parameters(owner: object) -> tuple[str, ...]:
    return owner.__code__.co_varnames if isinstance(owner, FunctionType) else ()


def _holders(
    reach: Reach, containers: list[object]
) -> tuple[dict[int, object], list[tuple[object, str, list[object]]]]:
    """The containers and all that they are inside, and whatever else has any of those."""
    guarded = {id(each): each for each in containers}
    holders: dict[tuple[int, str], tuple[object, str, list[object]]] = {}
    waiting = list(containers)
    for container in waiting:
        for owner, name in reach.holders.get(id(container), ()):
            if name or not _is_container(owner):
                is_attribute = name and not isinstance(owner, (dict, CellType, FunctionType))
                key = (0 if is_attribute else id(owner)), name
                holders.setdefault(key, (owner, name, []))[2].append(container)
            elif id(owner) not in guarded:
                guarded[id(owner)] = owner
                waiting.append(owner)
    return guarded, list(holders.values())


def _mentioning(reach: Reach, owner: object, name: str) -> Iterator[Code]:
    """The functions that can name a variable or an attribute. Raises MayChangeError."""
    if isinstance(owner, FunctionType) and name in _parameters(owner):
        yield Code.of(owner)
        return
    for function in list(reach.functions):
        if isinstance(owner, CellType):
            if any(cell is owner for cell in function.__closure__ or ()):
                yield Code.of(function)
            continue
        names = names_of(function.__code__)
        is_fetched = name in names.quoted and "getattr" in names.used
        if name in names.used or is_fetched:
            yield Code.of(function)
    if isinstance(owner, dict):
        yield from _in_file(owner, name)


def _in_file(namespace: Mapping[str, object], name: str) -> Iterator[Code]:
    """A function that was handed straight to a thread or a window is known only to its file."""
    file = namespace.get("__file__")
    if isinstance(file, str) and name in (source := source_file(file)).text:
        for node in source.nodes():
            if isinstance(node, _FUNCTIONS):
                lines = source.lines[node.lineno - 1 : node.end_lineno]
                if any(name in line for line in lines):
                    yield Code(node, file, namespace)


def _include_modules_with(reach: Reach, parts: list[object]) -> None:
    """Take in the modules that have the table, or have a module or a class that does."""
    wanted = set(map(id, parts))
    for owner, _ in reach.holders.get(id(parts[0]), ()):
        if isinstance(owner, type):
            wanted.update(map(id, [owner, *type.__subclasses__(owner)]))
    modules = [each for each in list(sys.modules.values()) if type(each) is ModuleType]
    modules = [each for each in modules if reach.is_users(vars(each))]
    for _ in "directly", "through a module":
        having = [it for it in modules if not wanted.isdisjoint(map(id, list(vars(it).values())))]
        wanted.update(map(id, having))
    reach.add(*having)
    for module in having:
        for name, value in list(vars(module).items()):
            if id(value) in wanted and _is_container(value):
                reach.holders.setdefault(id(value), []).append((vars(module), name))
