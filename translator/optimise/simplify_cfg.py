"""Simplifies a function's control flow, so that back ends have less to do and dumps read well."""

from __future__ import annotations

from translator.ir.graph import Block, Branch, Const, Edge, FunctionIR, Jump, Value
from translator.ir.ops import Not
from translator.ir.rewrites import same_value


def simplify_cfg(function: FunctionIR) -> None:
    _remove_trivial_params(function)
    _merge_blocks(function)
    if _thread_jumps(function):
        function.order_blocks()
        _remove_trivial_params(function)
        _merge_blocks(function)


def substitute(function: FunctionIR, replacements: dict[Value, Value]) -> None:
    """Replace every use of some values. A replacement may itself be replaced."""
    if replacements:
        for block in function.blocks:
            for user in block.users():
                user.args = [_resolve(arg, replacements) for arg in user.args]


def _resolve(value: Value, replacements: dict[Value, Value]) -> Value:
    while value in replacements:
        value = replacements[value]
    return value


def _remove_trivial_params(function: FunctionIR) -> None:
    """Remove each block parameter that is only ever given one value other than itself."""
    incoming = function.incoming()
    replacements: dict[Value, Value] = {}
    home = {param: block for block in function.blocks[1:] for param in block.params}
    given = {
        param: [edge.args[index] for _, edge in incoming[block]]
        for block in function.blocks[1:]
        for index, param in enumerate(block.params)
    }
    users: dict[Value, list[Value]] = {param: [] for param in home}
    for param, args in given.items():
        for arg in args:
            if arg in users:
                users[arg].append(param)
    waiting = list(reversed(home))
    while waiting:
        if (param := waiting.pop()) in replacements:
            continue
        args = given[param] = [_resolve(arg, replacements) for arg in given[param]]
        first, *others = [value for value in args if value is not param]
        if all(same_value(first, other) for other in others):
            replacements[param] = first
            waiting += users[param]
            if first in users:
                users[first] = [
                    it
                    for it in dict.fromkeys(users[first] + users[param])
                    if it not in replacements
                ]
    for block in {home[param] for param in replacements}:
        kept = [index for index, param in enumerate(block.params) if param not in replacements]
        block.params = [block.params[index] for index in kept]
        for _, edge in incoming[block]:
            edge.args = [edge.args[index] for index in kept]
    substitute(function, replacements)


def _merge_blocks(function: FunctionIR) -> None:
    for block in function.blocks:
        _simplify_branch(block)
    function.order_blocks()
    join_straight_runs(function)
    skip_empty_blocks(function, moves_arguments=True)


def join_straight_runs(function: FunctionIR) -> None:
    ways_in = {block: len(edges) for block, edges in function.incoming().items()}
    absorbed = set()
    for block in function.blocks:
        while block not in absorbed and isinstance(block.end, Jump):
            following = block.end.edges[0].block
            if ways_in[following] > 1 or following.params:
                break
            block.ops += following.ops
            block.end = following.end
            block.cold |= following.cold
            block.name = block.name or following.name
            absorbed.add(following)
    function.blocks = [block for block in function.blocks if block not in absorbed]


def skip_empty_blocks(function: FunctionIR, moves_arguments: bool) -> None:
    """In a template only a jump has arguments, so there they cannot move to a branch."""
    for block in reversed(function.blocks):
        for edge in block.end.edges:
            target = edge.block
            if isinstance(target.end, Jump) and not (target.ops or target.params):
                onward = target.end.edges[0]
                if not onward.args or (moves_arguments and onward.block not in block.successors()):
                    edge.block, edge.args = onward.block, list(onward.args)
    function.order_blocks()


def _simplify_branch(block: Block) -> None:
    end = block.end
    if isinstance(end, Branch):
        while isinstance(end.args[0], Not):
            end.args = list(end.args[0].args)
            end.edges.reverse()
        if isinstance(end.args[0], Const):
            block.end = Jump(end.edges[not end.args[0].value])
        elif end.edges[0].block is end.edges[1].block:
            block.end = Jump(end.edges[0])


def _thread_jumps(function: FunctionIR) -> bool:
    """Move a branch on a block's parameter into the blocks that supply it, as for `a && b`."""
    tests = [it for it in function.blocks[1:] if isinstance(it.end, Branch)]
    tests = [block for block in tests if block.end.args[0] in block.params]
    if not tests:
        return False
    home: dict[Value, Block] = {}
    needed_elsewhere: set[Block] = set()
    for block in function.blocks:
        home.update(dict.fromkeys([*block.params, *block.ops], block))
        for user in block.users():
            needed_elsewhere.update(
                home[arg] for arg in user.args if home.get(arg, block) is not block
            )
    rank = {block: index for index, block in enumerate(function.blocks)}
    incoming = function.incoming()
    for block in tests:
        end = block.end
        if block in needed_elsewhere or not all(isinstance(op, Not) for op in block.ops):
            continue
        passes_result = any(arg in block.ops for edge in end.edges for arg in edge.args)
        if passes_result or any(rank[source] >= rank[block] for source, _ in incoming[block]):
            continue
        for source, way_in in incoming[block]:
            given = dict(zip(block.params, way_in.args, strict=True))
            edges = [Edge(it.block, *[given.get(arg, arg) for arg in it.args]) for it in end.edges]
            way_in.block, way_in.args = Block(cold=source.cold), []
            way_in.block.end = Branch(given[end.args[0]], *edges)
            _simplify_branch(way_in.block)
            rank[way_in.block] = rank[source]
            for edge in way_in.block.end.edges:
                incoming[edge.block].append((way_in.block, edge))
    return True
