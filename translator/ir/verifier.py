"""Checks the invariants that back ends rely on. A broken one can crash the process later."""

from __future__ import annotations

from translator.ir.dominance import Dominance
from translator.ir.graph import UNDEFINED, Block, Const, FunctionIR, Op, Unit, Value
from translator.ir.unit_ops import Call, Return


class InvalidIRError(Exception):
    """A bug in the lifter or a pass."""


def verify_unit(unit: Unit) -> None:
    for function in unit.functions:
        verify_function(function)


def verify_function(function: FunctionIR) -> None:
    def check(condition: bool, problem: str) -> None:
        if not condition:
            raise InvalidIRError(f"{function.name}: {problem}")

    dominates = Dominance(function)
    home: dict[Value, Block] = {}
    for block in function.blocks:
        home.update(dict.fromkeys(block.params, block))
        for user in block.users():
            for arg in user.args:
                if not (isinstance(arg, Const) or arg is UNDEFINED):
                    check(arg in home and dominates(home[arg], block), "use before definition")
            if isinstance(user, Op):
                check(user not in home, "an operation is in two places")
                home[user] = block
            if isinstance(user, Call):
                check(len(user.args) == len(user.callee.params) + 1, "wrong number of arguments")
        if isinstance(block.end, Return):
            check(len(block.end.args) == len(function.results), "wrong number of results")
        targets = [edge.block for edge in block.end.edges if edge.args]
        check(len(targets) == len(set(targets)), "two edges pass arguments to one block")
        for edge in block.end.edges:
            check(edge.block is not function.blocks[0], "a jump to the entry")
            check(len(edge.args) == len(edge.block.params), "wrong number of block arguments")
