"""Notes what an instruction changes, so that it can be shown or taken back.

A handler may pop and store before it faults. Copying the machine before each step would cost as
much as the stack is deep, so its containers are replaced by ones that note what they overwrite.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

from interp.machine.state import Machine
from interp.machine.storage import Memory, Register, Registers
from interp.machine.values import FIELD_PREFIX, UNSET, Object, Value


class Journal:
    """For a machine that only the interpreter runs. Call `begin` before each instruction."""

    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.stores: dict[str, object] = {}
        """The registers, globals and memory cells that the instruction stored to, by name."""
        self.undoing: list[Callable[[], object]] = []
        self.begin()

        vm.stack = _List(vm.stack, self)
        vm.frames = _List(vm.frames, self)
        vm.globals = _Globals(vm.globals, self)
        for name, declared in vm.declarations().items():
            if isinstance(declared, Register):
                vm.registers[name] = _List(vm.registers[name], self, name.format)
            elif isinstance(declared, Registers):
                bank = vm.registers[name] = _List(vm.registers[name], self, declared.name_of)
                getattr(vm, name).values = bank
        for memory in vm.memories.values():
            memory.data = cells = _Cells(memory, self)
            vars(memory)["write_bytes"] = cells.write_bytes
        self._set_field = vm.set_field
        vars(vm)["set_field"] = self._note_field

    def begin(self) -> None:
        self.stores.clear()
        self.undoing.clear()
        self._before = self.vm.pc, self.vm.base, self.vm.steps

    def undo(self) -> None:
        """Put the machine back as it was at `begin`.

        Input, output, host functions, and changes to records, lists and dicts stay done.
        """
        for action in self.undoing[::-1]:
            action()
        self.vm.pc, self.vm.base, self.vm.steps = self._before
        self.vm.forget_code()
        self.begin()

    def _note_field(self, target: Object, name: str, value: Value) -> None:
        self.undoing.append(partial(_restore, vars(target), FIELD_PREFIX + name, target._get(name)))
        self._set_field(target, name, value)


def _restore(values: dict[str, Any], name: str, old: object) -> None:
    if old is UNSET:
        values.pop(name, None)
    else:
        dict.__setitem__(values, name, old)


class _List(list[Any]):
    """It notes the four ways in which a Machine changes a list. `name` names an index."""

    def __init__(
        self, values: Iterable[object], journal: Journal, name: Callable[[int], str] | None = None
    ) -> None:
        super().__init__(values)
        self._journal = journal
        self._name = name

    def _note_tail(self, start: int) -> None:
        tail = slice(start, None)
        self._journal.undoing.append(partial(list.__setitem__, self, tail, self[tail]))

    def append(self, value: object) -> None:
        self._note_tail(len(self))
        super().append(value)

    def pop(self, index: Any = -1) -> Any:
        self._note_tail(index % max(len(self), 1))
        return super().pop(index)

    def __delitem__(self, part: Any) -> None:
        self._note_tail(part.indices(len(self))[0])
        super().__delitem__(part)

    def __setitem__(self, index: Any, value: Any) -> None:
        self._journal.undoing.append(partial(list.__setitem__, self, index, self[index]))
        if self._name:
            self._journal.stores[self._name(index)] = value
        super().__setitem__(index, value)


class _Globals(dict[str, Any]):
    def __init__(self, values: dict[str, Any], journal: Journal) -> None:
        super().__init__(values)
        self._journal = journal

    def __setitem__(self, name: str, value: object) -> None:
        self._journal.undoing.append(partial(_restore, self, name, self.get(name, UNSET)))
        self._journal.stores[name] = value
        super().__setitem__(name, value)


class _Cells:
    """Stands in front of a memory's own cells, which may be far too many to copy."""

    def __init__(self, memory: Memory[Any], journal: Journal) -> None:
        self._cells, self._name, self._typecode = memory.data, memory.name, memory.typecode
        self._journal = journal

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, address: Any) -> Any:
        return self._cells[address]

    def __setitem__(self, address: int, value: Any) -> None:
        journal, cells = self._journal, self._cells
        journal.undoing.append(partial(cells.__setitem__, address, cells[address]))
        journal.stores[f"{self._name}[{journal.vm.program.dialect.show_address(address)}]"] = value
        cells[address] = value

    def write_bytes(
        self, width: int, order: Literal["little", "big"], address: int, value: int
    ) -> None:
        """Stands in for `Memory.write_bytes`, which goes straight to the buffer."""
        for offset, cell in enumerate(array(self._typecode, value.to_bytes(width, order))):
            self[address + offset] = cell
