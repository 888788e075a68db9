"""The guest's code as templates, kept true while the guest changes it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from interp.code.program import Decoded
from interp.dialect import Instruction
from interp.machine.state import Machine
from translator.ir.graph import FunctionIR
from translator.lift import Declined, Lifter
from translator.lift.lifter import OverAllowance
from translator.specialise.exits import Exits
from translator.specialise.guest.postponing import Postponements
from translator.specialise.guest.template import Template

MAX_FORMS = 64
"""Of one instruction. They are tried in turn, so many more would be no quicker than decoding."""

ASSUMED_DATA = -(1 << 64)
"""Stands, among outdated addresses, for all that units have assumed to be data."""
_MOST_DECLINES = 20
"""Uses of a handler that has never been lifted. Trying each costs a thousand steps."""
_MOST_PREVIEWS = 6
"""Of one handler that is declined, or that needs a template for each of its operands' values."""
_MOST_ASSUMED = 1024
"""Cells for one store: a table with a byte for its index, say."""
_MOST_SURPRISES = 3
"""A program that goes on running what it has stored is better off with the checks."""


class Lifted:
    """An instruction, its template, and the values of the template's parameters."""

    __slots__ = ("address", "counters", "decoded", "operands", "template")

    def __init__(
        self, address: int, decoded: Decoded, template: Template, operands: list[object]
    ) -> None:
        self.address = address
        self.decoded = decoded
        self.template = template
        self.operands = operands
        self.counters: int | None = None
        """Where the baseline counts the sides of the template's branches."""


class GuestCode:
    """Lifts instructions on demand, for every tier of one machine.

    A cell of code that has been stored into is *volatile* from then on. Stores into it cost
    nothing more, and each instruction that has it checks that it is still of a known *form*.

    It keeps the templates of an `earlier` one of the same machine, which must still be current.
    """

    def __init__(
        self,
        vm: Machine[Any],
        on_declined: Callable[[Decoded, Declined], None] = lambda decoded, declined: None,
        timing: Callable[[str], AbstractContextManager[object]] = nullcontext,
        earlier: GuestCode | None = None,
    ) -> None:
        self.vm = vm
        self.lifter: Lifter = earlier.lifter if earlier else Lifter(vm)
        self.postponements: Postponements | None = None
        self.exits: Exits = Exits(earlier.exits if earlier else None)
        self._control = Machine.control(vm)
        self.forms: dict[int, list[Lifted]] = {}
        """By address. An instruction that has no volatile cell has just one."""
        self.volatile: set[int] = set()
        self._outdated: list[int] = []
        self._rewritten: set[int] = set()
        self._timing = timing
        self._met: set[Instruction] = earlier._met if earlier else set()
        self.uses_stack = False
        self._templates: dict[FunctionIR, Template] = earlier._templates if earlier else {}
        self._declined: dict[int, Decoded] = {}
        self._declines: defaultdict[Instruction, int] = defaultdict(int)
        self._unpromising: defaultdict[Instruction, int] = defaultdict(int)
        self._on_declined = on_declined
        self.data: set[int] = set()
        """The cells that units store into without a check, having found no code there."""
        self.surprises = 0
        """How often code has then been found in one."""
        Machine.share_code(vm, self)

    def at(self, address: int, is_reached: bool = True) -> Lifted | None:
        """The instruction that is at an address now, or None if it is for the interpreter.

        What is not known to be reached may be data, and is not worth lifting a new handler for.
        """
        vm = self.vm
        forms = self.forms.get(address)
        decoded = vm.decoded.get(address)
        if decoded is not None and forms:
            return forms[0]
        if address in self._control.breakpoints:
            return None
        decoded = decoded or vm.decode(address)
        is_met = decoded.instruction in self._met
        is_hopeless = not is_met and self._declines[decoded.instruction] >= _MOST_DECLINES
        if is_hopeless or self._declined.get(address) is decoded or not (is_reached or is_met):
            return None
        postponed = self.postponements
        allowance = postponed.allowance(decoded, is_reached) if postponed else None
        if allowance == 0:
            return None
        try:
            if is_met:
                function, operands = self.lifter.lift_open(decoded, allowance)
            else:
                with self._timing("lifting"):
                    function, operands = self.lifter.lift_open(decoded, allowance)
                self._met.add(decoded.instruction)
        except OverAllowance:
            assert postponed is not None
            postponed.add(decoded)
            return None
        except Declined as declined:
            self._declined[address] = decoded
            self._declines[decoded.instruction] += 1
            self._on_declined(decoded, declined)
            return None
        lifted = Lifted(address, decoded, self._template(function), operands)
        if self.volatile and not self.volatile.isdisjoint(range(address, decoded.next)):
            return self._add_form(lifted, function)
        return self.forms.setdefault(address, [lifted])[0]

    def preview(self, address: int, decoded: Decoded) -> Lifted | None:
        """What `at` would give, for what may never run. It is not noted, and nor is a decline."""
        if self._unpromising[decoded.instruction] >= _MOST_PREVIEWS:
            return None
        try:
            with self._timing("lifting"):
                function, operands = self.lifter.lift_open(decoded)
        except Declined:
            self._unpromising[decoded.instruction] += 1
            return None
        self._unpromising[decoded.instruction] += function not in self._templates
        return Lifted(address, decoded, self._template(function, is_used=False), operands)

    def unrolled(self, lifted: Lifted) -> Lifted:
        """The same instruction, lifted with its operands known if that makes better code."""
        if not lifted.template.unrolls or lifted.address not in self.vm.decoded:
            return lifted
        try:
            template = self._template(self.lifter.lift(lifted.decoded))
        except Declined:
            return lifted
        return Lifted(lifted.address, lifted.decoded, template, [])

    def is_current(self) -> bool:
        """Do the handlers still mean what they did when they were lifted?"""
        return self.lifter.is_current()

    def take_outdated(self) -> list[int]:
        """The addresses whose forms have been dropped since this was last called."""
        outdated, self._outdated = self._outdated, []
        if self.vm.code_memory is not None:
            self.vm.code_memory.watched[-1] = False
        return outdated

    def withdraw(self, address: int) -> None:
        """Outdate the instruction at an address, which has not been rewritten."""
        if self.forms.pop(address, None):
            self._outdated.append(address)

    def volatile_addresses(self) -> set[int]:
        """Those of the instructions that have been rewritten, which the machine does not keep."""
        return self._rewritten

    def _template(self, function: FunctionIR, is_used: bool = True) -> Template:
        if (template := self._templates.get(function)) is None:
            template = self._templates[function] = Template(function)
        self.uses_stack |= is_used and template.uses_stack
        return template

    def _add_form(self, plain: Lifted, function: FunctionIR) -> Lifted | None:
        from translator.specialise.guest.forms import checked_form

        checked, operands = checked_form(self.vm, plain, function, self.volatile)
        template, forms = self._template(checked), self.forms.get(plain.address, [])
        for form in forms:
            if form.template is template and form.operands == operands:
                return form
        if len(forms) == MAX_FORMS:
            return None
        form = Lifted(plain.address, plain.decoded, template, operands)
        self.forms[plain.address] = [*forms, form]  # a unit's plan may hold the old list
        return form

    def assume_data(self, cells: range) -> bool:
        memory = self.vm.code_memory
        assert memory is not None
        if self.surprises > _MOST_SURPRISES or not 0 < cells.stop - cells.start <= _MOST_ASSUMED:
            return False
        if memory.is_watched(len(cells), cells.start):
            return False
        self.data.update(cells)
        # The guest's thread may have decoded some of them meanwhile.
        return not memory.is_watched(len(cells), cells.start)

    # What the machine reports.

    def found_code_in_data(self) -> None:
        self.surprises += 1
        self.data.clear()
        self._outdated.append(ASSUMED_DATA)

    def forget(self, starts: range | None) -> None:
        if starts is None:
            self._outdated += self.forms
            self.forms.clear()
            self._declined.clear()
            return
        cell = starts[-1]
        if cell in self.volatile:
            return
        for start in starts:
            if any(form.decoded.next > cell for form in self.forms.get(start, ())):
                del self.forms[start]
                self._outdated.append(start)
                self._rewritten.add(start)
                self.volatile.add(cell)
