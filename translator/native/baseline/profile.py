"""What the baseline's counters and the jump table say of the guest."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from translator.ir.facts import Fact
from translator.native.baseline import glue
from translator.native.baseline.maker import NEXT
from translator.specialise.exits import JUMP
from translator.specialise.planning.profile import Profile

if TYPE_CHECKING:
    from translator.native.baseline.blocks import Baseline
    from translator.native.machine import NativeMachine
    from translator.specialise.guest.code import Lifted


class BaselineProfile(Profile):
    def __init__(self, baseline: Baseline, native: NativeMachine) -> None:
        self._baseline = baseline
        self._native = native
        self._state = native.signed

    def forms(self, address: int) -> list[Lifted]:
        copies = self._baseline.copies
        return [form for form in self._baseline.code.forms.get(address, ()) if form in copies]

    def flow(self, address: int, weight: int) -> tuple[int, dict[int, int]]:
        onward, targets = 0, dict[int, int]()
        for form in self.forms(address):
            _, stencil, given = self._baseline.copies[form]
            counts = self.counts(form)
            for link, jumps in zip(stencil.design.links, stencil.jumps, strict=True):
                if jumps and link.action in (NEXT, JUMP):
                    count = sum(weight if it is None else counts[it] for it in link.counters)
                    if link.target is None:
                        onward = max(onward, count)
                    elif count:
                        targets[link.target(given)] = count
        table = self._native.table
        for exit, target in table.out_of.get(address, ()):
            if exit.action == JUMP:
                count = table.count(exit, target)
                if any(
                    form.decoded.next == target and not form.template.transfers
                    for form in self.forms(address)
                ):
                    onward = max(onward, count)
                else:
                    targets[target] = targets.get(target, 0) + count
        return onward, targets

    def counts(self, lifted: Lifted) -> list[int]:
        if lifted not in self._baseline.copies:
            return []
        _, stencil, given = self._baseline.copies[lifted]
        first = lifted.counters or 0
        counts = self._state[first : first + len(lifted.template.counters)].tolist()
        for link in stencil.design.links:
            if link.is_spared and link.target:
                (counter,) = link.counters
                counts[counter or 0] = self._arrivals(link.target(given), max(counts))
        return counts

    def _arrivals(self, target: int, otherwise: int) -> int:
        """About how often a link has been taken. If a unit has its target, nothing counts that."""
        baseline = self._baseline
        heads = [head for head in baseline.heads_at.get(target, ()) if not head.is_restart]
        count = sum(self._state[head.counters + glue.COUNT] + head.before for head in heads)
        if baseline.known_entry(target) is None:
            return count
        is_counted = any(head.code == baseline.known_entry(target) for head in heads)
        return count if is_counted else max(count, otherwise, 1)

    def sources(self, address: int) -> Iterable[int]:
        listed = [
            exit.address for exit in self._native.table.into.get(address, ()) if exit.action == JUMP
        ]
        return {*self._baseline.sources.get(address, ()), *listed}

    def heights(self, address: int) -> tuple[int, int] | None:
        heads = self._baseline.heads_at.get(address)
        if not heads:
            return None
        low = min(self._state[head.counters + glue.LOWEST] for head in heads)
        high = max(self._state[head.counters + glue.HIGHEST] for head in heads)
        return (low, high) if low <= high else None

    def guesses(self) -> dict[str, Fact]:
        return self._native.facts_of_globals()
