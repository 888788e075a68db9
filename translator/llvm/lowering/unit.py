"""Lowers a whole unit."""

from __future__ import annotations

from llvmlite import ir

from translator.ir.facts import Fact
from translator.ir.graph import Block, Function, Unit
from translator.ir.ops import GetField, SetField
from translator.llvm.emitter import VOID, add_attributes
from translator.llvm.lowering import (  # noqa: F401 (importing each enters its rules in the table)
    comparisons,
    control,
    floats,
    integers,
    objects,
    state,
    text,
)
from translator.llvm.lowering.function import Lowering, UnitModule
from translator.llvm.lowering.names import function_name
from translator.llvm.lowering.recursion import copies_of_functions
from translator.llvm.lowering.values import Native, payload_words, representation
from translator.llvm.tables import Tables


def lower_unit(unit: Unit, tables: Tables, cell: Fact, capacity: int, unroll: bool) -> UnitModule:
    copies = copies_of_functions(unit) if unroll else {}
    module = UnitModule("unit", tables, cell, capacity)
    ops = (op for function in unit.functions for block in function.blocks for op in block.ops)
    tables.expect_fields([op.field for op in ops if isinstance(op, (GetField, SetField))])
    root = None if unit.is_excerpt else unit.root
    for function in unit.functions:
        declared = module.functions[function] = _declare(module, function, function is root)
        if unit.is_excerpt:
            declared.linkage = ""  # or the optimiser would find no use for it
    for function in unit.functions:
        chain = [module.functions[function]]
        chain += [_declare(module, function, False) for _ in range(copies.get(function, 0))]
        for current, following in zip(chain, chain[1:] + chain[:1], strict=True):
            emit = Lowering(module, function, current, following)
            if current is not chain[0]:
                add_attributes(current, "alwaysinline")
                emit.stack_checked = True  # by the first of the chain
            _define(emit, function is root)
    return module


def _declare(module: UnitModule, source: Function, is_root: bool) -> ir.Function:
    name = function_name(source.name)
    if name in module.llvm.globals:
        name = module.llvm.get_unique_name(name if "." in name else f"guest.{name}")
    if is_root:
        return ir.Function(module.llvm, ir.FunctionType(VOID, []), name)
    params = [kind for param in source.params for kind in representation(param.fact)]
    results = [kind for fact in source.results for kind in representation(fact)]
    result = ir.LiteralStructType(results) if len(results) > 1 else results[0] if results else VOID
    function = ir.Function(module.llvm, ir.FunctionType(result, params), name)
    function.linkage = "internal"
    function.calling_convention = "fastcc"
    return function


def _define(emit: Lowering, is_root: bool) -> None:
    source = emit.source
    for block in source.blocks[1:]:
        emit.define_params(block)
    incoming = source.incoming()
    checked: set[Block] = set()
    for block in source.blocks:
        emit.begin(emit.blocks[block])
        emit.pointers.clear()
        if block is source.blocks[0]:
            (_receive_params if is_root else _take_params)(emit)
        else:
            before = {each for each, _ in incoming[block]}
            emit.stack_checked = source.blocks[0] in checked or before <= checked
        for op in (*block.ops, block.end):
            emit.lower(op)
        if emit.stack_checked:
            checked.add(block)


def _receive_params(emit: Lowering) -> None:
    index = 0
    for param in emit.source.params:
        emit.define(param, emit.receive(param.fact, index))
        index += 1 + payload_words(param.fact)


def _take_params(emit: Lowering) -> None:
    args = iter(emit.function.args)
    for param in emit.source.params:
        emit.define(param, Native(param.fact, *[next(args) for _ in representation(param.fact)]))
