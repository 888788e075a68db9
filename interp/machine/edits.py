"""Checks what Python has done to a machine between runs, by ways that have no check of their own.

A check in each way would be paid for by every instruction that the interpreter runs.
"""

from __future__ import annotations

from interp.machine.cells import Dynamic
from interp.machine.storage import Memory, Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine.state import Machine


def as_address(pc: Any) -> int:
    """For what Python has put in `vm.pc`, which may be one of NumPy's integers or a mistake."""
    if not hasattr(pc, "__index__"):
        raise TypeError(f"`pc` is an address, not {pc!r}: see program.labels")
    return int(pc)


class Edits:
    """Compiled code trusts each register to be within its type, and to stay where it is."""

    def __init__(self, vm: Machine[Any]) -> None:
        declared = vm.declarations()
        self._vm = vm
        self._fixed = [
            (name, getattr(vm, name))
            for name, it in declared.items()
            if isinstance(it, (Memory, Registers))
        ]
        cells = {name: vars(declared[name])["cell"] for name in vm.registers}
        self._cells = {name: it for name, it in cells.items() if not isinstance(it, Dynamic)}
        self._rows = [vm.registers[name] for name in self._cells]
        self._own = dict(vm.registers)
        self.begin()

    def begin(self) -> None:
        """The guest has stopped, and what changes from now on is Python's doing."""
        self._before = [*map(list.copy, self._rows)]

    def check(self) -> None:
        """The guest is about to run. Raises TypeError or ValueError for what it cannot run with."""
        vm = self._vm
        if type(vm.pc) is not int:
            vm.pc = as_address(vm.pc)
        for name, storage in self._fixed:
            if getattr(vm, name) is not storage:
                setattr(vm, name, storage)
                raise TypeError(f"`{name}` cannot be replaced, and is back: assign to `{name}[n]`")
        for name, row in self._own.items():
            if (given := vm.registers[name]) is not row:
                vm.registers[name] = row
                if len(given) != len(row):
                    raise ValueError(f"`{name}` has {len(row)} registers, not {len(given)}")
                row[:] = given
        if self._rows != self._before:
            for cell, row, before in zip(
                self._cells.values(), self._rows, self._before, strict=True
            ):
                if row != before:
                    pairs = zip(row, before, strict=True)
                    row[:] = [it if it is old else cell.fit(it) for it, old in pairs]
