"""What the interpreter hands the guest to."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from translator.specialise.exits import Exit
    from translator.tiers.units import Units
    from translator.tiers.watchdog import Watchdog


class Options:
    """How a Runner was asked to compile."""

    def __init__(
        self,
        watchdog: Watchdog,
        threshold: int | None,
        cache: bool,
        strict: bool,
        on_warning: Callable[[str], None],
        on_llvm_ir: Callable[[str], None] | None,
    ) -> None:
        self.watchdog = watchdog
        self.threshold = threshold
        self.cache = cache
        self.strict = strict
        self.on_warning = on_warning
        self.on_llvm_ir = on_llvm_ir


class Tier:
    """Creating one may raise BackendUnavailableError."""

    def __init__(self, units: Units, options: Options) -> None:
        self.units = units
        self.options = options
        self.vm = units.vm
        self.stats = units.stats
        self.taken: dict[Exit, int] = {}
        """How often each exit has come to Python."""

    def wants(self, address: int, arrivals: int) -> bool:
        """Should the interpreter, which has jumped to an address so many times, stop there?"""
        raise NotImplementedError

    def follows(self, address: int) -> bool:
        """Should it take over again, now that the interpreter has run the instruction there?"""
        raise NotImplementedError

    def run(self, last_depth: int) -> bool:
        """Run from `vm.pc` for as long as possible, or until a return from `last_depth`.

        Says whether anything ran. The interpreter must take the next step in either case.
        """
        raise NotImplementedError

    def interrupt(self) -> None:
        """From any thread: make running code let Python handle signals and exceptions soon."""

    def report(self) -> None:
        """Bring the stats up to date."""
        raise NotImplementedError

    def report_exits(self, taken: dict[Exit, int]) -> None:
        records, locate = self.units.records, self.vm.program.locate
        for record in records.values():
            record.exits = {}
        for exit, count in taken.items():
            if exit.owner in records:
                exits, name = records[exit.owner].exits, f"{locate(exit.address)}: {exit.reason}"
                exits[name] = exits.get(name, 0) + count
