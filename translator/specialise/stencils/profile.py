"""What a baseline's counters say of the guest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from translator.specialise.exits import JUMP
from translator.specialise.planning.profile import Profile
from translator.specialise.stencils.maker import NEXT

if TYPE_CHECKING:
    from translator.specialise.guest.code import GuestCode, Lifted
    from translator.specialise.stencils.stock import CompiledStencil, Copy


class BaselineProfile(Profile):
    def __init__(self, code: GuestCode, copies: Mapping[Lifted, Copy[CompiledStencil]]) -> None:
        self.code = code
        self._copies = copies

    def counters(self, first: int, count: int) -> list[int]:
        raise NotImplementedError

    def taken(self, source: int, target: int, otherwise: int) -> int:
        """How often a link that has no counter has been taken, or a likely number."""
        raise NotImplementedError

    def left_for(self, address: int) -> Iterable[tuple[int, int]]:
        """Where computed jumps and units' exits have gone from an instruction, and how often."""
        raise NotImplementedError

    def forms(self, address: int) -> list[Lifted]:
        return [form for form in self.code.forms.get(address, ()) if form in self._copies]

    def flow(self, address: int, weight: int) -> tuple[int, dict[int, int]]:
        onward, targets, forms = 0, dict[int, int](), self.forms(address)
        for form in forms:
            _, stencil, given = self._copies[form]
            counts = self.counts(form)
            for link in stencil.links:
                if link.action in (NEXT, JUMP):
                    count = sum(weight if it is None else counts[it] for it in link.counters)
                    if link.target is None:
                        onward = max(onward, count)
                    elif count:
                        targets[link.target(given)] = count
        for target, count in self.left_for(address):
            if any(form.decoded.next == target and not form.template.transfers for form in forms):
                onward = max(onward, count)
            else:
                targets[target] = targets.get(target, 0) + count
        return onward, targets

    def counts(self, lifted: Lifted) -> list[int]:
        if lifted not in self._copies:
            return []
        _, stencil, given = self._copies[lifted]
        counts = self.counters(lifted.counters or 0, len(lifted.template.counters))
        for link in stencil.links:
            if link.is_spared and link.target:
                (counter,) = link.counters
                counts[counter or 0] = self.taken(lifted.address, link.target(given), max(counts))
        return counts
