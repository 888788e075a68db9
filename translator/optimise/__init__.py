"""The passes over a unit, a file each."""

from __future__ import annotations

from translator.ir.graph import Unit
from translator.optimise.call_graph import drop_uncalled, mark_recursion
from translator.optimise.cse import share_common_values
from translator.optimise.dead_code import remove_dead_code
from translator.optimise.floats import carry_floats
from translator.optimise.narrow import narrow
from translator.optimise.simplify_cfg import simplify_cfg
from translator.optimise.sink import sink


def optimise(unit: Unit) -> None:
    remove_dead_code(unit)
    for function in unit.functions:
        simplify_cfg(function)
        carry_floats(function)
        share_common_values(function)
    drop_uncalled(unit)
    remove_dead_code(unit)
    for function in unit.functions:
        sink(function)
        narrow(function)
    mark_recursion(unit)
