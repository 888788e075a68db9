"""The passes over units and templates, a file each."""

from __future__ import annotations

from translator.ir.graph import FunctionIR, Raise, Unit
from translator.optimise.call_graph import drop_uncalled, mark_recursion
from translator.optimise.cse import share_common_values
from translator.optimise.dead_code import remove_dead_code, remove_dead_values
from translator.optimise.floats import carry_floats
from translator.optimise.narrow import narrow
from translator.optimise.predicate import predicate_loops
from translator.optimise.simplify_cfg import join_straight_runs, simplify_cfg, skip_empty_blocks
from translator.optimise.sink import sink


def optimise(unit: Unit) -> None:
    remove_dead_code(unit)
    for function in unit.functions:
        simplify_cfg(function)
        if predicate_loops(function):
            simplify_cfg(function)
        carry_floats(function)
        share_common_values(function)
    drop_uncalled(unit)
    remove_dead_code(unit)
    for function in unit.functions:
        sink(function)
        narrow(function)
    mark_recursion(unit)


def optimise_template(template: FunctionIR) -> None:
    """Make it small, since it is replayed for every guest instruction."""
    template.order_blocks()
    remove_dead_values(template)
    skip_empty_blocks(template, moves_arguments=False)
    join_straight_runs(template)
    for block in reversed(template.blocks):
        onward = block.successors()
        block.cold |= all(it.cold for it in onward) if onward else isinstance(block.end, Raise)
