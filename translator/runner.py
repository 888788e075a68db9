"""The Python API for running a program."""

from __future__ import annotations

from interp.interpreter import execute, interpret
from interp.machine.console import Console
from interp.machine.faults import Fault, Stop
from interp.machine.limits import Limits
from translator.backend import Backend
from translator.cpython import versions
from translator.native.lock import release_abandoned_lock
from translator.tiers.stats import Stats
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
    from translator.ir.graph import Unit
    from translator.tiers.compiler import Compiler

ENGINES = ("interp", "auto", "llvm", "cpython")
STAGES = ("llvm", "llvm-opt", "asm", "cpython", "ir", "cfg")


class JitWarning(RuntimeWarning):
    """Some code could not be compiled, and runs in a lower tier."""


def _warn(message: str) -> None:
    import warnings

    warnings.warn(message, JitWarning, stacklevel=2)


class Runner:
    """One machine, with an engine to run it and the code that has been compiled for it.

    `engine` is "interp", "llvm", "cpython", or "auto": CPython for warm code and LLVM for hot.
    `threshold` is the number of calls or back edges before compiling; by default, that depends on
    what compiling would cost. With `strict`, a failure to compile is raised rather than warned of.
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
    ) -> None:
        if engine not in ENGINES:
            raise ValueError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
        if threshold is not None and threshold < 0:
            raise ValueError(f"the threshold must be zero or more, not {threshold}")
        vm = program.dialect.machine(program, limits, Console(stdin, stdout))
        self.machine: Machine[Any] = vm
        self._stats = stats = Stats()
        backends = _Backends(vm, cache, on_llvm_ir)
        if engine == "cpython":
            backends.cpython()  # say at once if it cannot work here
        tiers = {"auto": [backends.llvm, backends.cpython], "llvm": [backends.llvm]}

        def make_compiler() -> Compiler:
            from translator.tiers.compiler import Compiler

            return Compiler(vm, tiers.get(engine, [backends.cpython]), stats, on_warning, strict)

        self._watchdog = Watchdog(vm, backends.interrupt)
        self._tiering = None
        if engine != "interp":
            warm = engine == "auto" and not versions.why_unavailable()
            self._tiering = Tiering(vm, threshold, make_compiler, self._watchdog, warm)

    def run(self) -> Machine[Any]:
        """Run to the end, and give the machine. Raises Fault or BudgetExceeded if it ends early."""
        self._execute(self._tiering.run if self._tiering else interpret)
        return self.machine

    def call(self, name: str, *arguments: Value) -> Value:
        """Call a guest function, and give what it left on top of the stack, or None.

        Compiled code, globals, registers and memory are kept from call to call, and each has the
        whole of the step and time budgets. The stack is cut back afterwards, even after a fault.
        """
        vm = self.machine
        pc, base, size, depth = vm.pc, vm.base, vm.size, vm.depth
        results: list[Value] = []

        def engine(vm: Machine[Any]) -> None:
            vm.pc = -1  # the return address; it is never run
            vm.program.enter(vm, name, arguments)
            if vm.depth == depth:
                raise TypeError(f"{vm.program.dialect.name}'s call instruction makes no frame")
            if self._tiering:
                self._tiering.run(vm, until_depth=depth)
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
        return results[0]

    def _execute(self, engine: Callable[[Machine[Any]], None]) -> None:
        self.machine.steps_before = self.machine.steps
        try:
            execute(self.machine, lambda vm: self._watchdog.watch(lambda: engine(vm)))
        finally:
            release_abandoned_lock()

    @property
    def stats(self) -> Stats:
        compiled = self._tiering.compiled_steps if self._tiering else 0
        self._stats.interpreted_steps = self.machine.steps - compiled
        return self._stats

    def dump(self, stage: str = "llvm", chunk: str | None = None) -> str:
        """Generated code for the whole program, or the function `chunk`, without running it."""
        if stage not in STAGES:
            raise ValueError(f"unknown stage {stage!r}: choose from {', '.join(STAGES)}")
        backends, unit = self._translate(chunk)
        if stage in ("ir", "cfg"):
            from translator.ir.printer import format_graph, format_unit

            return format_unit(unit) if stage == "ir" else format_graph(unit)
        return (backends.cpython() if stage == "cpython" else backends.llvm()).show(unit, stage)

    def code_objects(self, chunk: str | None = None) -> dict[str, CodeType]:
        """What the CPython back end makes of the program, by function name."""
        from translator.cpython.backend import CPythonBackend

        backends, unit = self._translate(chunk)
        return CPythonBackend(backends.vm).code_objects(unit)

    def _translate(self, chunk: str | None) -> tuple[_Backends, Unit]:
        from translator.dump import translate_program

        program = self.machine.program
        vm = program.dialect.machine(program, self.machine.limits, self.machine.console)
        return _Backends(vm, False, None), translate_program(vm, chunk).unit


class _Backends:
    """A machine's back ends, each loaded and made when it is first wanted."""

    def __init__(self, vm: Machine[Any], cache: bool, on_ir: Callable[[str], None] | None) -> None:
        self.vm = vm
        self._cache = cache
        self._on_ir = on_ir
        self._llvm: Backend | None = None
        self._cpython: Backend | None = None

    def llvm(self) -> Backend:
        if self._llvm is None:
            from translator.native.llvm.backend import LLVMBackend

            self._llvm = backend = LLVMBackend(self.vm, self._cache)
            backend.on_ir = self._on_ir
        return self._llvm

    def cpython(self) -> Backend:
        if self._cpython is None:
            from translator.cpython.backend import CPythonBackend

            self._cpython = CPythonBackend(self.vm)
        return self._cpython

    def interrupt(self) -> None:
        if self._llvm is not None:
            self._llvm.interrupt()
