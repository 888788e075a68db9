"""Makes a finished template small, since it is replayed for every guest instruction."""

from __future__ import annotations

from translator.ir.graph import Block, Function, Jump, Op, Raise, Value
from translator.ir.machine_ops import Read


def tidy(function: Function) -> None:
    function.order_blocks()
    _drop_unused(function)
    _skip_empty_blocks(function)
    _join_straight_runs(function)
    for block in reversed(function.blocks):
        onward = block.successors()
        block.cold |= all(it.cold for it in onward) if onward else isinstance(block.end, Raise)


def _drop_unused(function: Function) -> None:
    sources: dict[Value, list[Value]] = {}
    needed: list[Value] = []
    for block in function.blocks:
        needed += [op for op in (*block.ops, block.end) if op.effect and not isinstance(op, Read)]
        for edge in block.end.edges:
            for param, arg in zip(edge.block.params, edge.args, strict=True):
                sources.setdefault(param, []).append(arg)
    used = set(needed)
    for value in needed:
        for arg in value.args if isinstance(value, Op) else sources.get(value, ()):
            if arg not in used:
                used.add(arg)
                needed.append(arg)
    for block in function.blocks:
        block.ops = [op for op in block.ops if op in used]
        for edge in block.end.edges:
            pairs = zip(edge.block.params, edge.args, strict=True)
            edge.args = [arg for param, arg in pairs if param in used]
    for block in function.blocks[1:]:
        block.params = [param for param in block.params if param in used]


def _skip_empty_blocks(function: Function) -> None:
    for block in reversed(function.blocks):
        for edge in block.end.edges:
            onward = _passes_to(edge.block)
            if onward is not None:
                edge.block = onward
    function.order_blocks()


def _passes_to(block: Block) -> Block | None:
    if block.ops or block.params or not isinstance(block.end, Jump) or block.end.edges[0].args:
        return None
    return block.end.edges[0].block


def _join_straight_runs(function: Function) -> None:
    incoming = function.incoming()
    absorbed = set()
    for block in function.blocks:
        while block not in absorbed and isinstance(block.end, Jump):
            onward = block.end.edges[0].block
            if len(incoming[onward]) > 1 or onward.params:
                break
            absorbed.add(onward)
            block.ops += onward.ops
            block.end = onward.end
    function.order_blocks()
