"""What the interpreter hands the guest to."""

from __future__ import annotations

from typing import TYPE_CHECKING

from interp.machine.state import Halted, Machine
from translator.backend import BackendUnavailableError
from translator.specialise import exits
from translator.specialise.guest.postponing import Postponements
from translator.stats import DISCARD, FORM, FROM_PROCEDURE
from translator.tiers.thrift import Thrift

if TYPE_CHECKING:
    from translator.specialise.exits import Exit
    from translator.tiers.options import Options
    from translator.tiers.units import Units


class Tier:
    """Creating one may raise BackendUnavailableError."""

    def __init__(self, units: Units, options: Options) -> None:
        self.units = units
        self.options = options
        self.vm = units.vm
        self.stats = units.stats
        self.resumes = self.vm.steps
        """The count of `vm.steps` before which it wants nothing."""
        self.taken: dict[Exit, int] = {}
        """How often each exit has come to Python."""
        self._hand_overs = dict(self.stats.hand_overs)
        """Those that have been counted one by one, with all that any earlier tier made."""
        self._thrift = Thrift(self.vm, self.stats, self._steps_run, options.threshold is None)
        if options.threshold is None:
            units.code.postponements = Postponements(self.stats.postponed)

    def wants(self, address: int) -> bool:
        """Should the interpreter, which has jumped to an address, stop there?"""
        return self.has_code(address) or self._thrift.affords(address)

    def follows(self) -> bool:
        """Should it take over again, now that the interpreter has run one instruction?"""
        return self.vm.steps >= self.resumes and self.wants(self.vm.pc)

    def run(self, last_depth: int) -> bool:
        """Run from `vm.pc` for as long as possible, or until a return from `last_depth`.

        Says whether anything ran. The interpreter must take the next step in either case.
        """
        raise NotImplementedError

    def interrupt(self) -> None:
        """From any thread: make running code let Python handle signals and exceptions soon."""

    def has_code(self, address: int) -> bool:
        """Could it run from an address without making any?"""
        raise NotImplementedError

    def warm_up(self) -> None:
        """Make now what can be made with no profile."""
        self.units.code.postponements = None
        try:
            self._make_ahead()
        except BackendUnavailableError:
            raise
        except Exception as error:
            self.units.note_failure(error, self.vm.pc, "the rest is made as it is reached")

    def _make_ahead(self) -> None:
        raise NotImplementedError

    def _steps_run(self) -> int:
        if Machine.control(self.vm).counts_steps:
            return self.stats.compiled_steps + self._unreported_steps()
        return self._estimate_steps()

    def _unreported_steps(self) -> int:
        """Those that compiled code has counted, and the stats do not have yet."""
        raise NotImplementedError

    def _estimate_steps(self) -> int:
        """From the profile, when compiled code does not count them."""
        raise NotImplementedError

    def rest(self) -> None:
        """A call from Python has ended, and the next may be short enough to interpret."""

    def retire(self) -> None:
        """Another tier is about to take its place."""

    def report(self) -> None:
        """Bring the stats up to date."""
        raise NotImplementedError

    def end_run(self, exit: Exit) -> None:
        """Raise what compiled code has left for, if anything."""
        if exit.action == exits.HALT:
            raise Halted
        if exit.reason == exits.RAISED:
            raise self.units.exits.raised.pop()

    def count(self, kind: str, times: int = 1) -> None:
        self._hand_overs[kind] = self._hand_overs.get(kind, 0) + times

    def report_hand_overs(self, taken: dict[Exit, int], routes: dict[str, int]) -> None:
        """`routes` has the counts that follow from others, and so were not kept."""
        code, records = self.units.code, self.units.records.values()
        counts = [*self._hand_overs.items(), *routes.items()]
        counts += [(exit.reason, count) for exit, count in taken.items() if exit.reason]
        counts += [(FROM_PROCEDURE, count) for exit, count in taken.items() if exit.is_in_procedure]
        counts += [(DISCARD, 1) for record in records if record.discarded]
        counts += [(FORM, len(code.forms.get(at, ()))) for at in code.volatile_addresses()]
        totals = self.stats.hand_overs = {}
        for kind, count in counts:
            if count > 0:
                totals[kind] = totals.get(kind, 0) + count

    def report_exits(self, taken: dict[Exit, int]) -> None:
        records, locate = self.units.records, self.vm.program.locate
        for record in records.values():
            record.exits = {}
        for exit, count in taken.items():
            if exit.owner in records:
                exits, name = records[exit.owner].exits, f"{locate(exit.address)}: {exit.reason}"
                exits[name] = exits.get(name, 0) + count
