"""Keeps floats as floats round a loop, on a machine whose registers hold them as bits."""

from __future__ import annotations

from translator.ir.builder import Builder
from translator.ir.facts import ANY_FLOAT, INT
from translator.ir.graph import Block, FunctionIR, Value
from translator.ir.ops import FloatFromBits
from translator.optimise.simplify_cfg import substitute


def carry_floats(function: FunctionIR) -> None:
    """Give each block parameter that is read as a float a twin that is one.

    The original stays, because an integer's bits need not survive being a NaN. If nothing else
    reads it, it is dead.
    """
    home = {param: block for block in function.blocks[1:] for param in block.params}
    casts = [op for block in function.blocks for op in block.ops if isinstance(op, FloatFromBits)]
    twins: dict[Value, Value] = {}
    unfinished: list[Value] = []

    def as_float(bits: Value, block: Block | None = None) -> Value:
        if bits not in home:
            assert block is not None
            return Builder(block).emit(FloatFromBits(bits))
        if bits not in twins:
            twins[bits] = Value(ANY_FLOAT, bits.name)
            unfinished.append(bits)
        return twins[bits]

    replacements: dict[Value, Value] = {
        cast: as_float(cast.args[0]) for cast in casts if cast.args[0] in home
    }
    replacements.update(_hoist(function, casts) if casts else {})
    incoming = function.incoming() if unfinished else {}
    while unfinished:
        bits = unfinished.pop()
        block = home[bits]
        index = block.params.index(bits)
        block.params.append(twins[bits])
        for source, edge in incoming[block]:
            edge.args.append(as_float(edge.args[index], source))
    substitute(function, replacements)


def _hoist(function: FunctionIR, casts: list[FloatFromBits]) -> dict[Value, Value]:
    """Cast bits once, where they are made, since the cast may be in a loop that they are not."""
    made_in: dict[Value, Block] = {op: block for block in function.blocks for op in block.ops}
    hoisted: dict[Value, Value] = {}
    for cast in casts:
        bits, block = cast.args[0], made_in[cast]
        is_elsewhere = made_in.get(bits, block) is not block
        if is_elsewhere and bits.fact.types == INT and not block.cold and bits not in hoisted:
            hoisted[bits] = Builder(made_in[bits]).emit(FloatFromBits(bits))
    return {
        cast: hoisted[bits]
        for cast in casts
        if (bits := cast.args[0]) in hoisted and made_in.get(bits) is not made_in[cast]
    }
