"""Everything that needs LLVM: units, stencils and the runtime, each to an object file."""

from __future__ import annotations

from translator.native.linking import cache
from translator.native.llvm import toolchain  # first, as it says so if llvmlite is missing

# isort: split
from collections.abc import Callable
from typing import TYPE_CHECKING

from translator.ir.graph import Unit
from translator.native.linking.elf import read_object
from translator.native.linking.processors import this_processor
from translator.native.llvm import routines
from translator.native.llvm.jumps import build_jumps
from translator.native.llvm.lowering.stencil import lower_stencil
from translator.native.llvm.lowering.unit import lower_unit
from translator.native.state.homes import Homes
from translator.optimise.recursion import unroll_recursion

if TYPE_CHECKING:
    from translator.native.machine import NativeMachine


class CompiledUnit:
    """Any thread can make one, but only the guest's can link it."""

    def __init__(
        self, unit: Unit, homes: Homes, use_cache: bool, pause: Callable[[], None] = lambda: None
    ) -> None:
        unit = unroll_recursion(unit)
        module = lower_unit(unit, homes, pause)
        source, effort = toolchain.source_of(module), toolchain.effort_for(module)
        self._unit = unit
        self.root = module.functions[unit.root].name
        self._texts = module.texts
        self._reads_names = "function.name" in module.imports
        pause()
        key = cache.key_for(toolchain.identity(), repr(effort), source)
        found = cache.load(key) if use_cache else None
        self.cached = found is not None
        self.code = found or toolchain.compile_object(source, effort)
        if use_cache and not found:
            cache.store(key, self.code)

    def link(self, machine: NativeMachine) -> tuple[int, int]:
        """Gives the root's address, and the word of `state` that counts its entries."""
        given = {symbol: machine.bridge.constant(text) for text, symbol in self._texts.items()}
        given |= machine.add_sites(self._unit, in_stencil=False)
        entries = machine.new_counters(1)
        given["unit.entries"] = machine.linker.address_of("state") + 8 * entries
        machine.bridge.publish_functions(with_names=self._reads_names)
        machine.coroutine.allow_for(len(self.code))
        return machine.linker.link(self.code, given)[self.root], entries


def compile_stencil(unit: Unit, homes: Homes) -> bytes:
    """LLVM may treat a hole that it can fold as an address after all. Then none is folded."""
    for folds in True, False:
        source = toolchain.source_of(lower_stencil(unit, homes, folds))
        code = toolchain.compile_object(source, toolchain.STENCIL_EFFORT)
        relocations = [each for section in read_object(code)[0] for each in section.relocations]
        kinds = {kind for _, kind, symbol, _ in relocations if symbol.name.startswith("hole.")}
        if kinds <= this_processor().absolute:
            return code
    raise ValueError(f"LLVM gave a hole one of the relocations {sorted(kinds)}")


def compile_runtime(file: str, homes: Homes) -> bytes:
    module = build_jumps(homes) if file == "jumps" else routines.build(file)
    return toolchain.compile_object(toolchain.source_of(module), toolchain.RUNTIME_EFFORT)


def show_unit(unit: Unit, homes: Homes, stage: str) -> str:
    """At the stage "llvm", "llvm-opt" or "asm". Unrolling recursion counts as optimising."""
    module = lower_unit(unit if stage == "llvm" else unroll_recursion(unit), homes, lambda: None)
    return toolchain.listing(toolchain.source_of(module), toolchain.effort_for(module), stage)


def show_stencil(unit: Unit, homes: Homes) -> str:
    """Its assembly."""
    source = toolchain.source_of(lower_stencil(unit, homes))
    return toolchain.listing(source, toolchain.STENCIL_EFFORT, "asm")
