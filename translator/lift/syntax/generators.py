"""Generator functions. The loop that takes the items is lifted in the place of each `yield`."""

from __future__ import annotations

from collections.abc import Callable

from translator.lift.builtins import iteration
from translator.lift.nesting import Nesting
from translator.lift.path import RESULT, Outcomes, Path
from translator.lift.symbols import Body, Stream
from translator.lift.syntax import expressions
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.trees import ast

_THROUGH = "generator:"
"""Put before the consumer's `break` or `return`, so that the generator's own loops pass it on."""


def start(path: Path, scope: Scope, lift_body: Callable[[Path], list[Path]]) -> Outcomes:
    scope.captured = True

    def run(path: Path, consumer: Body) -> list[Path]:
        scope.consumer = consumer
        with Nesting(path.lifting):
            paths = lift_body(path)
        for each in paths:
            if each.exit == "return":
                each.exit = ""
                del each.state[RESULT]
            each.exit = each.exit.removeprefix(_THROUGH)
        return paths

    return iteration.fresh(path, Stream(run))


def lift_yield(path: Path, node: ast.Yield | ast.YieldFrom, scope: Scope) -> list[Path]:
    consumer = scope.consumer
    paths: list[Path] = []
    assert consumer is not None
    for side, value in (
        expressions.evaluate(path, node.value, scope) if node.value else [(path, None)]
    ):
        is_one = isinstance(node, ast.Yield)
        paths += consumer(side, value) if is_one else iteration.iterate(side, value, consumer)
    for each in paths:
        each.exit = each.exit and _THROUGH + each.exit
    return paths
