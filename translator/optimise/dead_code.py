"""Removes the operations, parameters and results that nothing needs."""

from __future__ import annotations

from collections.abc import Iterable

from translator.ir.graph import FunctionIR, Op, Unit, Value
from translator.ir.machine_ops import Read
from translator.ir.ops import Concat
from translator.ir.unit_ops import Call, Result, Return


def remove_dead_code(unit: Unit) -> None:
    _sweep(unit.functions, unit.root, keeps_text=True)


def remove_dead_values(template: FunctionIR) -> None:
    """A handler that writes a text piece by piece has no need of the whole."""
    _sweep([template], template, keeps_text=False)


def _sweep(functions: list[FunctionIR], root: FunctionIR, keeps_text: bool) -> None:
    needs, roots, live_results = _dependencies(functions)
    live: set[Value] = set(root.params)
    _mark(roots, needs, live)
    if keeps_text:  # one that grows for ever should meet the memory budget, even if it is unused
        unused_texts = [op for op in needs if isinstance(op, Concat) and op not in live]
        for op in unused_texts:
            op.effect = True
        _mark(unused_texts, needs, live)
    kept = {
        function: [index for index, marker in enumerate(markers) if marker in live]
        for function, markers in live_results.items()
    }
    for function in functions:
        _drop_uses(function, live, kept)
    for function in functions:
        function.results = [function.results[index] for index in kept[function]]
        for block in function.blocks:
            block.params = [param for param in block.params if param in live]


def _must_run(op: Op) -> bool:
    """A template's read has an effect only so that it keeps its place among the stores."""
    return op.effect and not isinstance(op, Read)


def _mark(values: Iterable[Value], needs: dict[Value, list[Value]], live: set[Value]) -> None:
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if value not in live:
            live.add(value)
            waiting += needs.get(value, ())


def _dependencies(
    functions: list[FunctionIR],
) -> tuple[dict[Value, list[Value]], set[Value], dict[FunctionIR, list[Value]]]:
    """What each value needs, what is needed in any case, and a stand-in for each result."""
    results = {function: [Value(fact) for fact in function.results] for function in functions}
    needs: dict[Value, list[Value]] = {}
    roots: set[Value] = set()

    def flows(sources: list[Value], targets: list[Value]) -> None:
        for source, target in zip(sources, targets, strict=True):
            needs.setdefault(target, []).append(source)

    for function in functions:
        for block in function.blocks:
            for op in (*block.ops, block.end):
                if isinstance(op, Call):
                    roots.add(op.args[0])
                    flows(op.args[1:], op.callee.params)
                elif isinstance(op, Return):
                    flows(op.args, results[function])
                elif isinstance(op, Result):
                    needs[op] = [results[op.call.callee][op.index]]
                elif _must_run(op):
                    roots.update(op.args)
                else:
                    needs[op] = op.args
            for edge in block.end.edges:
                flows(edge.args, edge.block.params)
    return needs, roots, results


def _drop_uses(function: FunctionIR, live: set[Value], kept: dict[FunctionIR, list[int]]) -> None:
    def those_for(params: list[Value], args: list[Value]) -> list[Value]:
        return [arg for param, arg in zip(params, args, strict=True) if param in live]

    for block in function.blocks:
        block.ops = [op for op in block.ops if _must_run(op) or op in live]
        for op in block.ops:
            if isinstance(op, Call):
                op.args[1:] = those_for(op.callee.params, op.args[1:])
            elif isinstance(op, Result):
                op.index = kept[op.call.callee].index(op.index)
        if isinstance(block.end, Return):
            block.end.args = [block.end.args[index] for index in kept[function]]
        for edge in block.end.edges:
            edge.args = those_for(edge.block.params, edge.args)
