"""The guest's code as templates, kept true while the guest changes it."""

from __future__ import annotations

from interp.machine.state import Machine
from translator.lift import Declined, Lifter
from translator.specialise.template import Template

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from interp.code.program import Decoded
    from translator.ir.graph import Function

MAX_FORMS = 64
"""Of one instruction. They are tried in turn, so many more would be no quicker than decoding."""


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
    """

    def __init__(self, vm: Machine[Any], on_declined: Callable[[Decoded, Declined], None]) -> None:
        self.vm = vm
        self.lifter = Lifter(vm)
        self.forms: dict[int, list[Lifted]] = {}
        """By address. An instruction that has no volatile cell has just one."""
        self.volatile: set[int] = set()
        self.outdated: list[int] = []
        """The addresses whose forms have been dropped, for tiering to act on."""
        self.uses_stack = False
        self._templates: dict[Function, Template] = {}
        self._declined: dict[int, Decoded] = {}
        self._on_declined = on_declined
        Machine.share_code(vm, self._forget, self.volatile)

    def at(self, address: int) -> Lifted | None:
        """The instruction that is at an address now, or None if it is for the interpreter."""
        vm = self.vm
        forms = self.forms.get(address)
        decoded = vm.decoded.get(address)
        if decoded is not None and forms:
            return forms[0]
        decoded = decoded or vm.decode(address)
        if self._declined.get(address) is decoded:
            return None
        try:
            function, operands = self.lifter.lift_open(decoded)
        except Declined as declined:
            self._declined[address] = decoded
            self._on_declined(decoded, declined)
            return None
        lifted = Lifted(address, decoded, self._template(function), operands)
        if self.volatile and not self.volatile.isdisjoint(range(address, decoded.next)):
            return self._add_form(lifted, function)
        return self.forms.setdefault(address, [lifted])[0]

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
        """Do the handlers still mean what they did when they were lifted? If not, start afresh."""
        current = self.lifter.is_current()
        if not current:
            self.lifter, self._templates = Lifter(self.vm), {}
            self._forget(None)
        return current

    def _template(self, function: Function) -> Template:
        if function not in self._templates:
            template = self._templates[function] = Template(function)
            self.uses_stack |= template.uses_stack
        return self._templates[function]

    def _add_form(self, plain: Lifted, function: Function) -> Lifted | None:
        from translator.specialise.forms import checked_form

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

    def _forget(self, starts: range | None) -> None:
        if starts is None:
            self.outdated += self.forms
            self.forms.clear()
            self._declined.clear()
            return
        cell = starts[-1]
        if cell in self.volatile:
            return
        for start in starts:
            if any(form.decoded.next > cell for form in self.forms.get(start, ())):
                del self.forms[start]
                self.outdated.append(start)
                self.volatile.add(cell)
