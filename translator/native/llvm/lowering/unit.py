"""Lowers a whole unit."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir

from translator.ir.graph import Block, FunctionIR, Unit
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
from translator.native.llvm.lowering.values import Native, representation
from translator.native.sites import calls_to_python
from translator.native.state.homes import Homes


def lower_unit(unit: Unit, homes: Homes, pause: Callable[[], None]) -> UnitModule:
    module = UnitModule("unit", homes)
    module.sites = {op: number for number, op in enumerate(calls_to_python(unit))}
    module.lines = Lines(module.llvm, unit.origins) if unit.origins else None
    root = None if unit.is_excerpt else unit.root
    for function in unit.functions:
        module.functions[function] = declared = _declare(module, function, function is root)
        if function.is_inlined:
            add_attributes(declared, "alwaysinline")
        elif unit.is_excerpt:
            declared.linkage = ""  # or the optimiser would find no use for it
    for function, declared in module.functions.items():
        emit = Lowering(module, function, declared)
        define(emit, _enter_root if function is root else _take_params, pause)
    return module


def _declare(module: UnitModule, source: FunctionIR, is_root: bool) -> ir.Function:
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
    done: dict[Block, frozenset[str]] = {}
    for block in source.blocks:
        emit.begin(emit.blocks[block])
        emit.pointers.clear()
        emit.is_cold = block.cold
        pause()
        if block is source.blocks[0]:
            enter(emit)
        else:
            by_each = [done.get(each, frozenset()) for each, _ in incoming[block]]
            emit.done = done[source.blocks[0]] | frozenset.intersection(*by_each)
        for op in (*block.ops, block.end):
            emit.lower(op)
        done[block] = emit.done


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
