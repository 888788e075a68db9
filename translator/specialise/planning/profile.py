"""What a lower tier has seen the guest do. Units are planned from this alone."""

from __future__ import annotations

from collections.abc import Iterable

from interp.machine.values import Function
from translator.ir.facts import SMALL_NUMBERS, Fact, exactly, integer
from translator.specialise.guest.code import Lifted


class Profile:
    def forms(self, address: int) -> list[Lifted]:
        """The forms of an instruction that have run. A declined one has none."""
        raise NotImplementedError

    def flow(self, address: int, weight: int) -> tuple[int, dict[int, int]]:
        """How often an instruction went on to the next, and how often it went to other addresses.

        `weight` is how often it is thought to have run, for what nothing has counted.
        """
        raise NotImplementedError

    def counts(self, lifted: Lifted) -> list[int]:
        """The values of the counters of an instruction's template."""
        raise NotImplementedError

    def sources(self, address: int) -> Iterable[int]:
        """The instructions that may jump to an address."""
        raise NotImplementedError

    def heights(self, address: int) -> tuple[int, int] | None:
        """The least and the most of the stack's size less its base, on jumping to an address.

        None if nothing has jumped there.
        """
        raise NotImplementedError

    def small_slots(self, address: int) -> list[int]:
        """Those of the frame that have held only small natural numbers, on arriving there."""
        return []

    def guesses(self) -> dict[str, Fact]:
        """What each global is likely to go on holding."""
        raise NotImplementedError


def likely(value: object, types: int, cell: Fact, with_range: bool) -> Fact:
    """What a place that holds a value now is likely to hold later."""
    if with_range and type(value) is int and 0 <= value <= SMALL_NUMBERS[-1]:
        return cell.meet(integer(0, next(most for most in SMALL_NUMBERS if value <= most)))
    return exactly(value) if isinstance(value, Function) else cell.only(types)
