"""Stencils as machine code: compiling one, and making a copy of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from translator.ir.graph import Op
from translator.ir.ops import FunctionAttribute
from translator.native.baseline.fingerprint import fingerprint
from translator.native.baseline.maker import NativeStencilMaker
from translator.native.linking.elf import read_object
from translator.specialise.exits import RESTART
from translator.specialise.stencils.maker import NEXT, Design, StencilMaker
from translator.specialise.stencils.stock import Stencils

if TYPE_CHECKING:
    from translator.native.linking.processors import Patch
    from translator.native.machine import NativeMachine
    from translator.specialise.guest.code import GuestCode
    from translator.specialise.guest.template import Template
    from translator.stats import Stats


class Stencil:
    """A design's code for one machine. A copy has a value for each hole, and then for each link."""

    def __init__(self, design: Design, native: NativeMachine, stats: Stats) -> None:
        self.design = design
        self._arena = native.arena
        code, found = _object_file(design, native)
        self._load(code, native)
        stats.baseline.stencils += 1
        stats.baseline.cached += found

    def _load(self, code: bytes, native: NativeMachine) -> None:
        linker, processor, design = native.linker, native.arena.processor, self.design
        sections, _ = read_object(code)
        own = next(section for section in sections if section.name == ".text.stencil")
        given = native.add_sites(design.unit, in_stencil=True)
        places = linker.place([it for it in sections if it is not own and it.data], given)
        self.code = own.data
        self.patches: list[tuple[Patch, int, int, int]] = []
        """How to patch, where, the index of the value (or -1, for none), and what to add to it."""
        self.jumps: list[list[tuple[Patch, int, int]]] = [[] for _ in design.links]
        """For each link, its patches. One that LLVM has found no use for has none."""
        for offset, kind, symbol, addend in sorted(own.relocations, key=lambda it: it[0]):
            family, _, number = symbol.name.partition(".")
            patch = processor.patches[kind]
            if family == "link":
                self.jumps[int(number)].append((patch, offset, addend))
                self.patches.append((patch, offset, len(design.holes) + int(number), addend))
            elif family == "hole":
                self.patches.append((patch, offset, int(number), addend))
            else:
                self.patches.append(
                    (patch, offset, -1, linker.resolve(kind, symbol, places, given) + addend)
                )

        size = len(self.code) - len(processor.jump)
        ends_in_next = self.jumps[0] and self.jumps[0][-1][1] == len(self.code) - 4
        # Where code can change, each copy must have room for the jump that would replace it.
        has_room = size >= len(processor.jump) or native.vm.code_memory is None
        is_dropped = ends_in_next and processor.is_jump(self.code) and has_room
        self.open_code = self.code[:size] if is_dropped else self.code
        """What to copy if the next instruction comes straight after."""
        self._open_patches = self.patches[:-1] if is_dropped else self.patches
        self.links = [link for link, jumps in zip(design.links, self.jumps, strict=True) if jumps]
        used = [link.action for link in self.links]
        self.is_plain = (
            not design.exits
            and used == [NEXT, RESTART][: len(design.links)]
            and len(design.links) <= 2
        )
        """Does it only ever go on to the next instruction, or else to the interpreter?"""

    def copy(self, at: int, given: list[Any], links: list[int], is_open: bool) -> int:
        """Write it at an offset in the arena, and give the offset after it."""
        code, patches = (
            (self.open_code, self._open_patches) if is_open else (self.code, self.patches)
        )
        memory, end, address = self._arena.bytes, at + len(code), self._arena.address + at
        values = []
        for hole in self.design.holes:
            values.append(hole(given))
        values += links
        values.append(0)
        memory[at:end] = code
        for patch, offset, index, addend in patches:
            patch(memory, at + offset, values[index] + addend, address + offset)
        return end

    def relink(self, at: int, link: int, target: int) -> None:
        """Change where a link of a copy leads. If it is the first, the copy is not an open one."""
        arena = self._arena
        for patch, offset, addend in self.jumps[link]:
            patch(arena.bytes, at + offset, target + addend, arena.address + at + offset)
            arena.flush(at + offset, at + offset + 4)


def _object_file(design: Design, native: NativeMachine) -> tuple[bytes, bool]:
    homes, unit = native.homes, design.unit
    ops: list[Op] = [op for block in unit.root.blocks for op in block.ops]
    if any(isinstance(op, FunctionAttribute) and op.attribute == "name" for op in ops):
        native.bridge.publish_functions(with_names=True)

    def make() -> bytes:
        from translator.native.llvm.backend import compile_stencil

        return compile_stencil(unit, homes)

    description = f"stencil {homes.describe()} {fingerprint(unit.root, homes)}"
    return native.linker.object_file(description, make)


class NativeStencils(Stencils[Stencil]):
    counter_size = 8

    def __init__(self, code: GuestCode, native: NativeMachine, stats: Stats) -> None:
        super().__init__(code, stats)
        self._native = native
        self._glue: dict[object, Stencil] = {}

    def glue(self, design: Callable[..., Design], *details: object) -> Stencil:
        if (design, details) not in self._glue:
            with self.stats.timing("stencils"):
                self._glue[design, details] = self.compile(design(*details))
        return self._glue[design, details]

    def maker(self, template: Template, example: list[Any], is_far: bool) -> StencilMaker:
        return NativeStencilMaker(self.code, self._native, template, example, is_far)

    def compile(self, design: Design) -> Stencil:
        return Stencil(design, self._native, self.stats)

    def new_counters(self, count: int) -> int:
        return self._native.new_counters(count)
