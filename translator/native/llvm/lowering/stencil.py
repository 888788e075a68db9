"""Lowers a stencil: a root with holes, which finds the machine through its arguments."""

from __future__ import annotations

from translator.ir.facts import INT
from translator.ir.graph import Unit
from translator.ir.unit_ops import Count, GoTo, Hole
from translator.native.llvm.emitter import BYTE, HALF, WORD, add_attributes, word
from translator.native.llvm.jumps import code_function
from translator.native.llvm.lowering.function import Lowering, UnitModule, lowers
from translator.native.llvm.lowering.unit import define, take_root_params
from translator.native.llvm.lowering.values import Native
from translator.native.sites import calls_to_python
from translator.native.state.homes import Homes
from translator.native.state.widths import width_of


def lower_stencil(unit: Unit, homes: Homes, folds: bool = True) -> UnitModule:
    module = UnitModule("stencil", homes)
    module.folds = folds
    module.sites = {op: number for number, op in enumerate(calls_to_python(unit))}
    function = code_function(module, "stencil")
    function.section = ".text.stencil"
    # A table of jumps would lead into the original, and not into a copy. With `optsize`, a branch
    # to other code is one instruction, so that the jump to the next stencil can come last.
    add_attributes(function, '"no-jump-tables"="true"', "optsize")
    emit = Lowering(module, unit.root, function)
    emit.is_portable = True
    define(emit, take_root_params, lambda: None)
    return module


@lowers(Hole)
def hole(emit: Lowering, op: Hole) -> Native:
    fact = op.fact
    is_short = fact.types == INT and width_of(fact) == 32
    whole = emit.module.number(
        f"hole.{op.index}", 30 if op.is_offset else 32 if is_short else 64, folds=op.is_offset
    )
    if fact.types != INT:
        return emit.from_words(fact, None, [whole])
    return Native(fact, emit.builder.trunc(whole, HALF) if is_short and not op.is_offset else whole)


@lowers(Count)
def count(emit: Lowering, op: Count) -> None:
    first = emit.element(emit.module.area("state"), op.index)
    counter = emit.builder.gep(first, [emit.integer(emit[op.args[0]])], source_etype=BYTE)
    emit.store(counter, emit.builder.add(emit.load(counter, WORD), word(1)))


@lowers(GoTo)
def go_to(emit: Lowering, op: GoTo) -> None:
    emit.jump(emit.code_symbol(f"link.{op.index}"), *[emit.integer(emit[arg]) for arg in op.args])
