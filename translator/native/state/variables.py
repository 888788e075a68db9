"""Copies registers and globals between Python and their homes, as control crosses."""

from __future__ import annotations

from collections.abc import Sequence
from operator import is_
from struct import Struct, calcsize
from typing import TYPE_CHECKING, Any

from interp.machine.cells import Int
from interp.machine.state import Machine
from interp.machine.values import UNSET
from translator.ir.facts import Fact, held_by
from translator.native.state.widths import natural_width

if TYPE_CHECKING:
    from translator.native.heap.bridge import Bridge
    from translator.native.state.homes import Homes


class TaggedRow:
    """Values of any type, side by side. Only those that have changed are converted.

    So a long text that neither side touches costs nothing.
    """

    def __init__(self, bridge: Bridge, first: int, fact: Fact) -> None:
        self._bridge = bridge
        self._state = bridge.areas["state"].words
        self._first = first
        self._fact = fact
        self._values: list[object] = []
        self.words: list[int] = []
        """The payloads and tags that those values had. The collector keeps them, so that an
        equal address always means the same text."""

    def _extend(self, length: int) -> None:
        more = length - len(self._values)
        self.words, self._values = self.words + [0, 0] * more, self._values + [UNSET] * more

    def put(self, values: Sequence[object]) -> None:
        if len(values) > len(self._values):
            self._extend(len(values))
        if all(map(is_, values, self._values)):
            return
        for index, value in enumerate(values):
            if value is not self._values[index]:
                tag, payload = self._bridge.encode(value)
                at = self._first + 2 * index
                self._state[at] = self.words[2 * index] = payload
                self._state[at + 1] = self.words[2 * index + 1] = tag
                self._values[index] = value

    def changes(self, length: int) -> list[tuple[int, object]]:
        if length > len(self._values):
            self._extend(length)
        words, before = self.now(length), self.words
        if words == before:
            return []
        found: list[tuple[int, object]] = []
        for at in range(0, len(words), 2):
            if words[at] != before[at] or words[at + 1] != before[at + 1]:
                value = self._values[at // 2] = self._bridge.decode(
                    words[at + 1], words[at], self._fact
                )
                found.append((at // 2, value))
        self.words = words
        return found

    def now(self, length: int) -> list[int]:
        return self._state[self._first : self._first + 2 * length].tolist()


class Variables:
    def __init__(self, vm: Machine[Any], homes: Homes, bridge: Bridge) -> None:
        self._vm = vm
        self._homes = homes
        self._bytes = bridge.areas["state"].bytes
        self._plain: list[tuple[str, Struct, int]] = []
        self._tagged: dict[str, TaggedRow] = {}
        self.homes: dict[str, memoryview[Any]] = {}
        """The banks whose values are all of one type, where native code has them."""
        declared = vm.declarations()
        for bank, (first, stride) in homes.banks.items():
            cell = vars(declared[bank])["cell"]
            if stride == 1:
                words = memoryview(self._bytes)[8 * first : 8 * (first + len(vm.registers[bank]))]
                letter: Any = _format(cell)[0]
                self.homes[bank] = words.cast(letter)[:: 8 // calcsize(letter)]
                self._plain.append(
                    (bank, Struct("<" + _format(cell) * len(vm.registers[bank])), 8 * first)
                )
            else:
                self._tagged[bank] = TaggedRow(bridge, first, held_by(cell))
        self._globals = TaggedRow(bridge, homes.first_global, homes.cell)
        self._known = 0
        """How many of Python's globals have been given homes."""

    def to_native(self) -> None:
        vm, homes = self._vm, self._homes
        for bank, layout, at in self._plain:
            layout.pack_into(self._bytes, at, *vm.registers[bank])
        for bank, row in self._tagged.items():
            row.put(vm.registers[bank])
        if vm.globals or homes.globals:
            for name in vm.globals.keys() - homes.globals and vm.globals:
                homes.global_word(name)
            self._globals.put([vm.globals.get(name, UNSET) for name in homes.globals])

    def to_python(self) -> None:
        vm, names = self._vm, self._homes.globals
        for bank, layout, at in self._plain:
            vm.registers[bank][:] = layout.unpack_from(self._bytes, at)
        for bank, row in self._tagged.items():
            for index, value in row.changes(len(vm.registers[bank])):
                vm.registers[bank][index] = value
        for index, value in self._globals.changes(len(names)) if names else ():
            if value is not UNSET:
                vm.globals[names[index]] = value

    def roots(self) -> list[int]:
        rows = [(row, len(self._vm.registers[bank])) for bank, row in self._tagged.items()]
        rows.append((self._globals, len(self._homes.globals)))
        return [word for row, length in rows for word in (*row.words, *row.now(length))]


def _format(cell: object) -> str:
    """For `struct`: one register, padded to a word."""
    if not isinstance(cell, Int):
        return "d"
    size = natural_width(cell.bits) // 8
    letter = {1: "b", 2: "h", 4: "i", 8: "q"}[size]
    return f"{letter if cell.signed else letter.upper()}{8 - size}x"
