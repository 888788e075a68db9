"""A stencil's IR as a key for the cache. It has every attribute of every operation."""

from __future__ import annotations

from interp.machine.floats import double_to_bits
from interp.machine.storage import Memory
from translator.ir.facts import Fact
from translator.ir.graph import UNDEFINED, Block, Const, Edge, FunctionIR, Value
from translator.ir.variables import Variable
from translator.native.state.homes import Homes, home_width


def fingerprint(function: FunctionIR, homes: Homes) -> str:
    numbers: dict[Value | Block, int] = {}

    def spell(thing: object) -> object:
        if isinstance(thing, Fact):
            value = thing.constant
            value = double_to_bits(value) if type(value) is float else value  # NaNs print alike
            return thing.types, thing.low, thing.high, thing.is_constant and repr(value)
        if isinstance(thing, Const) or thing is UNDEFINED:
            return spell(thing.fact)
        if isinstance(thing, (Value, Block)):
            return numbers.setdefault(thing, len(numbers))
        if isinstance(thing, list):
            return [*map(spell, thing)]
        if isinstance(thing, Edge):
            return spell(thing.block), spell(thing.args), thing.weight
        if isinstance(thing, Variable):
            return homes.word(thing), home_width(thing), spell(thing.fact)
        if isinstance(thing, Memory):
            return thing.name, thing.size, repr(thing.cell)
        # A Python function is called through its site, and so is no part of the code.
        return None if callable(thing) and not hasattr(thing, "bits") else repr(thing)

    def define(value: Value) -> object:
        details = [(name, spell(it)) for name, it in vars(value).items() if name != "name"]
        return spell(value), type(value).__name__, details

    return repr(
        [
            (spell(block), block.cold, [*map(define, (*block.params, *block.ops, block.end))])
            for block in function.blocks
        ]
    )
