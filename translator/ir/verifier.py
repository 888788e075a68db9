"""Checks the invariants that back ends rely on. A broken one can crash the process later."""

from __future__ import annotations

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

    dominates = _Dominance(function)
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


class _Dominance:
    """Answers whether one block dominates another, by Cooper, Harvey and Kennedy's method."""

    def __init__(self, function: FunctionIR) -> None:
        self.rank = {block: index for index, block in enumerate(function.blocks)}
        self.parent = {0: 0}
        incoming = function.incoming()
        changed = True
        while changed:
            changed = False
            for index, block in enumerate(function.blocks[1:], 1):
                sources = [self.rank[source] for source, _ in incoming[block]]
                first, *others = [source for source in sources if source in self.parent]
                for other in others:
                    first = self._common(first, other)
                changed |= self.parent.get(index) != first
                self.parent[index] = first
        # Number the tree's nodes in preorder, so that each subtree is an interval.
        self.size = [1] * len(function.blocks)
        for index in range(len(function.blocks) - 1, 0, -1):
            self.size[self.parent[index]] += self.size[index]
        self.start = [0] * len(function.blocks)
        free = [1] * len(function.blocks)
        for index in range(1, len(function.blocks)):
            self.start[index] = free[self.parent[index]]
            free[self.parent[index]] += self.size[index]
            free[index] = self.start[index] + 1

    def _common(self, left: int, right: int) -> int:
        while left != right:
            left, right = min(left, right), self.parent[max(left, right)]
        return left

    def __call__(self, above: Block, below: Block) -> bool:
        top = self.rank[above]
        return 0 <= self.start[self.rank[below]] - self.start[top] < self.size[top]
