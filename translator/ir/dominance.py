"""Which blocks lie on every way to another, and which make up a loop."""

from __future__ import annotations

from collections.abc import Iterable

from translator.ir.graph import Block, Edge, FunctionIR


class Dominance:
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


def loop_body(
    head: Block, latches: Iterable[Block], incoming: dict[Block, list[tuple[Block, Edge]]]
) -> set[Block]:
    """A head, and the blocks that lead to any of its latches without passing it."""
    body, waiting = {head}, list(latches)
    while waiting:
        if (block := waiting.pop()) not in body:
            body.add(block)
            waiting += [source for source, _ in incoming[block]]
    return body
