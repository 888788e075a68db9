"""Notes what an instruction changes, so that it can be shown or taken back.

A handler may pop and store before it faults. Copying the machine before each step would cost as
much as the stack is deep, so its containers are replaced by ones that note what they overwrite.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, MutableSequence
from functools import partial
from typing import Any, Literal

from interp.machine.state import Machine
from interp.machine.storage import Memory, Register, Registers
from interp.machine.values import UNSET, Object, Value
from translator.undo import UndoLog


class Journal:
    """Only the interpreter may run the machine until `close`. Call `begin` before each step."""

    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.stores: dict[str, object] = {}
        """The registers, globals and memory cells that the instruction stored to, by name."""
        self.log = UndoLog()
        """It has records and containers only for what runs in a `with` block of its own."""
        self._closing: list[Callable[[], object]] = []
        self._globals = vm.globals
        self.begin()

        self._replace(
            vm, stack=_JournalledRow(vm.stack, self), frames=_JournalledRow(vm.frames, self)
        )
        self._replace(vm, globals=_Globals(vm.globals, self))
        self._closing.append(partial(vm.registers.update, dict(vm.registers)))
        rows: dict[str, Any] = vm.registers
        for name, declared in vm.declarations().items():
            if isinstance(declared, Register):
                rows[name] = _JournalledRow(rows[name], self, name.format)
            elif isinstance(declared, Registers):
                rows[name] = _JournalledRow(rows[name], self, declared.name_of)
                self._replace(getattr(vm, name), values=rows[name])
        for memory in vm.memories.values():
            cells = _JournalledCells(memory, self)
            self._replace(memory, data=cells, write_bytes=cells.write_bytes)
        self._set_field = vm.set_field
        self._replace(vm, set_field=self._note_field)

    def _replace(self, owner: object, **attributes: object) -> None:
        own = vars(owner)
        self._closing += [partial(_restore, own, name, own.get(name, UNSET)) for name in attributes]
        own.update(attributes)

    def close(self) -> None:
        """Give the machine its own containers back."""
        self._globals.clear()
        self._globals.update(self.vm.globals)
        for action in self._closing:
            action()

    def begin(self) -> None:
        self.stores.clear()
        self.log.clear()
        self._before = self.vm.pc, self.vm.base, self.vm.steps

    def undo(self) -> None:
        """Put the machine back as it was at `begin`. Input, output and host calls stay done."""
        self.log.undo()
        self.vm.pc, self.vm.base, self.vm.steps = self._before
        self.vm.forget_code()
        self.begin()

    def _note_field(self, target: Object, name: str, value: Value) -> None:
        self.log.note_field(target, name)
        self._set_field(target, name, value)


def _restore(values: dict[str, Any], name: str, old: object) -> None:
    if old is UNSET:
        values.pop(name, None)
    else:
        dict.__setitem__(values, name, old)


class _JournalledRow(MutableSequence[Any]):
    """Stands in front of a list, or of a view of native memory. `name` names an index."""

    def __init__(
        self, row: MutableSequence[Any], journal: Journal, name: Callable[[int], str] | None = None
    ) -> None:
        self._row = row
        self._journal = journal
        self._name = name

    def _note_tail(self, index: int | slice) -> None:
        tail = index if isinstance(index, slice) else slice(index, None)
        self._journal.log.note_items(self._row, tail)

    def __len__(self) -> int:
        return len(self._row)

    def __getitem__(self, index: Any) -> Any:
        return self._row[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self._journal.log.note_items(self._row, index)
        if self._name and not isinstance(index, slice):
            self._journal.stores[self._name(index)] = value
        self._row[index] = value

    def __delitem__(self, index: Any) -> None:
        self._note_tail(index)
        del self._row[index]

    def insert(self, index: int, value: Any) -> None:
        self._note_tail(index)
        self._row.insert(index, value)

    def append(self, value: Any) -> None:
        self._journal.log.note(self._row.pop)
        self._row.append(value)

    def pop(self, index: int = -1) -> Any:
        self._note_tail(index)
        return self._row.pop(index)


class _Globals(dict[str, Any]):
    def __init__(self, values: dict[str, Any], journal: Journal) -> None:
        super().__init__(values)
        self._journal = journal

    def __setitem__(self, name: str, value: object) -> None:
        self._journal.log.note(_restore, self, name, self.get(name, UNSET))
        self._journal.stores[name] = value
        super().__setitem__(name, value)


class _JournalledCells:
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
        journal.log.note_items(cells, address)
        journal.stores[f"{self._name}[{journal.vm.program.dialect.show_address(address)}]"] = value
        cells[address] = value

    def write_bytes(
        self, width: int, order: Literal["little", "big"], address: int, value: int
    ) -> None:
        """Stands in for `Memory.write_bytes`, which goes straight to the buffer."""
        for offset, cell in enumerate(array(self._typecode, value.to_bytes(width, order))):
            self[address + offset] = cell
