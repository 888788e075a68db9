"""Takes hot code through the lifter, the passes and a back end, and runs the result."""

from __future__ import annotations

import time

from interp.machine.faults import Stop
from interp.machine.values import UNSET
from translator.backend import Backend, BackendUnavailableError, Code
from translator.ir.ops import CallPython
from translator.ir.variables import (
    BASE,
    EXIT,
    EXIT_ARGS,
    STEPS,
    GlobalVariable,
    RegisterVariable,
)
from translator.ir.verifier import verify_unit
from translator.lift import Lifter
from translator.specialise import Translation
from translator.specialise.code import GuestCode
from translator.specialise.exits import Exit
from translator.specialise.root import Assumptions
from translator.tiers.heat import Profile
from translator.tiers.stats import Compilation, Stats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from interp.machine.state import Machine

SMALL_PROGRAM = 1000
"""Instructions that have run."""


class Entry:
    """A compiled unit, and the way from the interpreter's state into it and back."""

    def __init__(self, translation: Translation, code: Code, record: Compilation) -> None:
        self.translation = translation
        self.code = code
        self.record = record
        self._exit_names: dict[Exit, str] = {}

    def run(self, arguments: list[object]) -> tuple[Exit, list[int]]:
        """Gives the exit that was taken, and the arguments for its action."""
        vm = self.translation.code.vm
        self.record.entries += 1
        saved: dict[Any, Any] = self.code.run(arguments)
        for variable, value in saved.items():
            if isinstance(variable, RegisterVariable):
                vm.registers[variable.bank][variable.number] = value
            elif isinstance(variable, GlobalVariable) and value is not UNSET:
                vm.globals[variable.name] = value
        vm.base = saved[BASE]
        if STEPS in saved:
            vm.steps += self.translation.assumptions.steps_left() - saved[STEPS]
        exit = self.translation.exits[saved[EXIT]]
        exit.taken += 1
        if exit not in self._exit_names:
            self._exit_names[exit] = f"{vm.program.locate(exit.address)}: {exit.reason}"
        name = self._exit_names[exit]
        self.record.exits[name] = self.record.exits.get(name, 0) + 1
        return exit, [saved[variable] for variable in EXIT_ARGS[: exit.arity]]


class Compiler:
    """`tiers` makes the back ends, best first. Each is tried only if those before it fail.

    The last is also the one that makes a warm unit.
    """

    def __init__(
        self,
        vm: Machine[Any],
        tiers: list[Callable[[], Backend]],
        stats: Stats,
        warn: Callable[[str], None],
        strict: bool,
    ) -> None:
        self.vm = vm
        self._lifter = Lifter(vm)
        self._tiers = tiers
        self._stats = stats
        self._warn = warn
        self._strict = strict
        self._assumptions: dict[int, Assumptions] = {}

    def is_current(self) -> bool:
        """Do the handlers still mean what they did when they were lifted? If not, start afresh."""
        current = self._lifter.is_current()
        if not current:
            self._lifter, self._assumptions = Lifter(self.vm), {}
        return current

    def compile(
        self, profile: Profile, limit: int, cold_limit: int, steps: int, until: int | None = None
    ) -> Entry | None:
        """Compile from `vm.pc` for the machine as it is now. None means: interpret.

        With `until` the unit is warm: it leaves when `vm.steps` would pass that.
        """
        code = GuestCode(self.vm, self._lifter, profile, limit, cold_limit)
        try:
            return self._compile(code, steps, until)
        except Stop:
            raise
        except Exception as error:
            self._note_failure(error, "it stays in the interpreter")
            return None
        finally:
            self._note_declined(code)

    def _compile(self, code: GuestCode, steps: int, until: int | None) -> Entry | None:
        started, address = time.perf_counter(), self.vm.pc
        if not self._tiers or code.at(address) is None:
            return None
        if until is None:
            assumptions, tiers = self._assume(address), self._tiers
        else:
            assumptions, tiers = Assumptions(self.vm, self._lifter.cell, until), self._tiers[-1:]
        assumptions.weaken()
        translation = Translation(code, address, assumptions)
        verify_unit(translation.unit)
        backend, compiled = self._generate(translation, tiers)

        unit = translation.unit
        record = Compilation(unit.root.name, self.vm.program.locate(address), backend.name, steps)
        record.functions = [function.name for function in unit.functions]
        record.instructions = len(code.lifted)
        record.cached = compiled.cached
        blocks = [block for function in unit.functions for block in function.blocks]
        called = [op.function for it in blocks for op in it.ops if isinstance(op, CallPython)]
        record.python_calls = sorted({getattr(function, "__name__", "?") for function in called})
        record.seconds = time.perf_counter() - started
        self._stats.compilations.append(record)
        return Entry(translation, compiled, record)

    def _assume(self, address: int) -> Assumptions:
        if address not in self._assumptions:
            assumptions = Assumptions(self.vm, self._lifter.cell)
            # A wrong guess costs a second compilation, so it is made only where that is cheap.
            small = len(self.vm.decoded) <= SMALL_PROGRAM
            assumptions.exact = small and not self.vm.frames and not self._assumptions
            self._assumptions[address] = assumptions
        return self._assumptions[address]

    def _generate(
        self, translation: Translation, tiers: list[Callable[[], Backend]]
    ) -> tuple[Backend, Code]:
        for tier in tiers[:-1]:
            try:
                backend = tier()
                return backend, backend.compile(translation.unit)
            except Stop:
                raise
            except Exception as error:
                self._note_failure(error, "trying the next back end")
                if isinstance(error, BackendUnavailableError):
                    self._tiers.remove(tier)
        backend = tiers[-1]()
        return backend, backend.compile(translation.unit)

    def _note_failure(self, error: Exception, outcome: str) -> None:
        if self._strict:
            raise error
        place = self.vm.program.locate(self.vm.pc)
        failure = f"could not compile {place} ({type(error).__name__}: {error}); {outcome}"
        self._stats.failures.append(failure)
        self._warn(failure)

    def _note_declined(self, code: GuestCode) -> None:
        for decoded, declined in code.declined.values():
            mnemonic = decoded.instruction.mnemonic
            if mnemonic not in self._stats.declined:
                self._stats.declined[mnemonic] = str(declined)
                self._warn(f"{mnemonic} runs in the interpreter: {declined}")
