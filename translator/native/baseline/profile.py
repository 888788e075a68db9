"""Reads the native baseline's counters, and those of the jump table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from translator.ir.facts import Fact
from translator.native.baseline import glue
from translator.specialise.exits import JUMP
from translator.specialise.stencils.profile import BaselineProfile

if TYPE_CHECKING:
    from translator.native.baseline.blocks import Baseline
    from translator.native.machine import NativeMachine


class NativeProfile(BaselineProfile):
    def __init__(self, baseline: Baseline, native: NativeMachine) -> None:
        super().__init__(baseline.code, baseline.copies)
        self._baseline = baseline
        self._native = native
        self._state = native.signed

    def counters(self, first: int, count: int) -> list[int]:
        return self._state[first : first + count].tolist()

    def taken(self, source: int, target: int, otherwise: int) -> int:
        """The arrivals at its target. If a unit has that, nothing counts them."""
        baseline = self._baseline
        heads = [head for head in baseline.heads_at.get(target, ()) if not head.is_restart]
        count = sum(self._state[head.counters + glue.COUNT] + head.before for head in heads)
        if baseline.known_entry(target) is None:
            return count
        is_counted = any(head.code == baseline.known_entry(target) for head in heads)
        return count if is_counted else max(count, otherwise, 1)

    def left_for(self, address: int) -> Iterable[tuple[int, int]]:
        table = self._native.table
        listed = table.out_of.get(address, ())
        return [(to, table.count(exit, to)) for exit, to in listed if exit.action == JUMP]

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
