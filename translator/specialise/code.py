"""The guest code that a unit is made from, and how much of it to take."""

from __future__ import annotations

from interp.code.operands import Address
from translator.ir.graph import Function
from translator.lift import Declined, Lifter
from translator.tiers.heat import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.code.program import Decoded
    from interp.machine.state import Machine

LOOK_AHEAD = 500
"""Addresses."""


class Template:
    """A lifted handler."""

    def __init__(self, function: Function) -> None:
        self.blocks = function.blocks
        ways = function.incoming()
        self.merges = {block: n for n, block in enumerate(self.blocks) if len(ways[block]) > 1}
        """The blocks that have several ways in, with their indices."""


class Lifted:
    """An instruction, its template, and the values of the template's parameters."""

    def __init__(self, decoded: Decoded, template: Template, numbers: list[int]) -> None:
        self.decoded = decoded
        self.template = template
        self.numbers = numbers


class GuestCode:
    """Lifts instructions on demand.

    Compile time should follow the hot code's size, so a unit takes at most `limit` instructions,
    and at most `cold_limit` that the interpreter has never run. It leaves where it meets others.
    """

    def __init__(
        self,
        vm: Machine[Any],
        lifter: Lifter,
        profile: Profile,
        limit: int,
        cold_limit: int,
    ) -> None:
        self.vm = vm
        self.lifter = lifter
        self.profile = profile
        self.lifted: dict[int, Lifted] = {}
        self.declined: dict[int, tuple[Decoded, Declined]] = {}
        self._templates: dict[Function, Template] = {}
        self._targets: set[object] = {it for each in profile.targets.values() for it in each}
        self._scanned: set[int] = set()
        self._limit = limit
        self._cold_left = cold_limit

    def at(self, address: int) -> Lifted | None:
        """An instruction and its template, or None if the interpreter is to run it."""
        found = self.lifted.get(address)
        if found or address in self.declined:
            return found
        decoded = self.vm.decoded.get(address)
        if len(self.lifted) >= self._limit:
            return None
        if decoded is None:
            if self._cold_left <= 0 and self.lifted:
                return None
            self._cold_left -= 1
            decoded = self.vm.decode(address)
        try:
            function, numbers = self.lifter.lift_shared(decoded)
        except Declined as declined:
            self.declined[address] = decoded, declined
            return None
        if function not in self._templates:
            self._templates[function] = Template(function)
        found = self.lifted[address] = Lifted(decoded, self._templates[function], numbers)
        return found

    def is_jump_target(self, address: int) -> bool:
        """A guess that saves work: a region that runs through a target must be made again."""
        if address not in self.vm.decoded:
            # No jump has been seen in code that has never run, so read the operands that follow.
            ahead = address
            while ahead not in self._scanned and ahead < address + LOOK_AHEAD:
                self._scanned.add(ahead)
                decoded = self.vm.program.decode(self.vm, ahead)
                operands = zip(decoded.instruction.operands, decoded.operands, strict=False)
                self._targets.update(it for kind, it in operands if isinstance(kind, Address))
                ahead = decoded.next
        return address in self._targets

    def name(self, address: int) -> str:
        """The guest's name for an address, or else its line or its number."""
        line = self.vm.program.line(address)
        return self.vm.program.names().get(address) or (f"line{line}" if line else f"at{address}")
