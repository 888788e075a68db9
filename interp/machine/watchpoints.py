"""Places in a machine whose values are watched for a change."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

from interp.assembly.source import suggest
from interp.machine.state import Machine
from interp.machine.storage import Registers
from interp.machine.values import UNSET

Watchpoint: TypeAlias = str | tuple[str, int | range]
"""A register's or a global's name, or a bank's or a memory's with a number or a range."""

MOST_CELLS = 1 << 20
"""Of a memory, in one watchpoint. The interpreter compares them all after each instruction."""
_FORMS = 'write "name" for a register or a global, or ("name", number) for a bank or a memory'


class Watch:
    """Creating one raises ValueError for a watchpoint that is no place in the machine."""

    def __init__(self, vm: Machine[Any], watchpoints: Iterable[Watchpoint]) -> None:
        self.watchpoints = frozenset(watchpoints)
        self.cells: dict[str, list[range]] = {}
        """By memory."""
        self.variables: set[tuple[str | None, object]] = set()
        """Each register's bank and number, and None and the name for each global."""
        self._vm = vm
        banks = [it for it in vm.declarations().values() if isinstance(it, Registers)]
        self._named = {name: (it.name, n) for it in banks for n, name in enumerate(it.names)}
        self._places = {each: self._find(each) for each in self.watchpoints}
        self._before: list[object] = []

    def _find(self, watchpoint: object) -> tuple[str, slice | None]:
        vm = self._vm
        match watchpoint:
            case str(name) if name not in vm.registers and name not in vm.memories:
                if name in self._named and name not in vm.globals:
                    return self._find(self._named[name])
                self._warn_if_mistaken(name)
                self.variables.add((None, name))
                return name, None
            case str(name):
                size = len(vm.registers.get(name) or vm.memories[name])
                numbers = range(size)
            case (str(name), int(number)):
                numbers = range(number, number + 1)
            case (str(name), range(step=1) as numbers):
                pass
            case _:
                raise ValueError(f"{watchpoint!r} is not a watchpoint: {_FORMS}")
        row = vm.registers.get(name) or vm.memories.get(name)
        if row is None:
            raise ValueError(f"cannot watch {name!r}: there is no such bank or memory")
        if not 0 <= numbers.start < numbers.stop <= len(row):
            raise ValueError(f"cannot watch {watchpoint!r}: {name} goes from 0 to {len(row) - 1}")
        if name in vm.memories:
            if len(numbers) > MOST_CELLS:
                remedy = f"give a range of at most {MOST_CELLS:,} cells"
                raise ValueError(f"cannot watch {watchpoint!r}: {remedy}")
            self.cells.setdefault(name, []).append(numbers)
        else:
            self.variables.update((name, number) for number in numbers)
        return name, slice(numbers.start, numbers.stop)

    def _warn_if_mistaken(self, name: str) -> None:
        """Any name may yet become a global's, so none can be refused."""
        vm = self._vm
        declared = [*vm.registers, *vm.memories, *self._named]
        remedy = "use `breakpoints`" if name == "pc" else suggest(name, declared)
        if declared and remedy and name not in vm.globals:
            message = f"the watchpoint {name!r} is taken for a global that is not yet set: {remedy}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _read(self, name: str, part: slice | None) -> object:
        vm = self._vm
        if part is None:
            return _spell(vm.globals.get(name, UNSET))
        if name in vm.memories:
            return bytes(vm.memories[name].data[part])
        return [*map(_spell, vm.registers[name][part])]

    def begin(self) -> None:
        """Take the values as they are now to be the unchanged ones."""
        self._before = [self._read(*place) for place in self._places.values()]

    def changes(self) -> list[Watchpoint]:
        pairs = zip(self._places.items(), self._before, strict=True)
        return [each for (each, place), before in pairs if self._read(*place) != before]


def _spell(value: object) -> object:
    """What is equal only if a guest could not tell: 1 is not 1.0, and a NaN is itself."""
    if type(value) is tuple:
        return [*map(_spell, value)]
    if value is None or isinstance(value, (int, float, str)):
        return repr(value) if type(value) is float else (type(value), value)
    return id(value), (value,)  # which keeps it alive, and is equal without being looked into
