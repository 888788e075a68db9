"""Decides what LLVM compiles next, from the baseline's counters, and puts the result in place.

Without a threshold, compiling is done on another thread, and the choice is the code that is
losing the most time. With one, a block is compiled on the spot when its count gets there.
"""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING

from translator.ir.graph import Unit
from translator.native.baseline.profile import NativeProfile
from translator.native.machine import NEVER, NativeMachine
from translator.specialise import exits
from translator.specialise.exits import Exit
from translator.specialise.planning.plan import Plan
from translator.tiers.background import CancelledError, Job

if TYPE_CHECKING:
    from translator.native.baseline.blocks import Baseline, Head
    from translator.native.llvm.backend import CompiledUnit
    from translator.tiers.options import Options
    from translator.tiers.units import Units


FIRST_HOT = 30_000
"""Arrivals at one block before LLVM is loaded."""
HOT = 100_000
"""Arrivals at a block for it to be worth a unit. It has then run for a tenth as long as compiling
it will take, which is not free even on another thread: the two may share a core."""
HOT_RATE, SURELY_HOT = 2_000_000, 2_000_000
"""Arrivals for each second of the run so far, up to the count that has paid for a unit already.
A program that spreads its time over much code gains less from each unit than compiling takes."""
UNIT_STEP, MOST_GAIN = 0.5e-9, 100
"""Seconds for an instruction in a unit. The counts above are for a baseline that takes twice that,
as on a simple processor. With dynamic values it can take ten times. A unit then saves more on each
step, and there is less to lose by slowing the baseline down, so the counts fall with the square."""
SHORTEST_MEASURE = 0.05
HAND_OVER = 4
"""Going from one unit to another loses as much time as this many instructions of the baseline."""
HOT_HAND_OVER = 2_000_000
"""Hand-overs on one edge, some ten milliseconds' worth, for it to be worth merging two units."""
COMPILER_BYTES, UNIT_BYTES = 128 << 20, 48 << 20
"""The most memory that loading LLVM, and compiling a unit, are excused from the guest's budget."""


class Optimiser:
    def __init__(
        self, units: Units, options: Options, baseline: Baseline, native: NativeMachine
    ) -> None:
        self._units = units
        self._options = options
        self._baseline = baseline
        self._native = native
        self._profile = NativeProfile(baseline, native)
        self._job: Job | None = None
        self._plan: Plan | None = None
        """What the job is compiling, or None if it is loading the compiler."""
        self._is_loaded = False
        self._settled: dict[tuple[Exit, int], int] = {}
        self._counters: dict[Plan, int] = {}
        self._next_search = 0.0
        self._started = perf_counter()
        self._gain = 1.0
        self._measured = 0, 0, 0.0
        """When the gain was last looked at: visits to units, steps of the baseline, and seconds."""
        native.trigger = FIRST_HOT if options.threshold is None else max(options.threshold, 1)
        native.clear_interrupt()

    def hold(self) -> None:
        """The guest's thread has work to do in Python, so the other is not to compete for it."""
        if self._job is not None:
            self._job.is_held = True

    def release(self) -> None:
        if self._job is not None:
            self._job.is_held = False

    def warm_up(self) -> None:
        """An import holds the GIL for long stretches, even on another thread."""
        with self._units.stats.timing("loading"):
            _load_compiler(lambda: None)

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
            self._options.watchdog.settle_up()

    def note_new(self, address: int) -> None:
        """The guest has jumped to an address that has no code."""
        if self._options.threshold == 0:
            self._units.vm.pc = address
            if plan := self._units.plan_blindly(self._profile):
                plan.heights[address] = (self._native.height(),) * 2
                self._compile_now(plan)

    def look(self, head: Head | None) -> None:
        """Called when a head's count reaches the trigger, and after each interrupt."""
        state, threshold = self._native.signed, self._options.threshold
        if threshold is None:
            self._work_in_background(is_hot=head is not None and state[head.counters] >= FIRST_HOT)
        elif head is not None and state[head.counters] >= self._native.trigger:
            weight = state[head.counters]
            plan = self._plan_for(head, weight)
            state[head.counters] = 0 if plan else -NEVER
            head.before += weight - state[head.counters]
            if plan:
                self._compile_now(plan)

    # Choosing.

    def _plan_for(self, head: Head, weight: int) -> Plan | None:
        units, address = self._units, head.address
        into = self._native.table.into.get(address, ()) if head.is_restart else ()
        left = [exit for exit in into if exit.action == exits.RESTART]
        if left:  # whichever guard it was, guess nothing here next time
            units.mistaken.add(address)
        return units.plan(self._profile, address, weight, units.live_owners(left))

    def _measure_gain(self) -> None:
        """Over the latest stretch in which only the baseline ran."""
        state, seconds = self._native.state, self._units.stats.seconds["baseline"]
        if seconds - self._measured[2] < SHORTEST_MEASURE:
            return
        visits = self._native.coroutine.polls + sum(state[it] for it in self._counters.values())
        steps = sum(state[it.counters] * it.length for it in self._baseline.heads)
        before, self._measured = self._measured, (visits, steps, seconds)
        if visits == before[0] and steps > before[1]:
            slowness = (seconds - before[2]) / (UNIT_STEP * (steps - before[1]))
            self._gain = min(max(slowness - 1, 1) ** 2, MOST_GAIN)

    def _choose(self) -> Plan | None:
        state, table, units = self._native.state, self._native.table, self._units
        self._measure_gain()
        hot = min(max(HOT_RATE * (perf_counter() - self._started), HOT), SURELY_HOT) / self._gain
        heads = [it for it in self._baseline.heads if state[it.counters] - it.settled >= hot]
        edges = [
            (exit, target)
            for listed in table.out_of.values()
            for exit, target in listed
            if exit.action == exits.JUMP and exit.owner in units.records and target in units.entries
            if table.count(exit, target) - self._settled.get((exit, target), 0) >= HOT_HAND_OVER
        ]
        losses: list[tuple[int, Head | tuple[Exit, int]]] = [
            *(((state[it.counters] - it.settled) * it.length, it) for it in heads),
            *(((table.count(*it) - self._settled.get(it, 0)) * HAND_OVER, it) for it in edges),
        ]
        for _, place in sorted(losses, key=lambda pair: -pair[0]):
            if isinstance(place, tuple):
                count = self._settled[place] = table.count(*place)
                plan = self._plan_merge(*place, count)
            else:
                place.settled = state[place.counters]
                plan = self._plan_for(place, place.settled)
            if plan is not None:
                return plan
        return None

    def _plan_merge(self, exit: Exit, target: int, count: int) -> Plan | None:
        assert isinstance(exit.owner, Plan)
        units = self._units
        both = {exit.owner: None, units.entries[target]: None}
        if any(units.records[plan].discarded for plan in both):
            return None
        if sum(len(plan.forms) for plan in both) > units.bounds.largest:
            return None
        return units.plan(self._profile, target, count, both)

    # Compiling.

    def _work_in_background(self, is_hot: bool) -> None:
        job, native = self._job, self._native
        if job is not None and job.is_done:
            self._job = None
            self._options.watchdog.settle_up()
            self._finish(job, self._plan)
        if self._job is not None or perf_counter() < self._next_search:
            return
        if self._options.pace.has_slack():
            native.trigger = NEVER  # the interrupts will do from now on
            native.clear_interrupt()
            return
        if not self._is_loaded:
            if is_hot or any(native.state[it.counters] >= FIRST_HOT for it in self._baseline.heads):
                native.trigger, self._is_loaded = NEVER, True
                native.clear_interrupt()
                self._start(None, _load_compiler, COMPILER_BYTES)
            return
        started = perf_counter()
        if plan := self._choose():
            self._start(plan, lambda pause: self._compile(plan, pause), UNIT_BYTES)
        else:  # a large program has many counters, and reading them must not become its main cost
            self._next_search = started + 50 * (perf_counter() - started)

    def _start(
        self, plan: Plan | None, work: Callable[[Callable[[], None]], object], excused: int
    ) -> None:
        self._options.watchdog.lend(excused)
        self._plan, self._job = plan, Job(work, self._native.interrupt)

    def _finish(self, job: Job, plan: Plan | None) -> None:
        self._units.stats.add_time("loading" if plan is None else "optimising", job.seconds)
        if isinstance(job.error, CancelledError):
            return
        if job.error is not None:
            address = self._units.vm.program.entry if plan is None else plan.entries[0]
            self._next_search = float("inf") if plan is None else 0.0
            self._units.note_failure(job.error, address, "it stays in the baseline")
        elif plan is not None:
            assert isinstance(job.result, tuple)
            unit, compiled = job.result
            self._install(plan, unit, compiled, job.seconds)

    def _compile_now(self, plan: Plan) -> None:
        started = perf_counter()
        try:
            with self._units.stats.timing("optimising"):
                result = self._options.watchdog.excuse(lambda: self._compile(plan, lambda: None))
        except Exception as error:
            self._units.note_failure(error, plan.entries[0], "it stays in the baseline")
        else:
            self._install(plan, *result, perf_counter() - started)

    def _compile(self, plan: Plan, pause: Callable[[], None]) -> tuple[Unit, CompiledUnit]:
        from translator.native.llvm.backend import CompiledUnit
        from translator.specialise.translation import Translation

        unit = Translation(plan, self._units.exits, pause).unit
        return unit, CompiledUnit(unit, self._native.homes, self._options.cache, pause)

    def _install(self, plan: Plan, unit: Unit, compiled: CompiledUnit, seconds: float) -> None:
        units, native = self._units, self._native
        if not units.is_valid(plan):
            return
        if self._options.on_llvm_ir is not None:
            from translator.native.llvm.backend import show_unit

            self._options.on_llvm_ir(show_unit(unit, native.homes, "llvm"))
        root, self._counters[plan] = compiled.link(native)
        for address in units.abandon(plan):
            self._baseline.take_back(address)
        record = units.add(plan, unit, "llvm", units.stats.interpreted_by(units.vm))
        record.seconds, record.cached = seconds, compiled.cached
        if observer := units.stats.observer:
            observer.linked(plan, unit, record, compiled, root)
        for address in plan.entries:
            self._baseline.hand_to(address, root)
        for address in plan.forms:
            for head in self._baseline.heads_at.get(address, ()):
                self._settle(head)

    def _settle(self, head: Head) -> None:
        """Its arrivals so far are no reason to compile anything more."""
        state = self._native.signed
        if self._options.threshold is None:
            head.settled = state[head.counters]
        else:
            head.before, state[head.counters] = head.before + state[head.counters], 0

    def report(self) -> None:
        for plan, counter in self._counters.items():
            self._units.records[plan].entries = self._native.state[counter]


def _load_compiler(pause: Callable[[], None]) -> None:
    """This comes before the first plan, whose profile ripens in the meantime."""
    import translator.native.llvm.backend
    import translator.specialise.planning.planner
    import translator.specialise.translation  # noqa: F401
