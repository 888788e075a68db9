"""What a unit is to hold, and what the profile says of it.

A plan is a copy of all that the specialiser needs, so another thread can compile it while the
guest runs on. Only a plan with an `allowance` goes back to the machine.
"""

from __future__ import annotations

from collections.abc import Callable

from interp.code.operands import Address
from interp.machine.state import Machine
from translator.ir.facts import Fact
from translator.specialise.guest.code import GuestCode, Lifted

LOOK_AHEAD = 500
"""Addresses to read beyond code that has never run, for the jumps that lead back into it."""


class Plan:
    def __init__(self, code: GuestCode, entries: list[int], allowance: int = 0) -> None:
        self.code = code
        self.lifter = code.lifter
        self.entries = entries
        """Where other code may come in."""
        self.forms: dict[int, list[Lifted]] = {}
        """The instructions that it holds. It leaves where it meets any other."""
        self.allowance = allowance
        """How many more it may take as it finds them, with no profile to go by."""
        self.may_take: Callable[[int], bool] = lambda address: True
        self.is_blind = allowance > 0
        self.procedures: set[int] | None = None if allowance else set()
        """The callees that become functions, or None for all. Another call is a jump."""
        self.callees: set[int] = set()
        """Where to suppose that a computed call goes, if it has not been seen to go anywhere."""

        # For planning it again.
        self.weights: dict[int, int] = {}
        """The addresses that its root has, with how often each is thought to run."""
        self.forced: list[int] = []
        """The entries that it has been found to need."""
        self.replaces: list[Plan] = []

        self.assumes_data = False
        self.surprises = code.surprises
        """What `assume_data` said holds only for as long as the code's count is this."""

        # The profile.
        memory = code.vm.code_memory
        self.code_is_low = memory is not None and Machine.code_end(code.vm) <= memory.size // 8
        """Is nearly all of the memory above the code, and so probably all that is stored into?"""
        self.targets: dict[int, dict[int, int]] = {}
        """How often control went to each address, by the instruction that it went from."""
        self.counts: dict[Lifted, list[int]] = {}
        """The values of an instruction's counters."""
        self.heights: dict[int, tuple[int, int]] = {}
        """The least and the most of the stack's size less its base, at an address."""
        self.guesses: dict[str, Fact] = {}
        """What each global is likely to hold."""
        self.small_slots: dict[int, list[int]] = {}
        """For an entry, the slots of the frame that are likely to hold small natural numbers."""
        self.mistaken: set[int] = set()
        """Where a guess at a type has often been wrong."""

        # The shape of its code.
        self.joins: set[int] = set()
        """Where several ways meet."""
        self.ranks: dict[int, int] = {}
        """A reverse postorder."""
        self.loop_heads: set[int] = set()
        self.innermost: set[int] = set()
        """The addresses that are in a loop which has no other inside it."""
        self.tight: set[int] = set()
        """Those of them whose loop has few ways out."""
        self.predicated: set[int] = set()
        """The heads of those loops whose bounds are worth checking before they start."""

        # How hard to try.
        self.exact = True
        """Follow the ranges of integers round loops and calls? That takes several passes."""
        self.general = False
        """Have every region load what it reads and store what it writes? That takes one."""
        self.stores_are_slow = False
        """Would storing a variable early cost more than having each exit do it?"""
        self.notes_origins = False
        """Is the unit to say which instruction each of its operations came from?"""
        self._scanned: set[int] = set()

    def at(self, address: int) -> list[Lifted] | None:
        """The forms of an instruction, or None if the unit leaves for it."""
        is_wanted = address not in self.forms and self.allowance and self.may_take(address)
        if is_wanted and self.code.at(address):
            self.allowance -= 1
            self.forms[address] = [*map(self.code.unrolled, self.code.forms[address])]
        return self.forms.get(address)

    def summarises(self, callee: int) -> bool:
        return not self.general and (self.procedures is None or callee in self.procedures)

    def assume_data(self, cells: range) -> bool:
        """May the unit take it that no code will be found in some cells of the code's memory?"""
        if self.is_blind or not self.code.assume_data(cells):
            return False
        self.assumes_data = True
        return True

    def rank(self, address: int) -> int:
        """Any order will do for finding cycles, since each has a step that goes back in it."""
        return address if self.is_blind else self.ranks.get(address, -1)

    def carries(self, address: int) -> bool:
        """Do registers stay in SSA values on the way to here, and not go through memory?"""
        if self.general:
            return False
        return self.exact or address in self.innermost or address not in self.joins

    def is_lazy(self, address: int) -> bool:
        """Are variables that have changed left for each exit near here to store?"""
        return self.is_blind or self.stores_are_slow or address in self.tight

    def stores_on(self, source: int, target: int) -> bool:
        """Are they stored on this edge? What is dirty on one way into a join is dirty on all."""
        is_inside = self.is_lazy(source) and self.is_lazy(target)
        return target in self.joins and not is_inside

    def is_join(self, address: int) -> bool:
        """A guess that saves work: a region that runs through a join must be made again."""
        if self.is_blind:
            vm, ahead = self.code.vm, address
            while ahead not in self._scanned and ahead < address + LOOK_AHEAD:
                self._scanned.add(ahead)
                decoded = vm.program.decode(vm, ahead)
                operands = zip(decoded.instruction.operands, decoded.operands, strict=False)
                for kind, value in operands:
                    if isinstance(kind, Address) and isinstance(value, int):
                        self.joins.add(value)
                ahead = decoded.next
        return address in self.joins

    def name(self, address: int) -> str:
        """The guest's name for an address, or else its line or its number."""
        program = self.code.vm.program
        line = program.line(address)
        place = f"line{line}" if line else f"at{program.dialect.show_number(address)}"
        return program.names().get(address) or place
