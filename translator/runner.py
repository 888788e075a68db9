"""The Python API for running a program."""

from __future__ import annotations

from interp.heap.conversion import from_python, to_python
from interp.interpreter import execute, interpret
from interp.machine.cells import Dynamic
from interp.machine.console import Console
from interp.machine.faults import Fault, Stop
from interp.machine.limits import Limits
from translator.backend import BackendUnavailableError
from translator.cpython import versions
from translator.native.lock import release_abandoned_lock
from translator.tiers.stats import Stats
from translator.tiers.tier import Options
from translator.tiers.tiering import Tiering
from translator.tiers.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType
    from typing import Any, BinaryIO

    from interp.code.program import Program
    from interp.machine.state import Machine
    from interp.machine.values import Value
    from translator.specialise.planner import Bounds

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
        stdin: BinaryIO | None = None,
        stdout: BinaryIO | None = None,
        cache: bool = True,
        strict: bool = False,
        on_warning: Callable[[str], None] = _warn,
        on_llvm_ir: Callable[[str], None] | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        if engine not in ENGINES:
            raise ValueError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
        if threshold is not None and threshold < 0:
            raise ValueError(f"the threshold must be zero or more, not {threshold}")
        vm = program.dialect.machine(program, limits, Console(stdin, stdout))
        self.machine: Machine[Any] = vm
        self._stats = stats = Stats()
        if engine == "cpython" and (reason := versions.why_unavailable()):
            raise BackendUnavailableError(reason)
        self._watchdog = Watchdog(vm, self._interrupt)
        options = Options(self._watchdog, threshold, cache, strict, on_warning, on_llvm_ir, bounds)
        self._tiering = None if engine == "interp" else Tiering(vm, engine, options, stats)

    def _interrupt(self) -> None:
        if self._tiering and (tier := self._tiering.tier):
            tier.interrupt()

    def run(self) -> Machine[Any]:
        """Run to the end, and give the machine. Raises Fault or BudgetExceeded if it ends early."""
        self._execute(self._tiering.run if self._tiering else interpret)
        return self.machine

    def call(self, name: str, *arguments: object) -> Any:
        """Call a guest function, and give what it left on top of the stack, or None.

        Compiled code, globals, registers and memory are kept from call to call, and each has the
        whole of the step and time budgets. The stack is cut back afterwards, even after a fault.
        """
        vm = self.machine
        pc, base, size, depth = vm.pc, vm.base, vm.size, vm.depth
        is_dynamic = isinstance(vm.program.dialect.cell, Dynamic)
        results: list[Value] = []

        def engine(vm: Machine[Any]) -> None:
            vm.pc = -1  # the return address; it is never run
            vm.program.enter(vm, name, [from_python(each, is_dynamic) for each in arguments])
            if vm.depth == depth:
                raise TypeError(f"{vm.program.dialect.name}'s call instruction makes no frame")
            if self._tiering:
                self._tiering.run(vm, last_depth=depth + 1)
            else:
                interpret(vm, lambda address: vm.depth <= depth)
            results.append(vm.peek() if vm.size > size else None)

        try:
            self._execute(engine)
        except Stop as stop:
            stop.trace = stop.trace[: max(len(stop.trace) - depth - 1, 0)]
            raise
        finally:
            del vm.frames[depth:], vm.stack[size:]
            vm.pc, vm.base = pc, base
        if not results:
            raise Fault(f"the program ended before {name} returned")
        return to_python(results[0])

    def _execute(self, engine: Callable[[Machine[Any]], None]) -> None:
        self.machine.steps_before = self.machine.steps
        try:
            with self._stats.timing("interpreter"):
                execute(self.machine, lambda vm: self._watchdog.watch(lambda: engine(vm)))
        finally:
            release_abandoned_lock()

    @property
    def stats(self) -> Stats:
        if self._tiering and self._tiering.tier:
            self._tiering.tier.report()
        self._stats.interpreted_steps = self.machine.steps - self._stats.compiled_steps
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

    def _new_machine(self) -> Machine[Any]:
        program = self.machine.program
        return program.dialect.machine(program, self.machine.limits, self.machine.console)
