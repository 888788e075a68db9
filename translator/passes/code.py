"""The guest code that a unit is made from, and how much of it to take."""

from __future__ import annotations

from translator.heat import Profile
from translator.ir.graph import Function
from translator.lift import Declined, Lifter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.machine import Machine
    from interp.program import Decoded


class Template:
    """A lifted handler."""

    def __init__(self, function: Function) -> None:
        self.blocks = function.blocks
        ways = function.incoming()
        self.merges = {block: n for n, block in enumerate(self.blocks) if len(ways[block]) > 1}
        """The blocks that have several ways in, with their indices."""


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
        self.lifted: dict[int, tuple[Decoded, Template]] = {}
        self.declined: dict[int, tuple[Decoded, Declined]] = {}
        self._templates: dict[Function, Template] = {}
        self._limit = limit
        self._cold_left = cold_limit

    def at(self, address: int) -> tuple[Decoded, Template] | None:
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
            function = self.lifter.lift(decoded)
        except Declined as declined:
            self.declined[address] = decoded, declined
            return None
        if function not in self._templates:
            self._templates[function] = Template(function)
        found = self.lifted[address] = decoded, self._templates[function]
        return found

    def name(self, address: int) -> str:
        """The guest's name for an address, or else its line or its number."""
        line = self.vm.program.line(address)
        return self.vm.program.names().get(address) or (f"line{line}" if line else f"at{address}")
