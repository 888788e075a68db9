"""Gives each stored value a fast local, as a register allocator would with no shortage.

Sharing matters twice over: every call clears and releases all of its function's locals, and an
edge needs no move where the argument is already in the parameter's local.
"""

from __future__ import annotations

from translator.cpython.trees import Forest
from translator.ir.graph import Block, Value
from translator.ir.ops import Concat


def assign_slots(forest: Forest) -> dict[Value, int]:
    """Number the locals, the function's parameters first."""
    allocator = _Allocator(forest)
    live_in = _live_in(forest)
    # A block comes after those that dominate it, so whatever is live in it has a slot by then.
    for block in forest.function.blocks:
        live_out = set[Value]().union(*(live_in[each] for each in block.successors()))
        allocator.visit(block, live_in[block], live_out)
    return allocator.slots


def _live_in(forest: Forest) -> dict[Block, set[Value]]:
    """For each block, the values from before it that are still to be loaded."""
    live: dict[Block, set[Value]] = {}
    defined: dict[Block, set[Value]] = {}
    for block, statements in forest.statements.items():
        defined[block] = set(block.params).union(*(each.defines for each in statements))
        live[block] = set[Value]().union(*(each.uses for each in statements)) - defined[block]

    # Only what is new to a block is passed on, so each value visits each block at most once.
    news = {block: set(live[block]) for block in forest.function.blocks}
    while news:
        block, values = news.popitem()
        for source, _ in forest.incoming[block]:
            if fresh := values - defined[source] - live[source]:
                live[source] |= fresh
                news.setdefault(source, set()).update(fresh)
    return live


class _Web:
    """Values that edges pass to one another: roughly, one variable of the guest.

    Until all have their slots, no other value is given one of those, lest it be in the way.
    """

    def __init__(self) -> None:
        self.waiting = 0
        self.slots: set[int] = set()


class _Allocator:
    def __init__(self, forest: Forest) -> None:
        self.forest = forest
        self.slots: dict[Value, int] = {}
        self._count = 0
        self._unclaimed: set[int] = set()
        self._partners = _partners(forest)
        self._webs = _webs(self._partners)

    def visit(self, block: Block, live_in: set[Value], live_out: set[Value]) -> None:
        statements = self.forest.statements[block]
        live = set(live_out)
        last_uses = []
        for statement in reversed(statements):
            last_uses.append(statement.uses - live)
            live |= statement.uses

        busy = {self.slots[value] for value in live_in}
        if block is self.forest.function.blocks[0]:
            for param in block.params:
                self._give(param, self._new_slot(), busy)
            busy = {self.slots[param] for param in block.params if param in live}
        else:
            self._place([param for param in block.params if param in self.forest.needed], busy)
        for statement in statements:
            busy.difference_update(self.slots[value] for value in last_uses.pop())
            self._place(statement.defines, busy)

    def _place(self, values: list[Value], busy: set[int]) -> None:
        """Values that are stored together. Those that can have a partner's slot choose first."""
        for value in values:
            for partner in self._partners.get(value, ()):
                if partner in self.slots and self.slots[partner] not in busy:
                    self._give(value, self.slots[partner], busy)
                    break
        for value in values:
            if value not in self.slots:
                own = self._webs[value].slots - busy if value in self._webs else None
                free = own or self._unclaimed - busy
                self._give(value, min(free) if free else self._new_slot(), busy)

    def _new_slot(self) -> int:
        self._unclaimed.add(self._count)
        self._count += 1
        return self._count - 1

    def _give(self, value: Value, slot: int, busy: set[int]) -> None:
        self.slots[value] = slot
        busy.add(slot)
        if web := self._webs.get(value):
            web.slots.add(slot)
            self._unclaimed.discard(slot)
            web.waiting -= 1
            if not web.waiting:
                self._unclaimed |= web.slots


def _partners(forest: Forest) -> dict[Value, list[Value]]:
    """For each value, those whose slot it would gain by sharing, the hot ones first."""
    stored = {param for block in forest.statements for param in block.params}
    pairs: list[tuple[Value, Value]] = []
    for block in sorted(forest.function.blocks, key=lambda block: block.cold):
        for statement in forest.statements[block]:
            stored.update(statement.defines)
            if isinstance(statement.op, Concat):
                # CPython appends in place, but only for `text = text + more`.
                pairs.append((statement.op, statement.op.args[0]))
        for edge in block.end.edges:
            pairs += zip(edge.block.params, edge.args, strict=True)
    stored &= forest.needed
    partners: dict[Value, list[Value]] = {}
    for left, right in pairs:
        if left in stored and right in stored:
            partners.setdefault(left, []).append(right)
            partners.setdefault(right, []).append(left)
    return partners


def _webs(partners: dict[Value, list[Value]]) -> dict[Value, _Web]:
    webs: dict[Value, _Web] = {}
    for first in partners:
        web, reached = _Web(), [first]
        while reached:
            value = reached.pop()
            if value not in webs:
                webs[value] = web
                web.waiting += 1
                reached += partners[value]
    return webs
