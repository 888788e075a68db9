"""Stencils as bytecode: making one, and what must be patched in a copy of it."""

from __future__ import annotations

import dis
from functools import partial
from operator import add
from sys import intern
from types import CodeType
from typing import TYPE_CHECKING, Any

from bytecode import BinaryOp

from interp.machine.values import FIELD_PREFIX
from translator.cpython import versions
from translator.cpython.assembler import Assembler
from translator.cpython.control import BlockLayout
from translator.cpython.emitter import BytecodeEmitter, Rules
from translator.cpython.operations import RULES
from translator.cpython.trees import Forest
from translator.ir.facts import ANY_TEXT, MISSING, Fact
from translator.ir.graph import FunctionIR, Op, Terminator, Value
from translator.ir.ops import CallPython
from translator.ir.unit_ops import Count, GoTo, Hole, Leave, Save
from translator.ir.variables import BASE, SIZE, GlobalVariable, Variable
from translator.specialise.path import RegionPath
from translator.specialise.stencils.holes import Applied, Cutter, Formula
from translator.specialise.stencils.maker import OFFSET, Design, StencilMaker
from translator.specialise.stencils.stock import Stencils

if TYPE_CHECKING:
    from collections.abc import Callable

    from translator.cpython.runtime import Runtime
    from translator.specialise.guest.code import GuestCode
    from translator.specialise.guest.template import Template
    from translator.stats import Stats


class _Mark:
    """Stands among the constants for a hole's value or, after those, for a link's index."""

    def __init__(self, index: int) -> None:
        self.index = index


class Piece:
    """Bytecode that ends by falling into whatever follows it. All its jumps are relative.

    In a block its constants and names follow those of the pieces before it, so the operands that
    number them are raised.
    """

    def __init__(self, code: CodeType) -> None:
        assert not code.co_exceptiontable
        self.code = code
        self.bytes = code.co_code
        self.constants, self.names = len(code.co_consts), len(code.co_names)
        self.marks = [(at, it.index) for at, it in enumerate(code.co_consts) if type(it) is _Mark]
        operations = list(enumerate(self.bytes))[::2]
        self.constant_operands = [at + 1 for at, op in operations if op in dis.hasconst]
        self.name_operands = [
            (at + 1, versions.name_step(dis.opname[op]))
            for at, op in operations
            if op in dis.hasname
        ]


def fit_operands(constants: int, names: int) -> bool:
    """Can operands of one byte number so many, and those of a block's last piece too?"""
    return constants < 254 and names < 127


class BytecodeStencil(Piece):
    """One that is too large for its operands to be raised `is_whole`: it is a block by itself."""

    def __init__(self, design: Design, runtime: Runtime, start: Piece) -> None:
        function = design.unit.root
        used = {block.end.index for block in function.blocks if isinstance(block.end, GoTo)}
        _pass_in_homes(function)
        code = _assemble(design, runtime, is_whole=False)
        self.is_whole = not fit_operands(
            start.constants + len(code.co_consts), start.names + len(code.co_names)
        )
        super().__init__(_assemble(design, runtime, is_whole=True) if self.is_whole else code)
        self.design = design
        self.links = [link for index, link in enumerate(design.links) if index in used]
        self.falls_through = 0 in used and not self.is_whole


def _assemble(design: Design, runtime: Runtime, is_whole: bool) -> CodeType:
    function = design.unit.root
    code = _StencilEmitter(Forest(function), runtime, _RULES, {}, start=False)
    if is_whole:
        _begin(code, runtime)
    for variable, param in zip((SIZE, BASE), function.params[1:], strict=True):
        if param in code.forest.needed:
            code.load_global(variable.name)
            code.store(param)
    _StencilLayout(code, len(design.holes), not is_whole).emit_blocks()
    return code.finish(function.name, [f"[{name}]" for name in _pinned(runtime)])


def _pinned(runtime: Runtime) -> list[str]:
    """The globals that a block copies to its first locals: the banks of several registers.

    The names of those locals have brackets, which no value's has.
    """
    return [runtime.bank(name) for name, bank in runtime.vm.registers.items() if len(bank) > 1]


def _begin(code: Assembler, runtime: Runtime) -> None:
    code.emit("RESUME", 0)
    for name in _pinned(runtime):
        code.emit("LOAD_GLOBAL", (False, name))
        code.emit("STORE_FAST", f"[{name}]")


def _glue(emit: Callable[[Assembler], None]) -> Piece:
    code = Assembler(start=False)
    emit(code)
    return Piece(code.finish("glue", []))


def _take_link(code: Assembler, mark: int) -> None:
    code.emit("LOAD_GLOBAL", (False, "links"))
    code.constant(_Mark(mark))
    code.emit("BINARY_SUBSCR")
    code.emit("RETURN_VALUE")


def _pass_in_homes(function: FunctionIR) -> None:
    """The size and the base go from one stencil to the next in their homes, not as arguments."""
    for block in function.blocks:
        if isinstance(end := block.end, (GoTo, Leave)):
            passed = zip((SIZE, BASE), end.args[-2:], function.params[1:], strict=True)
            block.ops += [Save(variable, now) for variable, now, then in passed if now is not then]
            del end.args[-2:]


class _StencilEmitter(BytecodeEmitter):
    def load_global(self, name: str) -> None:
        if name in _pinned(self.runtime):
            self.emit("LOAD_FAST", f"[{name}]")
        else:
            super().load_global(name)

    def traced_call(self, callee: str | Callable[..., object], op: Op) -> None:
        """The runtime finds the address in its home."""
        assert not isinstance(callee, str)
        if isinstance(op, CallPython) and op.is_host:
            callee = self.runtime.hosted(callee, None)
        self.call(self.runtime.share_foreign(callee), *op.args[1:])


class _StencilLayout(BlockLayout):
    def __init__(self, code: BytecodeEmitter, holes: int, falls_through: bool) -> None:
        super().__init__(code)
        self._holes = holes
        self._falls_through = falls_through

    def terminate(self, end: Terminator) -> None:
        code = self.code
        if isinstance(end, GoTo) and end.index == 0 and self._falls_through:
            code.jump(code.end)
        elif isinstance(end, GoTo):
            _take_link(code, self._holes + end.index)
        elif isinstance(end, Leave):
            code.load_global("hops")
            for key in end.args:
                code.push(key)
                code.emit("BINARY_SUBSCR")
            code.emit("RETURN_VALUE")
        else:
            super().terminate(end)


def _count(code: BytecodeEmitter, op: Count) -> None:
    code.load_global("counters")
    code.push(*op.args)
    code.emit("BINARY_SUBSCR")
    code.binary(BinaryOp.ADD, 1)
    code.load_global("counters")
    code.push(*op.args)
    code.emit("STORE_SUBSCR")


_RULES: Rules = {**RULES, Count: _count, Hole: lambda code, op: code.constant(_Mark(op.index))}


class _Maker(StencilMaker):
    """Any value can be a hole, which is one of the code object's constants."""

    def home(self, path: RegionPath, bank: str | None, which: Value) -> tuple[Variable, Value]:
        if bank is None:
            return GlobalVariable("global", self.lifter.cell.join(Fact(MISSING))), which
        return self.lifter.registers[bank, 0], which

    def field_key(self, path: RegionPath, name: Value) -> Value:
        return path.builder.emit(Applied(lambda text: intern(FIELD_PREFIX + text), ANY_TEXT, name))

    def cut_holes(self, function: FunctionIR) -> list[Formula]:
        for op in (op for block in function.blocks for op in block.ops if isinstance(op, Count)):
            op.args = [Applied(partial(add, op.index), OFFSET, *op.args)]
        return Cutter(self.formulas).cut(function)


class BytecodeStencils(Stencils[BytecodeStencil]):
    def __init__(self, code: GuestCode, runtime: Runtime, stats: Stats) -> None:
        super().__init__(code, stats)
        self._runtime = runtime
        self.start = _glue(lambda code: _begin(code, runtime))
        self.onward = _glue(lambda code: _take_link(code, 0))
        """What a block ends with, if its last instruction goes on. The link is its only mark."""

    def maker(self, template: Template, example: list[Any], is_far: bool) -> StencilMaker:
        return _Maker(self.code, template, example, is_far)

    def compile(self, design: Design) -> BytecodeStencil:
        self.stats.baseline.stencils += 1
        return BytecodeStencil(design, self._runtime, self.start)

    def new_counters(self, count: int) -> int:
        self._runtime.counters += [0] * count
        return len(self._runtime.counters) - count
