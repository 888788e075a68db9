"""Makes the IR of a native stencil, in which registers, globals and fields are at offsets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from translator.ir.facts import integer
from translator.ir.graph import Block, Branch, Const, FunctionIR, Value
from translator.ir.ops import Arithmetic
from translator.ir.unit_ops import GoTo, Reserve
from translator.ir.variables import Variable
from translator.native.baseline.holes import WordCutter
from translator.native.state.homes import HomeWord
from translator.native.state.layout import MAX_PUSHES
from translator.specialise.path import RegionPath
from translator.specialise.stencils.holes import Applied, Formula
from translator.specialise.stencils.maker import OFFSET, Design, StencilMaker

if TYPE_CHECKING:
    from translator.native.machine import NativeMachine
    from translator.specialise.guest.code import GuestCode
    from translator.specialise.guest.template import Template


class NativeStencilMaker(StencilMaker):
    position = integer(0, 1 << 40)
    """Wider than it can be. Working in whole words saves conversions, and any that LLVM puts before
    a jump keep that from becoming part of a branch."""

    def __init__(
        self,
        code: GuestCode,
        native: NativeMachine,
        template: Template,
        example: list[Any],
        is_far: bool,
    ) -> None:
        super().__init__(code, template, example, is_far)
        self._native = native

    def make(self, is_step: bool) -> Design:
        put_next_last(super().make(is_step).unit.root)
        return self.design

    def home(self, path: RegionPath, bank: str | None, which: Value) -> tuple[Variable, Value]:
        homes = self._native.homes
        if bank is None:
            offset = Applied(lambda name: 8 * homes.global_word(name), OFFSET, which)
            return HomeWord("global", 0, homes.global_fact), path.builder.emit(offset)
        stride = Const(8 * homes.banks[bank][1])
        return self.lifter.registers[bank, 0], path.builder.emit(Arithmetic("mul", which, stride))

    def field_key(self, path: RegionPath, name: Value) -> Value:
        return path.builder.emit(Applied(self._native.homes.tables.row, OFFSET, name))

    def cut_holes(self, function: FunctionIR) -> list[Formula]:
        if self.template.pushes <= MAX_PUSHES:  # the block's head has made room
            for block in function.blocks:
                block.ops = [op for op in block.ops if not isinstance(op, Reserve)]
        return WordCutter(self.formulas, self._native.bridge.payload_of_constant).cut(function)


def put_next_last(function: FunctionIR) -> None:
    """LLVM puts the likelier side of a branch first. If the jump to the next instruction comes
    last, a copy can do without it. A side that only jumps away becomes part of the branch,
    provided that it is not the one that LLVM finds next."""
    goes_on: set[Block] = set()
    for block in reversed(function.blocks):
        is_next = isinstance(block.end, GoTo) and block.end.index == 0
        if is_next or goes_on.intersection(block.successors()):
            goes_on.add(block)
        onward = [edge for edge in block.end.edges if edge.block in goes_on]
        if isinstance(block.end, Branch) and len(onward) == 1:
            for edge in block.end.edges:
                is_bare = _only_jumps_away(edge.block)
                edge.weight = 2 if edge in onward else 1 if is_bare else 3
    function.blocks[1:] = sorted(function.blocks[1:], key=_only_jumps_away)


def _only_jumps_away(block: Block) -> bool:
    return isinstance(block.end, GoTo) and block.end.index > 0 and not block.ops
