"""Leaves a large handler to the interpreter until the guest has shown that it uses it.

One that prints any value, say, can take half a second to lift, and often runs once.
"""

from __future__ import annotations

from collections import Counter

from interp.code.program import Decoded
from interp.dialect import Instruction

FIRST_TRY = 700
"""Expressions that the lifter may evaluate for a handler that may be cold: about 20 ms."""
VISITS = 100
"""These cost less than the first try did, and too few for the interpreter to be left to itself."""
MOST_TRIES = 5
"""For one instruction, whose operands may differ at every use."""


class Postponements:
    def __init__(self, counts: dict[str, int]) -> None:
        self._counts = counts
        """Of visits, by mnemonic."""
        self._visits: dict[tuple[Instruction, str], int] = {}
        self._tries: Counter[Instruction] = Counter()

    def allowance(self, decoded: Decoded, is_reached: bool) -> int | None:
        """How much work may be done on it now. None is no limit."""
        if decoded.instruction not in self._tries:
            return FIRST_TRY
        key = _key(decoded)
        if key not in self._visits:
            return FIRST_TRY if self._tries[decoded.instruction] < MOST_TRIES else None
        if self._visits[key] >= VISITS:
            return None
        if is_reached:
            self._visits[key] += 1
            name = decoded.instruction.mnemonic
            self._counts[name] = self._counts.get(name, 0) + 1
        return 0

    def add(self, decoded: Decoded) -> None:
        self._visits[_key(decoded)] = 0
        self._tries[decoded.instruction] += 1
        self._counts.setdefault(decoded.instruction.mnemonic, 0)


def _key(decoded: Decoded) -> tuple[Instruction, str]:
    return decoded.instruction, repr(decoded.operands)
