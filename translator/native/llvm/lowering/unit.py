"""Lowers a whole unit."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir

from translator.ir.graph import Block, Function, Unit
from translator.native.homes import Homes
from translator.native.llvm.emitter import VOID, WORD, add_attributes, word
from translator.native.llvm.jumps import code_function
from translator.native.llvm.lowering import (
    comparisons,  # noqa: F401 (importing each enters its rules in the table)
    control,  # noqa: F401 (importing each enters its rules in the table)
    floats,  # noqa: F401 (importing each enters its rules in the table)
    integers,  # noqa: F401 (importing each enters its rules in the table)
    intrinsics,  # noqa: F401 (importing each enters its rules in the table)
    objects,  # noqa: F401 (importing each enters its rules in the table)
    sequences,  # noqa: F401 (importing each enters its rules in the table)
    state,  # noqa: F401 (importing each enters its rules in the table)
    text,  # noqa: F401 (importing each enters its rules in the table)
)
from translator.native.llvm.lowering.function import Lowering, UnitModule
from translator.native.llvm.lowering.lines import Lines
from translator.native.llvm.lowering.names import function_name
from translator.native.llvm.lowering.recursion import base_cases, copies_of_functions
from translator.native.llvm.lowering.values import Native, representation
from translator.native.sites import calls_to_python


def lower_unit(unit: Unit, homes: Homes, unroll: bool, pause: Callable[[], None]) -> UnitModule:
    module = UnitModule("unit", homes)
    module.sites = {op: number for number, op in enumerate(calls_to_python(unit))}
    module.lines = Lines(module.llvm, unit.origins) if unit.origins else None
    root = None if unit.is_excerpt else unit.root
    for function in unit.functions:
        declared = _declare(module, function, function is root)
        module.functions[function] = module.callees[function] = declared
        if unit.is_excerpt:
            declared.linkage = ""  # or the optimiser would find no use for it
    for function in unit.functions:
        if unroll and (blocks := base_cases(function)):
            module.callees[function] = _shortcut(module, function, blocks)
    copies = copies_of_functions(unit) if unroll else {}
    for function in unit.functions:
        chain = [_inlined(module, function) for _ in range(copies.get(function, 0))]
        for current, following in zip(
            [module.functions[function], *chain], [*chain, module.callees[function]], strict=True
        ):
            emit = Lowering(module, function, current)
            emit.itself = following
            emit.stack_checked = current in chain  # by the function that it is inlined in
            define(emit, _enter_root if function is root else _take_params, pause)
    return module


def _inlined(module: UnitModule, source: Function) -> ir.Function:
    function = _declare(module, source, False)
    add_attributes(function, "alwaysinline")
    return function


def _shortcut(module: UnitModule, source: Function, blocks: set[Block]) -> ir.Function:
    """A function that has only these blocks. Beyond them it starts again, in the whole one."""
    emit = Lowering(module, source, _inlined(module, source))
    reached = blocks.union(*(block.successors() for block in blocks))
    for block in source.blocks[1:]:
        if block in reached:
            emit.define_params(block)
    _take_params(emit)
    for block in source.blocks:
        if block in reached:
            emit.begin(emit.blocks[block])
            emit.pointers.clear()
        if block in blocks:
            for op in (*block.ops, block.end):
                emit.lower(op)
        elif block in reached:
            result = emit.builder.call(module.functions[source], emit.function.args)
            if result.type == VOID:
                emit.builder.ret_void()
            else:
                emit.builder.ret(result)
    return emit.function


def _declare(module: UnitModule, source: Function, is_root: bool) -> ir.Function:
    name = function_name(source.name)
    if name in module.llvm.globals:
        name = module.llvm.get_unique_name(name if "." in name else f"guest.{name}")
    if is_root:
        return code_function(module, name)
    params = [kind for param in source.params for kind in representation(param.fact)]
    results = [kind for fact in source.results for kind in representation(fact)]
    result = ir.LiteralStructType(results) if len(results) > 1 else results[0] if results else VOID
    function = ir.Function(module.llvm, ir.FunctionType(result, [*params, WORD]), name)
    function.args[-1].name = "return"
    function.linkage = "internal"
    function.calling_convention = "fastcc"
    return function


def define(emit: Lowering, enter: Callable[[Lowering], None], pause: Callable[[], None]) -> None:
    source = emit.source
    for block in source.blocks[1:]:
        emit.define_params(block)
    incoming = source.incoming()
    checked: set[Block] = set()
    noted: set[Block] = set()
    for block in source.blocks:
        emit.begin(emit.blocks[block])
        emit.pointers.clear()
        emit.is_cold = block.cold
        pause()
        if block is source.blocks[0]:
            enter(emit)
        else:
            before = {each for each, _ in incoming[block]}
            emit.stack_checked = source.blocks[0] in checked or before <= checked
            emit.frame_noted = source.blocks[0] in noted or before <= noted
        for op in (*block.ops, block.end):
            emit.lower(op)
        if emit.stack_checked:
            checked.add(block)
        if emit.frame_noted:
            noted.add(block)


def take_root_params(emit: Lowering) -> None:
    size, base, *_, target, _ = emit.function.args
    for param, value in zip(emit.source.params, (target, size, base), strict=True):
        emit.define(param, Native(param.fact, value))


def _enter_root(emit: Lowering) -> None:
    take_root_params(emit)
    entries = emit.element(emit.module.array("unit.entries", WORD, 1), 0)
    emit.store(entries, emit.builder.add(emit.load(entries, WORD), word(1)))


def _take_params(emit: Lowering) -> None:
    args = iter(emit.function.args)
    for param in emit.source.params:
        emit.define(param, Native(param.fact, *[next(args) for _ in representation(param.fact)]))
