"""The Python API for running a program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import CodeType

from interp import hints
from interp.code.program import Program
from interp.heap.conversion import from_python, to_python
from interp.interpreter import explain, interpret
from interp.machine.cells import Dynamic
from interp.machine.console import Console
from interp.machine.control import UNLIMITED, Paused
from interp.machine.edits import Edits
from interp.machine.faults import Fault, OutOfMemory, OutOfTime, Stop
from interp.machine.limits import Limits
from interp.machine.state import Halted, Machine
from interp.snapshots.snapshot import Snapshot
from translator.backend import BackendUnavailableError
from translator.cpython import versions
from translator.native.lock import release_abandoned_lock
from translator.stats import Stats
from translator.tiers.options import Options
from translator.tiers.tiering import Tiering
from translator.tiers.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from translator.specialise.planning.planner import Bounds
else:
    Bounds = tuple  # for `get_type_hints`; its own module would load the specialiser

ENGINES = ("interp", "auto", "llvm", "cpython", "baseline")
STAGES = ("llvm", "llvm-opt", "asm", "cpython", "ir", "cfg", "baseline")


class JitWarning(RuntimeWarning):
    """Some code could not be compiled, and runs in a lower tier."""


def _warn(message: str) -> None:
    import warnings

    warnings.warn(message, JitWarning, stacklevel=2)


class Runner:
    """One machine, with an engine to run it and the code that has been compiled for it.

    `engine` is "interp", "baseline", "llvm" (the baseline, with LLVM for hot code), "cpython", or
    "auto": as "llvm" where there is native code, and otherwise as "cpython". With a `threshold`, a
    place is compiled on the spot once it has been jumped to so often. With `strict`, a failure to
    compile is raised rather than warned of. `bounds` is for tests of the compiler itself.
    """

    def __init__(
        self,
        program: Program,
        *,
        engine: str = "auto",
        threshold: int | None = None,
        limits: Limits | None = None,
        stdin: hints.BinaryIO | hints.TextIO | None = None,
        stdout: hints.BinaryIO | hints.TextIO | None = None,
        stderr: hints.BinaryIO | hints.TextIO | None = None,
        arguments: Sequence[str] = (),
        cache: bool = True,
        strict: bool = False,
        on_warning: Callable[[str], None] = _warn,
        on_llvm_ir: Callable[[str], None] | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        if not isinstance(program, Program):
            raise TypeError(f"a Runner takes what `load` gives, not a {type(program).__name__}")
        if not (limits is None or isinstance(limits, Limits)):
            raise TypeError(f"the limits are a Limits, such as Limits(steps=1000), not {limits!r}")
        if engine not in ENGINES:
            raise ValueError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
        if threshold is not None and threshold < 0:
            raise ValueError(f"the threshold must be zero or more, not {threshold}")
        vm = self._machine_for(program, limits, Console(stdin, stdout, stderr, arguments))
        self.machine: Machine[hints.Any] = vm
        self.status: int | None = None
        """The guest's exit status, or None until it has ended."""
        self.breakpoints: set[int] = set()
        """`advance` stops before the instruction at any of these addresses."""
        self.watchpoints: set[hints.Watchpoint] = set()
        """`advance` stops after an instruction that changes any of these places."""
        self.stopped_by: str | None = None
        """Why `advance` last returned: "end", "watchpoint", "breakpoint", "pause" or "steps"."""
        self.changed: list[hints.Watchpoint] = []
        """The watchpoints that stopped it."""
        self._control = Machine.control(vm)
        self._edits = Edits(vm)
        self._stopped_at: int | None = None
        """`vm.pc` when `advance` last returned, or the program ended."""
        self._is_running = False
        self._cut_by = ""
        """What stopped the guest at no particular point, if anything has."""
        self._saver: hints.Saver | None = None
        self._is_dynamic = isinstance(program.dialect.cell, Dynamic)
        self._stats = stats = Stats()
        if engine == "cpython" and (reason := versions.why_unavailable()):
            raise BackendUnavailableError(reason)
        self._watchdog = Watchdog(vm, self._interrupt)
        options = Options(self._watchdog, threshold, cache, strict, on_warning, on_llvm_ir, bounds)
        self._tiering = None if engine == "interp" else Tiering(vm, engine, options, stats)

    def _machine_for(
        self, program: Program, limits: Limits | None, console: Console
    ) -> Machine[hints.Any]:
        return program.dialect.machine(program, limits, console)

    def _interrupt(self) -> None:
        if self._tiering and (tier := self._tiering.tier):
            tier.interrupt()

    def run(self) -> Machine[hints.Any]:
        """Run to the end, and give the machine. Raises Fault or BudgetExceeded if it ends early."""
        if self._is_running:
            self._refuse("run")
        self._edits.check()
        self._cut_by = ""
        self._go_on()
        return self.machine

    def advance(self, steps: int | None = None) -> bool:
        """Run until a pause, a breakpoint, a watchpoint, that many steps or the end.

        Says whether there is more to run. `stopped_by` has the reason.
        """
        vm, control = self.machine, self._control
        if self._is_running or self._cut_by:
            self._refuse("advance")
        if steps is not None and (type(steps) is not int or steps < 0):
            raise ValueError(f"the steps must be None or an integer, zero or more, not {steps!r}")
        self._edits.check()
        is_unmoved, self.changed = vm.pc == self._stopped_at, []
        if is_unmoved and self.status is not None:
            self.stopped_by = "end"
            return False
        if self.breakpoints != control.breakpoints:
            self._set_breakpoints()
        if self.watchpoints or control.watch or not control.counts_steps:
            self._set_watchpoints()
        try:
            control.may_stop, control.is_paused = True, False
            control.last_step = UNLIMITED if steps is None else vm.steps + steps
            control.passing = vm.steps if is_unmoved else -1
            self._go_on()
        finally:
            control.may_stop, control.last_step = False, UNLIMITED
        if control.watch:
            self.changed = control.watch.changes()
        if self.status is None:
            self._stopped_at = vm.pc
            self.stopped_by = self._reason()
        return self.status is None

    def warm_up(self) -> None:
        """Compile now what `advance` would otherwise stop for, as the guest reached it."""
        if self._is_running:
            self._refuse("warm_up")
        self._set_breakpoints()
        self._set_watchpoints()
        if self._tiering:
            self._tiering.may_be_stale = True
            self._tiering.warm_up()

    def _reason(self) -> str:
        if self.changed:
            return "watchpoint"
        if self.machine.pc in self._control.breakpoints:
            return "breakpoint"
        return "pause" if self._control.is_paused else "steps"

    def _set_breakpoints(self) -> None:
        control, wanted = self._control, frozenset(self.breakpoints)
        for address in wanted:
            if not isinstance(address, int):
                raise TypeError(f"a breakpoint is an address, not {address!r}: see program.labels")
        for address in wanted - control.breakpoints:
            self.machine.decoded.pop(address, None)
            if self._tiering:
                self._tiering.withdraw(address)
        control.breakpoints = wanted

    def _set_watchpoints(self) -> None:
        """Compiled code has the tests for them, and for the end of a slice, built in."""
        control = self._control
        is_same = self.watchpoints == (control.watch.watchpoints if control.watch else set())
        if not is_same:
            from interp.machine.watchpoints import Watch

            control.watch = Watch(self.machine, self.watchpoints) if self.watchpoints else None
        if self._tiering and not (is_same and control.counts_steps):
            self._tiering.start_afresh(
                "steps are now counted" if is_same else "watchpoints changed"
            )
        control.counts_steps = True
        if control.watch:
            control.watch.begin()

    def _go_on(self) -> None:
        """A step budget lasts from slice to slice, until the program ends or something stops it."""
        vm, self.status, self.stopped_by = self.machine, None, None
        try:
            self._execute(self._to_the_end)
        except Paused:
            return
        except Halted:
            self._note_end()
        except BaseException as error:
            vm.steps_before = vm.steps
            if isinstance(error, (OutOfTime, OutOfMemory, KeyboardInterrupt)):
                self._cut_by = type(error).__name__
            raise
        vm.steps_before = vm.steps

    def _to_the_end(self) -> None:
        if self._tiering is None:
            interpret(self.machine)
        elif self._control.may_stop:
            self._tiering.run_slice()
        else:
            self._tiering.run(self.machine)

    def _note_end(self) -> None:
        self.status, self._control.status = self._control.status, 0
        self.stopped_by, self._stopped_at = "end", self.machine.pc

    def call(self, name: str, *arguments: object) -> hints.Any:
        """Call a guest function, and give what it left on top of the stack, or None.

        Compiled code, globals, registers and memory are kept from call to call, and each has the
        whole of the step and time budgets. The stack is cut back afterwards, even after a fault.
        A host function may call too, within the budgets of the run that it is part of.
        """
        vm, control, is_nested = self.machine, self._control, self._is_running
        if not is_nested:
            self._edits.check()
        pc, base, size, depth = vm.pc, vm.base, len(vm.stack), len(vm.frames)
        stops = control.may_stop, control.last_step, control.countdown
        spent = vm.steps - vm.steps_before

        def engine() -> object:
            vm.pc = -1  # the return address; it is never run
            vm.program.enter(vm, name, [from_python(each, self._is_dynamic) for each in arguments])
            if len(vm.frames) == depth:
                raise TypeError(f"{vm.program.dialect.name}'s call instruction makes no frame")
            if self._tiering:
                self._tiering.run_call(depth + 1)
            else:
                interpret(vm, lambda address: len(vm.frames) <= depth)
            return vm.stack[-1] if len(vm.stack) > size else None

        try:
            control.may_stop, control.last_step = False, UNLIMITED
            if not is_nested:
                vm.steps_before = vm.steps
            return to_python(self._execute(engine))
        except Halted:
            self._note_end()
            self._stopped_at = pc
            raise Fault(f"the program ended before {name} returned") from None
        except Stop as stop:
            stop.trace = stop.trace[: max(len(stop.trace) - depth - 1, 0)]
            raise
        finally:
            del vm.frames[depth:], vm.stack[size:]
            vm.pc, vm.base = pc, base
            control.may_stop, control.last_step, control.countdown = stops
            if is_nested:
                control.alert()  # steps have been taken, and code may have been discarded
            else:
                vm.steps_before = vm.steps - spent
                if self._tiering and self._tiering.tier:
                    self._tiering.tier.rest()

    def _execute(self, engine: Callable[[], object]) -> hints.Any:
        """Whatever stops it, the output so far is written."""
        vm, is_nested = self.machine, self._is_running
        if self._tiering and not is_nested:
            self._tiering.may_be_stale = True
        if vm.code_memory is not None and vm.code_memory.shadow:
            vm.code_memory.shadow.compare()
        try:
            self._is_running = True
            with self._stats.timing("interpreter"):
                return self._watchdog.watch(engine)
        except Paused:
            raise
        except BaseException as error:
            release_abandoned_lock()
            if isinstance(error, Stop):
                explain(error, vm)
            raise
        finally:
            self._is_running = is_nested
            self._edits.begin()
            if vm.console.pending:
                vm.console.flush()

    def _refuse(self, method: str) -> None:
        if self._is_running:
            raise RuntimeError(
                f"`{method}` cannot be used while the guest is in the middle of an instruction: "
                "call `runner.machine.pause()`, and use it once `advance` has returned"
            )
        raise RuntimeError(
            f"`{method}` needs the machine between two instructions, but {self._cut_by} stopped it "
            "in the middle of one: restore a snapshot, or make a new Runner"
        )

    def snapshot(self) -> Snapshot:
        """The whole machine, which `restore` puts back, on any engine. Its streams are no part."""
        if self._is_running or self._cut_by:
            self._refuse("snapshot")
        self._edits.check()
        return self._get_saver().save(self.status, self.machine.pc == self._stopped_at)

    def restore(self, saved: Snapshot) -> None:
        """Compiled code that is still right is kept. Raises SnapshotError, having done nothing."""
        if self._is_running:
            self._refuse("restore")
        steps = self.machine.steps
        self.status, has_arrived = self._get_saver().restore(saved)
        self._control.rewound += steps - self.machine.steps
        if self._tiering:
            self._tiering.rewind(steps - self.machine.steps)
        self._stopped_at = self.machine.pc if has_arrived else None
        self.stopped_by, self.changed, self._cut_by = None, [], ""

    def __reduce__(self) -> hints.NoReturn:
        raise TypeError("a Runner cannot be copied: restore its `snapshot()` in a new one")

    def _get_saver(self) -> hints.Saver:
        if self._saver is None:
            from interp.snapshots.saver import Saver

            self._saver = Saver(self.machine)
        return self._saver

    @property
    def stats(self) -> Stats:
        if self._tiering and self._tiering.tier:
            self._tiering.tier.report()
        self._stats.interpreted_steps = self._stats.interpreted_by(self.machine)
        return self._stats

    def dump(self, stage: str = "llvm", chunk: str | None = None) -> str:
        """Generated code for the whole program, or the function `chunk`, without running it."""
        if stage not in STAGES:
            raise ValueError(f"unknown stage {stage!r}: choose from {', '.join(STAGES)}")
        from translator.dump import show

        return show(self._new_machine(), stage, chunk)

    def code_objects(self, chunk: str | None = None) -> dict[str, CodeType]:
        """What the CPython back end makes of the program, by function name."""
        from translator.cpython.backend import CPythonBackend
        from translator.dump import translate_program

        vm = self._new_machine()
        return CPythonBackend(vm).code_objects(translate_program(vm, chunk, for_cpython=True))

    def _new_machine(self) -> Machine[hints.Any]:
        program = self.machine.program
        return program.dialect.machine(program, self.machine.limits, self.machine.console)
