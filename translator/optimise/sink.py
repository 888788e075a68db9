"""Moves a computation into the one branch that needs it, such as a flag that only an exit saves."""

from __future__ import annotations

from translator.ir.graph import Block, FunctionIR, Op, Value

MAX_DISTANCE = 20
"""Blocks. Looking further would make the pass quadratic, for little."""


def sink(function: FunctionIR) -> None:
    only_way = {to: ways[0][0] for to, ways in function.incoming().items() if len(ways) == 1}
    used_in: dict[Value, Block | None] = {}
    """The block that has every use of a value, or None if there are several."""

    def note(args: list[Value], block: Block) -> None:
        for arg in args:
            used_in[arg] = block if used_in.get(arg, block) is block else None

    def leads_only_from(start: Block, block: Block) -> bool:
        for _ in range(MAX_DISTANCE):
            block = only_way.get(block, block)
            if block is start:
                return True
        return False

    for block in reversed(function.blocks):
        note(block.end.args, block)
        for edge in block.end.edges:
            note(edge.args, block)
        staying: list[Op] = []
        for op in reversed(block.ops):
            target = None if op.effect or op.reads else used_in.get(op)
            if target and target is not block and leads_only_from(block, target):
                target.ops.insert(0, op)
            else:
                target = block
                staying.append(op)
            note(op.args, target)
        block.ops = staying[::-1]
