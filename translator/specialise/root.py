"""What a unit assumes about the machine at the point where the interpreter enters it.

A unit is a closed world. It is specialised on the types and functions that it finds on entry, and
from there the analysis knows every store. So the checks are made once, here, and not in its loops.
"""

from __future__ import annotations

from interp.interpreter import steps_left
from interp.machine.values import UNSET, Function
from translator.ir.facts import TYPE_OF, Fact, exactly, integer
from translator.ir.variables import BASE, DEPTH, SIZE, STEPS, GlobalVariable, RegisterVariable
from translator.specialise.places import ANCHOR, IN_MEMORY, TOP, MeetingShape, Place, Shape
from translator.specialise.procedure import ENOUGH_BELOW, Procedure, widen_param

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine.state import Machine


class Assumptions:
    """Kept for an entry point from one compilation to the next, and only ever weakened."""

    def __init__(self, vm: Machine[Any], cell: Fact, until: int | None = None) -> None:
        self.vm = vm
        self.cell = cell
        self.until = until
        """A value of `vm.steps` at which to leave, as if the budget ended there."""
        self.facts: dict[Place, Fact] = {}
        self.base_is_anchor = True
        self.stack = MeetingShape(Shape(len(vm.stack) - vm.base))
        self.exact = False
        """Assume the very numbers that are there now: the code is likely to be entered once."""
        self.blind = False
        """Assume nothing of the state: the code is to be shown, not run from here."""

    @property
    def shape(self) -> Shape:
        shape = self.stack.shape
        return shape if self.base_is_anchor and shape.floor is not None else IN_MEMORY

    @property
    def counts_steps(self) -> bool:
        return self.until is not None or self.vm.limits.steps is not None

    def steps_left(self) -> int:
        left = steps_left(self.vm)
        return left if self.until is None else min(left, max(self.until - self.vm.steps, 0))

    def weaken(self) -> None:
        """Allow for the machine as it is now."""
        self.exact &= not self.facts
        self.base_is_anchor &= self._base_is_a_position()
        self.stack.admit(Shape(len(self.vm.stack) - self.vm.base), in_cycle=True)
        for place, fact in self.facts.items():
            self.facts[place] = widen_param(place, fact, self._observe(place), self._ceiling(place))

    def fact(self, place: Place) -> Fact:
        if place not in self.facts:
            self.facts[place] = self._ceiling(place) if self.blind else self._observe(place)
        return self.facts[place]

    def arguments(self, root: Procedure, live: list[Place]) -> list[object] | None:
        """The values of the root's live parameters, or None if the machine does not suit it."""
        shape, height = root.shape, len(self.vm.stack) - self.vm.base
        if root.base_is_anchor and not self._base_is_a_position():
            return None
        if shape.merge(Shape(height)) is not shape:
            return None
        values = {place: self._value(place) for place in root.params}
        if all(exactly(values[place]).within(it.fact) for place, it in root.params.items()):
            return [values[place] for place in live]
        return None

    def _base_is_a_position(self) -> bool:
        return 0 <= self.vm.base <= ANCHOR.fact.high

    def _ceiling(self, place: Place) -> Fact:
        if place is TOP:
            return SIZE.fact
        return self.cell if isinstance(place, (int, tuple)) else place.fact

    def _observe(self, place: Place) -> Fact:
        """The part of what a place holds now that is likely to hold next time."""
        value = self._value(place)
        if place in (ANCHOR, DEPTH) and isinstance(value, int):
            # The same code is likely to be entered again as the calls below it return.
            outermost = self.vm.frames[1][1] if self.vm.depth > 1 else value
            low = max(min(value, outermost, ENOUGH_BELOW), 0) if place is ANCHOR else 1
            return integer(low, self._ceiling(place).high) if self.vm.frames else exactly(value)
        number = type(value) in (int, float) and place not in (STEPS, TOP)
        if isinstance(value, Function) or (number and self.exact):
            return exactly(value)
        return self._ceiling(place).only(TYPE_OF[type(value)])

    def _value(self, place: Place) -> object:
        vm = self.vm
        if isinstance(place, int):
            position = vm.base + place
            return (
                vm.stack[position]
                if 0 <= position < len(vm.stack)
                else vm.program.dialect.cell.zero
            )
        if isinstance(place, RegisterVariable):
            return vm.registers[place.bank][place.number]
        if isinstance(place, GlobalVariable):
            return vm.globals.get(place.name, UNSET)
        if place is ANCHOR:
            return vm.base if self.base_is_anchor else 0
        others: dict[Place, int] = {BASE: vm.base, TOP: vm.size, DEPTH: vm.depth}
        return self.steps_left() if place is STEPS else others[place]
