"""Interprets until code is warm, then goes back and forth between that and a faster tier."""

from __future__ import annotations

from interp.interpreter import interpret, step
from interp.machine.control import Paused
from interp.machine.faults import Stop
from interp.machine.state import Machine
from translator.backend import BackendUnavailableError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from translator.stats import Stats
    from translator.tiers.options import Options
    from translator.tiers.tier import Tier

WARM = 20_000
"""Steps before any compiler is loaded. Most programs that end sooner are done in less time."""
WARM_ARRIVALS = 8
"""Jumps to one place. Until some code is run again, there is nothing to gain."""
FEWEST = 16
"""Steps. A slice or a call of fewer is interpreted in less time than entering native code takes."""
STRETCH, CPYTHON_STRETCH = 1 << 24, 1 << 20
"""Steps between looks for a pause from another thread or a signal handler, which compiled code has
no test for. They take some tens of milliseconds."""
CALLS_PER_TRIAL = 200
"""Calls of a long function, before one is begun in the interpreter to see if it still is."""


class Tiering:
    """`engine` is a Runner's. Nothing more is imported until something is warm."""

    def __init__(self, vm: Machine[Any], engine: str, options: Options, stats: Stats) -> None:
        self.vm = vm
        self.tier: Tier | None = None
        self._arrivals: dict[int, int] = {}
        self._engine = stats.engine = engine
        self._options = options
        self._stats = stats
        self._last_depth = 0
        self._control = Machine.control(vm)
        self._retired: Tier | None = None
        self.may_be_stale = False
        """Has Python run since compiled code was last seen to be made from true constants?"""
        self._long_calls: dict[int, int] = {}
        """For each function that Python calls, how many more calls are taken to be long ones."""
        threshold = options.threshold
        self._warm_steps = WARM if threshold is None else 0
        # A tier that makes units has the second half of a threshold, in which it makes the profile.
        halved = engine != "baseline"
        self._warm_arrivals = WARM_ARRIVALS if threshold is None else threshold >> halved

    def start_afresh(self, why: str) -> None:
        """Discard all compiled code. None may be running."""
        if self.tier:
            self.tier.report()
            self.tier.units.discard_all(why)
            self.tier.retire()
            self.tier, self._retired = None, self.tier

    @property
    def has_compiled(self) -> bool:
        return bool(self.tier or self._retired)

    def succeed(self, earlier: Tiering) -> None:
        """Keep the templates and stencils that were made for another run of this machine."""
        self._retired = earlier.tier or earlier._retired

    def rewind(self, steps: int) -> None:
        """`vm.steps` has been lowered by so many, which have still been run."""
        self._warm_steps -= steps
        if self.tier:
            self.tier.resumes -= steps

    def withdraw(self, address: int) -> None:
        """Have compiled code leave for the interpreter at a new breakpoint."""
        if self.tier:
            self.tier.units.code.withdraw(address)

    def run_slice(self) -> None:
        """For `advance`. It ends by an exception, as `run` does."""
        vm, control = self.vm, self._control
        if control.last_depth:
            self.run(vm, control.last_depth)
            raise Paused
        last_step = control.last_step
        stretch = CPYTHON_STRETCH if self._engine == "cpython" else STRETCH
        while last_step - vm.steps > stretch:
            control.last_step = vm.steps + stretch
            try:
                self._run_stretch()
            except Paused:
                if vm.steps < control.last_step:  # any other reason is met again at once
                    raise
        control.last_step = last_step
        self._run_stretch()

    def _run_stretch(self) -> None:
        vm, pace = self.vm, self._options.pace
        if self._options.threshold is not None:
            return self.run(vm)
        if self._control.last_step - vm.steps < FEWEST:
            return interpret(vm)
        pace.begin()
        try:
            # A slice ends anywhere. Code for each such place would be made to run just once.
            is_adrift = self.tier is not None and not self.tier.has_code(vm.pc)
            if is_adrift:
                interpret(vm, self._note_jump)
            self.run(vm, is_wanted=is_adrift)
        finally:
            pace.end()

    def run_call(self, last_depth: int) -> None:
        """For `Runner.call`, whose frame has been made."""
        vm = self.vm
        if self.tier is None or self._options.threshold is not None:
            return self.run(vm, last_depth)
        if left := self._long_calls.get(entry := vm.pc):
            self._long_calls[entry] = left - 1
            return self.run(vm, last_depth)
        last_step = vm.steps + FEWEST
        interpret(vm, lambda address: vm.steps >= last_step or len(vm.frames) < last_depth)
        if vm.steps >= last_step:
            self._long_calls[entry] = CALLS_PER_TRIAL
            if len(vm.frames) >= last_depth:
                self.run(vm, last_depth)

    def warm_up(self) -> None:
        try:
            if tier := self._current_tier():
                self._options.watchdog.excuse(tier.warm_up)
        except BackendUnavailableError as error:
            self.fall_back(error)

    def run(self, vm: Machine[Any], last_depth: int = 0, is_wanted: bool = False) -> None:
        """Run until a return from this call depth, or the end, which is by an exception."""
        control, outer = self._control, self._last_depth
        try:
            self._last_depth = last_depth
            is_wanted = is_wanted or self._arrive()
            while len(vm.frames) >= last_depth:
                if not is_wanted:
                    interpret(vm, self._note_jump)
                    is_wanted = True
                    continue
                control.stop_if_asked()
                if control.escort:
                    control.escort.stand_aside()
                if self._run_tier() and last_depth and len(vm.frames) < last_depth:
                    return
                step(vm)
                is_wanted = self.tier is not None and self.tier.follows()
        finally:
            self._last_depth = outer

    def _note_jump(self, address: int) -> bool:
        """Count a transfer of control. Says whether a faster tier might take over."""
        return self._arrive() or len(self.vm.frames) < self._last_depth

    def _arrive(self) -> bool:
        address = self.vm.pc
        if self.tier is not None:
            return self.vm.steps >= self.tier.resumes and self.tier.wants(address)
        arrivals = self._arrivals[address] = self._arrivals.get(address, 0) + 1
        return arrivals >= self._warm_arrivals and self.vm.steps >= self._warm_steps

    def _run_tier(self) -> bool:
        if (tier := self._current_tier()) is None:
            return False
        try:
            return tier.run(self._last_depth)
        except BackendUnavailableError as error:
            self.fall_back(error)
            return False

    def _current_tier(self) -> Tier | None:
        if self.may_be_stale:
            self.may_be_stale = False
            if self.tier and not self.tier.units.code.is_current():
                self.start_afresh("a Python value that a handler uses has changed")
        return self.tier or self._load_tier()

    def _load_tier(self) -> Tier | None:
        try:
            with self._stats.timing("loading"):
                self.tier = self._options.watchdog.excuse(self._make_tier)
            self._retired = None
        except Stop:
            raise
        except Exception as error:
            self.fall_back(error)
        return self.tier

    def _make_tier(self) -> Tier:
        from translator.tiers.units import Units

        options, earlier = self._options, self._retired
        units = Units(self.vm, self._stats, options, earlier.units if earlier else None)
        if self._engine == "cpython":
            from translator.tiers.code_objects import CPythonTier

            return CPythonTier(units, options, earlier)
        from translator.tiers.native import NativeTier

        return NativeTier(units, options, self._engine != "baseline", earlier)

    def fall_back(self, error: Exception) -> None:
        if self._options.strict:
            raise error
        self.tier = None
        if self._engine == "auto":
            self._engine, outcome = "cpython", "CPython code objects are used instead"
        else:
            self._warm_steps, outcome = 1 << 62, "it stays in the interpreter"
        if isinstance(error, BackendUnavailableError):
            self._stats.failures.append(f"{error}; {outcome}")
        else:
            self._stats.note_failure(self.vm.program.locate(self.vm.pc), error, outcome)
        self._options.on_warning(self._stats.failures[-1])
