"""The table that serves every computed jump, call and return, and every exit from a unit.

It is keyed by the exit as well as the target, so it is also the profile of where each one goes.
"""

from __future__ import annotations

from array import array
from typing import TYPE_CHECKING

from translator.native.state import layout
from translator.native.state.layout import SLOT_CODE, SLOT_COUNT, SLOT_EXIT, SLOT_WORDS, WORD_MASK

if TYPE_CHECKING:
    from translator.specialise.exits import Exit


_FIRST_SLOTS = 1 << 10
_SPARSENESS = 4
"""Slots for each that is used. A collision costs a jump to `dispatch`, which is hard to predict."""


class JumpTable:
    def __init__(self, state: memoryview) -> None:
        self._state = state
        self._slots: dict[tuple[Exit, int], int] = {}
        """The word of `state` at which each starts."""
        self.out_of: dict[int, list[tuple[Exit, int]]] = {}
        self.into: dict[int, list[Exit]] = {}
        """By guest address: the exits of an instruction with their targets, and those to it."""
        self._resize(_FIRST_SLOTS)

    def add(self, exit: Exit, target: int, code: int) -> None:
        """Note that an exit has gone to a target, and have it go there by itself from now on."""
        slot = self._slots.get((exit, target))
        if slot is None:
            if len(self._slots) * _SPARSENESS > self._mask:
                if (self._mask + 1) * SLOT_WORDS == len(self._state) - layout.TABLE:
                    return
                self._resize(2 * (self._mask + 1))
            self.out_of.setdefault(exit.address, []).append((exit, target))
            self.into.setdefault(target, []).append(exit)
            self._put(exit, target, code, 1)
        else:
            self._state[slot + SLOT_CODE] = code
            self._state[slot + SLOT_COUNT] += 1

    def redirect(self, exit: Exit, target: int, code: int) -> None:
        if (slot := self._slots.get((exit, target))) is not None:
            self._state[slot + SLOT_CODE] = code

    def count(self, exit: Exit, target: int) -> int:
        slot = self._slots.get((exit, target))
        return 0 if slot is None else self._state[slot + SLOT_COUNT]

    def open(self) -> None:
        """Undo an interrupt, which sends every jump to `dispatch`."""
        self._state[layout.QUICK_MASK] = self._mask

    def _put(self, exit: Exit, target: int, code: int, count: int) -> None:
        state, index = self._state, target + exit.number
        while state[(slot := layout.TABLE + SLOT_WORDS * (index & self._mask)) + SLOT_EXIT]:
            index += 1
        state[slot : slot + SLOT_WORDS] = array("Q", [target & WORD_MASK, exit.number, code, count])
        self._slots[exit, target] = slot

    def _resize(self, slots: int) -> None:
        """An exception from outside may cut this short, which leaves a table with fewer slots."""
        state = self._state
        rows = [
            (*key, state[at + SLOT_CODE], state[at + SLOT_COUNT]) for key, at in self._slots.items()
        ]
        empty = array("Q", bytes(8 * SLOT_WORDS * slots))
        self._slots, self._mask = {}, slots - 1
        state[layout.TABLE : layout.TABLE + len(empty)] = empty
        state[layout.TABLE_MASK] = state[layout.QUICK_MASK] = slots - 1
        for row in rows:
            self._put(*row)
