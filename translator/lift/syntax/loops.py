"""Loops that run when the program does.

The body is lifted on a guess about the variables at its start. If they can be anything more at its
end, the guess is widened and the body lifted again. Failed attempts are simply never jumped to.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from translator.ir.facts import INT, Fact, integer
from translator.ir.graph import Block, Value
from translator.ir.ops import Arithmetic
from translator.lift.declined import Declined
from translator.lift.merging import is_same, join_facts, leaves, shape, with_leaves
from translator.lift.path import MAX_BITS, WRAP_IT, Path, fits_word

Slot: TypeAlias = tuple[object, int]
"""A key of a path's state, and which of the leaves of its value."""
Iteration: TypeAlias = Callable[[Path], tuple[list[Path], list[Path]]]
"""Lifts one turn of a loop, giving the paths that go round again and those that leave."""

MAX_TURNS = 1 << 62
"""No loop turns this often in a century, which puts a bound on a count of its turns."""

_MAX_ATTEMPTS = 40
_WIDTHS = (0, 8, 16, 31, 32, 63, 64, 128, 256, MAX_BITS)


def lift_loop(
    entry: Path, iteration: Iteration, guess: dict[Slot, Fact], turns: int = MAX_TURNS
) -> list[Path]:
    """Gives the paths that leave the loop, which turns at most `turns` times."""
    loop = _Loop(entry, guess, turns)
    for _ in range(_MAX_ATTEMPTS):
        header = Block("loop")
        inside = loop.enter(header)
        start = dict(inside.state)
        again, leaving = iteration(inside)
        if not loop.widen(start, again):
            for path in entry, *again:
                path.go_to(header, *(_leaf(path.state, slot) for slot in loop.carried))
            return leaving
    raise _unbounded()


class _Loop:
    def __init__(self, entry: Path, carried: dict[Slot, Fact], turns: int) -> None:
        self.entry = entry
        self.carried = carried
        self.turns = turns
        self.lost: set[object] = set()
        """What changes in a way that no parameter can follow. Reading it is declined."""

    def enter(self, header: Block) -> Path:
        path = self.entry.at(header)
        for key in self.lost:
            del path.state[key]
        self.carried = {slot: it for slot, it in self.carried.items() if slot[0] not in self.lost}
        for (key, index), fact in self.carried.items():
            parts = leaves(path.state[key])
            parts[index] = param = Value(fact, key[1] if isinstance(key, tuple) else "")
            header.params.append(param)
            path.state[key] = with_leaves(path.state[key], iter(parts))
        return path

    def widen(self, start: dict[object, object], again: list[Path]) -> bool:
        """Allow for what the paths bring back to the start. Was any of it new?"""
        before = dict(self.carried), len(self.lost)
        for key, value in start.items():
            if any(key not in path.state for path in again):
                self.lost.add(key)
            elif any(path.state[key] is not value for path in again):
                if any(shape(path.state[key]) != shape(value) for path in again):
                    self.lost.add(key)
                    continue
                for index, leaf in enumerate(leaves(value)):
                    self._widen_slot((key, index), leaf, again)
        return before != (self.carried, len(self.lost))

    def _widen_slot(self, slot: Slot, start: object, again: list[Path]) -> None:
        ends = [(path, _leaf(path.state, slot)) for path in again]
        if all(is_same(start, end) for _, end in ends):
            return
        initial = self.entry.fact(_leaf(self.entry.state, slot))
        old = self.carried.get(slot)
        new = join_facts([old or initial, *(path.fact(end) for path, end in ends)])
        if old is not None and new is not old:
            total = (
                self._total(initial, start, [end for _, end in ends]) if new.types == INT else None
            )
            if total is not None and total.within(old):
                return
            new = _rounded_out(old, new)
            if total is not None and (self.turns < MAX_TURNS or not fits_word(new)):
                new = total
        if new.types != INT and not fits_word(new):
            self.lost.add(slot[0])
        self.carried[slot] = new

    def _total(self, initial: Fact, start: object, ends: list[object]) -> Fact | None:
        """The range of a variable that is only ever added to."""
        step = self._step(start, ends)
        if step is None:
            return None
        low, high = min(step.low, 0) * self.turns, max(step.high, 0) * self.turns
        return integer(initial.low + low, initial.high + high)

    def _step(self, start: object, ends: list[object]) -> Fact | None:
        """How far any of the ends can be from the start."""
        steps = []
        for end in ends:
            step = None
            if end is start:
                step = integer(0, 0)
            elif isinstance(end, Arithmetic) and end.operator in ("add", "sub"):
                left, right = end.args
                low, high = right.fact.low, right.fact.high
                if end.operator == "sub":
                    low, high = -high, -low
                step = self._step(start, [left])
                if step is None and end.operator == "add":
                    step, low, high = self._step(start, [right]), left.fact.low, left.fact.high
                step = step and integer(step.low + low, step.high + high)
            elif isinstance(end, Value) and end in self.entry.lifting.sources:
                self.entry.lifting.spend()
                step = self._step(start, [*self.entry.lifting.sources[end]])
            if step is None:
                return None
            steps.append(step)
        return join_facts(steps)


def _leaf(state: dict[object, object], slot: Slot) -> object:
    return leaves(state[slot[0]])[slot[1]]


def _rounded_out(old: Fact, new: Fact) -> Fact:
    """Move each bound that has moved on to the next common width."""
    if not old.types & INT:
        return new
    lows = [0, *(-1 << bits for bits in _WIDTHS)] if new.low < old.low else [new.low]
    highs = [(1 << bits) - 1 for bits in _WIDTHS] if new.high > old.high else [new.high]
    low = next((bound for bound in lows if bound <= new.low), None)
    high = next((bound for bound in highs if bound >= new.high), None)
    if low is None or high is None:
        raise _unbounded()
    return Fact(new.types, low, high)


def _unbounded() -> Declined:
    return Declined("an integer in this loop can grow without bound", WRAP_IT)
