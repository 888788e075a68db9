"""The shape of the guest code in a plan: its order, its joins and its loops."""

from __future__ import annotations

from collections.abc import Iterable

from translator.specialise.planning.plan import Plan

LONGEST_INNER_LOOP = 400
"""Instructions. Registers that were carried round a longer loop would mostly be spilled."""
MOST_WAYS_OUT = 8
"""Jumps and stores in a loop whose exits can each afford to store all its variables."""
FEWEST_TURNS = 2.5
"""In a shorter loop, checking bounds beforehand costs as much as it saves."""


class FlowGraph:
    """Given how often each instruction went on, and where else it went. Fills in `plan.targets`."""

    def __init__(self, plan: Plan, flows: dict[int, tuple[int, dict[int, int]]]) -> None:
        self._plan = plan
        self._flows = flows
        self._after: dict[int, list[int]] = {}
        self._before: dict[int, list[int]] = {address: [] for address in flows}
        calls = {at for at in flows if any(form.template.calls for form in plan.forms[at])}
        summarised = {at for at in calls if all(map(plan.summarises, flows[at][1]))}
        # Only a frame that the baseline made returns to just after a call to a procedure.
        never_returned_to = {plan.forms[at][0].decoded.next for at in summarised}
        for address, (onward, targets) in flows.items():
            forms = plan.forms[address]
            if any(form.template.returns for form in forms):
                targets = {at: it for at, it in targets.items() if at not in never_returned_to}
            plan.targets[address] = targets
            after = list(targets)
            if address in calls:
                onward += any(map(plan.summarises, targets))
                after = [target for target in targets if not plan.summarises(target)]
            after += [form.decoded.next for form in forms] if onward else []
            self._after[address] = [each for each in dict.fromkeys(after) if each in flows]
            for following in self._after[address]:
                self._before[following].append(address)

    def reached_from(self, starts: Iterable[int]) -> set[int]:
        return _reachable(starts, self._after)

    def leading_to(self, address: int) -> set[int]:
        return _reachable([address], self._before)

    def describe(self) -> None:
        """Fill in the rest of the plan, which has its entries."""
        plan = self._plan
        starts = [*plan.entries, *sorted((plan.procedures or set()) & self._after.keys())]
        order = self._postorder([*starts, *self._after])
        plan.ranks = {address: rank for rank, address in enumerate(reversed(order))}
        plan.joins = {at for at, before in self._before.items() if len(before) > 1}.union(starts)
        latches: dict[int, list[int]] = {}
        for address, after in self._after.items():
            for following in after:
                if plan.ranks[following] <= plan.ranks[address]:
                    latches.setdefault(following, []).append(address)
        plan.loop_heads = set(latches)
        for head, ends in latches.items():
            body = self._inner_loop(head, ends)
            plan.innermost |= body
            if sum(plan.forms[at][0].template.may_leave for at in body) <= MOST_WAYS_OUT:
                plan.tight |= body
            uses_memory = any(plan.forms[at][0].template.uses_memory for at in body)
            if uses_memory and self._turns(head, body) >= FEWEST_TURNS:
                plan.predicated.add(head)

    def _turns(self, head: int, body: set[int]) -> float:
        """How often a loop goes round for each time that it is left."""
        back = out = 0
        for address in body:
            onward, targets = self._flows[address]
            following = self._plan.forms[address][0].decoded.next
            calls = self._plan.forms[address][0].template.calls
            for target, count in [(following, onward), *({} if calls else targets).items()]:
                back += count * (target == head)
                out += count * (target not in body)
        return back / max(out, 1)

    def _postorder(self, starts: list[int]) -> list[int]:
        seen: set[int] = set()
        finished: list[int] = []
        for start in starts:
            path = [] if start in seen else [(start, list(self._after[start]))]
            seen.add(start)
            while path:
                address, waiting = path[-1]
                if not waiting:
                    finished.append(address)
                    path.pop()
                elif (following := waiting.pop(0)) not in seen:
                    seen.add(following)
                    path.append((following, list(self._after[following])))
        return finished

    def _inner_loop(self, head: int, latches: list[int]) -> set[int]:
        """The body of a loop, or nothing if it is long or has another inside it."""
        plan, body = self._plan, {head}
        waiting = list(latches)
        while waiting:
            address = waiting.pop()
            if address not in body and plan.ranks[address] > plan.ranks[head]:
                if address in plan.loop_heads or len(body) > LONGEST_INNER_LOOP:
                    return set()
                body.add(address)
                waiting += self._before[address]
        return body


def _reachable(starts: Iterable[int], edges: dict[int, list[int]]) -> set[int]:
    waiting = list(starts)
    found = set(waiting)
    for address in waiting:
        fresh = [each for each in edges[address] if each not in found]
        found.update(fresh)
        waiting += fresh
    return found
