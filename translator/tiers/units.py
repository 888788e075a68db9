"""One machine's units, whichever back end made them: planning, keeping and discarding."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from interp.code.program import Decoded
from interp.machine.faults import Stop
from interp.machine.state import Machine
from translator.ir.graph import Unit
from translator.ir.ops import CallPython
from translator.lift import Declined
from translator.specialise.guest.code import ASSUMED_DATA, GuestCode
from translator.specialise.hosts import FAULT
from translator.specialise.planning.plan import Plan
from translator.stats import Compilation, Stats

if TYPE_CHECKING:
    from translator.specialise.exits import Exit
    from translator.specialise.planning.planner import Bounds
    from translator.specialise.planning.profile import Profile
    from translator.tiers.options import Options


BLIND_ALLOWANCE = 2000
"""Instructions in a unit that is compiled before any has run, as with a threshold of zero."""
MAX_ATTEMPTS = 6
"""Units that are planned from one place. If it is hot even then, it stays as it is."""


class Units:
    def __init__(
        self,
        vm: Machine[Any],
        stats: Stats,
        options: Options,
        earlier: Units | None,
    ) -> None:
        self.vm = vm
        self.stats = stats
        kept = earlier.code if earlier and earlier.code.is_current() else None
        self.code: GuestCode = GuestCode(vm, self._note_declined, stats.timing, kept)
        self.keeps_templates = kept is not None
        """Those of the earlier ones. Then their stencils can be kept too."""
        self.exits = self.code.exits
        self.entries: dict[int, Plan] = {}
        """The unit that is entered at each address."""
        self.owners: dict[int, Plan] = {}
        """The unit whose root has each address."""
        self.records: dict[Plan, Compilation] = {}
        self.mistaken: set[int] = set()
        self.before_change: Callable[[int], None] = lambda address: None
        """Called when an address is about to become an entry, or to stop being one."""
        self._holders: dict[int, list[Plan]] = {}
        self._attempts: dict[int, int] = {}
        self._warn = options.on_warning
        self._strict = options.strict
        self._bounds = options.bounds
        if stats.observer:
            stats.observer.tier_started(self)

    # Planning.

    @property
    def bounds(self) -> Bounds:
        from translator.specialise.planning.planner import Bounds

        return self._bounds or Bounds()

    def plan(
        self,
        profile: Profile,
        seed: int,
        weight: int,
        merging: Iterable[Plan] = (),
        **limits: int,
    ) -> Plan | None:
        from translator.specialise.planning.planner import Planner

        attempts = self._attempts[seed] = self._attempts.get(seed, 0) + 1
        if attempts > MAX_ATTEMPTS or self._has_enough():
            return None
        with self.stats.timing("planning"):
            # If it is hot again, the guest has not been getting to an entry from here.
            entries = [seed] * (attempts > 1 and seed not in self.entries)
            planner = Planner(
                self.code, profile, self.owners, self.bounds, mistaken=self.mistaken, **limits
            )
            plan = planner.plan(seed, weight, merging, entries)
        if plan is not None:
            if attempts > MAX_ATTEMPTS // 2:
                plan.heights.pop(seed, None)
            self._restrain(plan)
        return plan

    def live_owners(self, left_by: Iterable[Exit]) -> list[Plan]:
        """The units that have any of these exits. One whose restart is hot is planned again."""
        owners = [exit.owner for exit in left_by if isinstance(exit.owner, Plan)]
        return [plan for plan in owners if not self.records[plan].discarded]

    def plan_blindly(self, guesses: Profile) -> Plan | None:
        """All that `vm.pc` leads to. It counts as one of that place's attempts."""
        vm = self.vm
        attempts = self._attempts[vm.pc] = self._attempts.get(vm.pc, 0) + 1
        plan = Plan(self.code, [vm.pc], min(BLIND_ALLOWANCE, self.bounds.largest))
        if len(self.owners) >= BLIND_ALLOWANCE:
            # A large program is not to be compiled over and over: only the way on from the entry.
            entry, is_owned = vm.pc, vm.pc in self.owners
            plan.may_take = lambda at: at not in self.owners or (is_owned and at >= entry)
        if attempts > MAX_ATTEMPTS or self._has_enough() or not plan.at(vm.pc):
            return None
        plan.guesses = guesses.guesses()
        self._restrain(plan)
        return plan

    def _has_enough(self) -> bool:
        return len(self.stats.compilations) >= self.bounds.units

    def _restrain(self, plan: Plan) -> None:
        plan.mistaken = set(self.mistaken)
        plan.notes_origins = self.stats.observer is not None
        if self.bounds.general:
            plan.exact, plan.general = False, True

    # Keeping.

    def is_valid(self, plan: Plan) -> bool:
        """Is the code that it was made from still there?"""
        if plan.assumes_data and plan.surprises != self.code.surprises:
            return False
        now = self.code.forms
        return all(
            at in now and now[at][0].decoded is it[0].decoded for at, it in plan.forms.items()
        )

    def add(self, plan: Plan, unit: Unit, backend: str, after_steps: int) -> Compilation:
        record = Compilation(
            unit.root.name, self.vm.program.locate(plan.entries[0]), backend, after_steps
        )
        record.functions = [function.name for function in unit.functions]
        record.instructions = len(plan.forms)
        blocks = [block for function in unit.functions for block in function.blocks]
        calls = [op for block in blocks for op in block.ops if isinstance(op, CallPython)]
        names = {getattr(op.function, "__name__", "?") for op in calls}
        record.python_calls = sorted(names - {"notice_stores", "set_status", FAULT})
        self.stats.compilations.append(record)
        self.records[plan] = record
        plan.weights = plan.weights or dict.fromkeys(plan.forms, 1)
        self.owners.update(dict.fromkeys(plan.weights, plan))
        for address in plan.entries:
            self.before_change(address)
            self.entries[address] = plan
        for address in (*plan.forms, *[ASSUMED_DATA] * plan.assumes_data):
            self._holders.setdefault(address, []).append(plan)
        return record

    def abandon(self, plan: Plan) -> list[int]:
        """Discard the units that a new one replaces. Gives the entries that it does not have."""
        replaced, plan.replaces = plan.replaces, []
        lost = self._discard(replaced, "a unit with more in it took its place")
        return [address for address in lost if address not in plan.entries]

    def discard_outdated(self, addresses: list[int]) -> list[int]:
        """Discard the units that have any of these instructions. Gives their entries."""
        plans = [plan for address in addresses for plan in self._holders.pop(address, ())]
        is_asked = not Machine.control(self.vm).breakpoints.isdisjoint(addresses)
        why = "it was given a breakpoint" if is_asked else "the program changed its code"
        return self._discard(plans, why)

    def discard_all(self, why: str) -> None:
        self._discard(self.records, why)

    def _discard(self, plans: Iterable[Plan], why: str) -> list[int]:
        lost = []
        for plan in plans:
            if self.records[plan].discarded:
                continue
            self.records[plan].discarded = why
            for address in plan.weights:
                if self.owners.get(address) is plan:
                    del self.owners[address]
            for address in plan.entries:
                if self.entries.get(address) is plan:
                    self.before_change(address)
                    del self.entries[address]
                    lost.append(address)
        return lost

    # Failures.

    def note_failure(self, error: Exception, address: int, outcome: str) -> None:
        """Warn of it, or else raise it."""
        if self._strict or isinstance(error, Stop):
            raise error
        self._attempts[address] = MAX_ATTEMPTS
        self.stats.note_failure(self.vm.program.locate(address), error, outcome)
        *earlier, latest = self.stats.failures
        if latest in earlier:  # several hot places can lead to one entry
            self.stats.failures.pop()
        else:
            self._warn(latest)

    def _note_declined(self, decoded: Decoded, declined: Declined) -> None:
        mnemonic = decoded.instruction.mnemonic
        if mnemonic not in self.stats.declined:
            self.stats.declined[mnemonic] = str(declined)
            self._warn(f"{mnemonic} runs in the interpreter: {declined}")
