"""The back end that compiles units to native code."""

from __future__ import annotations

import ctypes
import sys

from translator.backend import Backend, BackendUnavailableError, Code
from translator.ir.facts import held_by

try:
    from translator.native.llvm import toolchain
except (ImportError, OSError) as error:
    raise BackendUnavailableError(f"llvmlite cannot be loaded: {error}") from error

from translator.native.areas import map_areas, stack_capacity, usable_memory
from translator.native.bridge import Bridge
from translator.native.coroutine import SWITCHES, Coroutine, NativeCode
from translator.native.linker import Linker
from translator.native.llvm.lowering.function import STACK_LIMIT, UnitModule
from translator.native.llvm.lowering.unit import lower_unit
from translator.native.tables import Tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from interp.machine.state import Machine
    from translator.ir.graph import Unit

STAGES = ("llvm", "llvm-opt", "asm")


class LLVMBackend(Backend):
    name = "llvm"

    on_ir: Callable[[str], None] | None = None
    """Called with each unit's LLVM IR as it is made."""

    def __init__(self, vm: Machine[Any], cache: bool = True) -> None:
        super().__init__(vm)
        if sys.platform != "linux" or sys.maxsize < 1 << 32:
            raise BackendUnavailableError("native code needs 64-bit Linux")
        memory = usable_memory(vm.limits.memory)
        try:
            areas = map_areas(memory, vm.max_depth)
        except OSError as error:
            raise BackendUnavailableError(f"cannot reserve address space: {error}") from error
        self._capacity = stack_capacity(memory)
        self._tables = Tables()
        self._linker = Linker(areas, cache)
        cell = held_by(vm.program.dialect.cell)
        self.bridge = Bridge(self._linker, self._tables, cell, vm.limits.memory)
        self._coroutine: Coroutine | None = None

    def compile(self, unit: Unit) -> Code:
        module = self._lower(unit)
        source, effort = toolchain.source_of(module), toolchain.effort_for(module)
        if self.on_ir is not None:
            self.on_ir(self.show(unit, "llvm"))
        code, cached = self._linker.object_file(source, effort)

        own = {*module.texts.values(), *module.buffers.values()}
        needed = [*SWITCHES, *(symbol for symbol in module.imports if symbol not in own)]
        self._linker.require(needed + ["allocator.find_run"] * bool(module.texts))
        self.bridge.publish_functions(with_names="function.name" in module.imports)
        exports = [module.functions[unit.root].name, STACK_LIMIT]
        library = self._linker.link(code, module.imports, exports, self._addresses(module))

        if self._coroutine is None:
            self._coroutine = Coroutine(self.vm, self._linker, self.bridge)
        compiled = NativeCode(self._coroutine, unit, module, library, len(code))
        compiled.cached = cached
        return compiled

    def show(self, unit: Unit, stage: str) -> str:
        if stage not in STAGES:
            raise ValueError(f"native code has no stage {stage!r}: choose from {', '.join(STAGES)}")
        module = self._lower(unit, unroll=stage != "llvm")  # unrolling counts as optimising
        return toolchain.listing(toolchain.source_of(module), toolchain.effort_for(module), stage)

    def interrupt(self) -> None:
        if self._coroutine is not None:
            self._coroutine.interrupt()

    def _lower(self, unit: Unit, unroll: bool = True) -> UnitModule:
        return lower_unit(unit, self._tables, self.bridge.cell, self._capacity, unroll)

    def _addresses(self, module: UnitModule) -> dict[str, int]:
        """Where a unit's text constants and memories are."""
        addresses = {symbol: self.bridge.constant(text) for text, symbol in module.texts.items()}
        for (name, attribute), symbol in module.buffers.items():
            buffer = getattr(self.vm.memories[name], attribute)
            addresses[symbol] = ctypes.addressof((ctypes.c_char * 0).from_buffer(buffer))
        return addresses
