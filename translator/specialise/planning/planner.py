"""Chooses what goes into a unit: the hot code around one place, up to a limit.

The unit is open, so no choice here can make it wrong. One that leaves out something hot costs a
hand-over there, until that shows in the profile and the unit is planned again.
"""

from __future__ import annotations

import heapq
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from translator.specialise.guest.code import GuestCode, Lifted
from translator.specialise.planning.flow_graph import FlowGraph
from translator.specialise.planning.plan import Plan
from translator.specialise.planning.profile import Profile

GROWTH = 600
"""New instructions for one unit, which take about a third of a second to compile."""
LARGEST = 2400
"""Instructions, with those of the units that it replaces. LLVM's time grows faster beyond."""
COLDEST, COLDEST_IN_LARGE = 2000, 128
"""Code that runs this many times less often than the hot place is left out. A large unit is
stricter, so that its hottest code is not kept waiting."""
PROCEDURE, LEAF = 300, 12
"""Instructions in a callee, with all that it calls, for it to become a function. That keeps slots
and frames out of memory. On a machine with no stack, it also makes many registers into arguments
and results. There it suits only a leaf, or a recursion of a quarter of this size."""
EXACT = 250
"""Instructions in a unit that can afford to follow ranges round its loops."""


class Bounds(NamedTuple):
    """The limits above. Low ones make a small program into several units, as a large one is."""

    growth: int = GROWTH
    largest: int = LARGEST
    procedure: int = PROCEDURE
    leaf: int = LEAF
    exact: int = EXACT
    general: int = 0
    """Unless zero, every unit is made as if its analysis had not settled."""
    collections: int = 0
    """The native heap is collected at each of its first so many chances."""
    stops: int = 0
    slice: int = 1
    discard: int = 0
    """`observe` stops so many times, a slice of steps apart. Unless `discard` is zero, each stop
    leaves a breakpoint until the next, which discards the code that is there."""
    units: int = 1 << 30
    """After so many have been compiled, the rest stays in the baseline."""


class Planner:
    """Makes one plan. `owners` has the plan of the unit that each address is in the root of."""

    def __init__(
        self,
        code: GuestCode,
        profile: Profile,
        owners: Mapping[int, Plan],
        bounds: Bounds,
        room: int = LARGEST,
        least: int = 0,
        mistaken: Container[int] = (),
    ) -> None:
        self._code = code
        self._profile = profile
        self._owners = owners
        self._bounds = bounds
        self._mistaken = mistaken
        self._least = least
        """If given, how often code must have run to be taken."""
        self._room = min(room, bounds.largest)
        self._weights: dict[int, int] = {}
        """The addresses that the root has, with how often each is thought to run."""
        self._in_procedures: dict[int, int] = {}
        self._procedures: set[int] = set()
        self._closures: dict[int, dict[int, int] | None] = {}
        self._replaced: list[Plan] = []
        self._waiting: list[tuple[int, int, bool]] = []
        self._flows: dict[int, tuple[int, dict[int, int]]] = {}

    def plan(
        self,
        seed: int,
        weight: int,
        merging: Iterable[Plan],
        entries: Iterable[int],
    ) -> Plan | None:
        """A plan with a hot address and all of `entries`. It replaces the units of `merging`."""
        for other in merging:
            self._absorb(other, whatever_its_size=True)
        if seed in self._owners:
            self._absorb(self._owners[seed])
        self._take(seed, weight, is_straight=True)
        self._grow(weight)
        forced = [*entries, *(entry for other in self._replaced for entry in other.forced)]
        forced = [address for address in dict.fromkeys(forced) if address in self._weights]
        if seed not in self._weights:
            return None
        return self._finish(seed, forced)

    # Growing.

    def _flow(self, address: int, weight: int) -> tuple[int, dict[int, int]]:
        if address not in self._flows:
            self._flows[address] = self._profile.flow(address, weight)
        return self._flows[address]

    def _size(self) -> int:
        return len(self._weights) + len(self._in_procedures)

    def _absorbed(self) -> int:
        return sum(len(each.forms) for each in self._replaced)

    def _absorb(self, other: Plan, whatever_its_size: bool = False) -> bool:
        if other in self._replaced:
            return True
        if len(other.forms) > self._room - self._absorbed() and not whatever_its_size:
            return False
        self._replaced.append(other)
        for address, weight in other.weights.items():
            self._take(address, weight, is_straight=False)
        return True

    def _grow(self, hottest: int) -> None:
        """Take the hottest code next to what has been taken, while it is hot and there is room."""
        while self._waiting:
            count, address, is_near = heapq.heappop(self._waiting)
            limit = self._bounds.growth + min(self._absorbed(), self._bounds.largest)
            coldest = COLDEST if self._size() < self._bounds.exact // 2 else COLDEST_IN_LARGE
            if -count < (self._least or hottest // coldest) or self._size() >= limit:
                break
            owner = self._owners.get(address)
            if address in self._weights:
                continue
            if owner in self._replaced:
                owner = None
            # Another function keeps its own unit. More of a small one is best put together.
            is_cheap = owner is not None and len(owner.forms) <= self._bounds.growth // 4
            if owner and (
                (is_near and is_cheap and self._absorb(owner)) or address in owner.entries
            ):
                continue
            self._take(address, -count, is_straight=True)

    def _take(self, address: int, weight: int, is_straight: bool) -> None:
        while address not in self._weights and (forms := self._profile.forms(address)):
            self._weights[address] = weight
            onward, targets = self._flow(address, weight)
            calls = any(form.template.calls for form in forms)
            returns = any(form.template.returns for form in forms)
            for target, count in targets.items():
                if not (calls and self._summarise(target, count)):
                    is_near = not (calls or returns) and len(targets) == 1
                    heapq.heappush(self._waiting, (-count, target, is_near))
            if calls and self._has_come_back(forms[0].decoded.next):
                onward += sum(targets.values())
            follows = [form.decoded.next for form in forms] if onward else []
            if (
                is_straight
                and len(follows) == 1
                and not targets
                and follows[0] not in self._owners
                and self._size() < self._room + self._bounds.growth
            ):
                address, weight = follows[0], onward
                continue
            for following in follows:
                heapq.heappush(self._waiting, (-onward, following, True))

    def _has_come_back(self, address: int) -> bool:
        return self._profile.heights(address) is not None or address in self._owners

    def _summarise(self, callee: int, weight: int) -> bool:
        if callee not in self._closures:
            self._closures[callee] = self._closure(callee, weight)
        closure = self._closures[callee]
        if closure is None:
            return False
        size = self._size() + len(closure.keys() - self._in_procedures)
        if size > self._bounds.growth + self._room:
            return False
        self._in_procedures.update(closure)
        self._procedures.add(callee)
        for address in closure:
            if any(form.template.calls for form in self._profile.forms(address)):
                self._procedures.update(self._flow(address, weight)[1])
        return True

    def _closure(self, callee: int, weight: int) -> dict[int, int] | None:
        """All that has run in a callee and in what it calls, if that suits a function."""
        found, waiting, callees = {callee: weight}, [callee], [callee]
        for address in waiting:
            forms = self._profile.forms(address)
            if len(found) > self._bounds.procedure or not forms:
                return None
            if any(self._often_calls_host(form) for form in forms):
                return None
            onward, targets = self._flow(address, found[address])
            if any(form.template.calls for form in forms):
                callees += targets
                onward += self._has_come_back(forms[0].decoded.next) * sum(targets.values())
            elif any(form.template.returns for form in forms):
                targets = {}
            follows = dict.fromkeys([form.decoded.next for form in forms] if onward else [], onward)
            fresh = {at: count for at, count in {**targets, **follows}.items() if at not in found}
            found.update(fresh)
            waiting += fresh
        if self._code.uses_stack:
            return found
        most = self._bounds.procedure // 4 if callees.count(callee) > 1 else self._bounds.leaf
        return found if len(found) <= most else None

    def _often_calls_host(self, form: Lifted) -> bool:
        """A procedure would have to leave the unit each time."""
        template = form.template
        return template.calls_host and (not template.counters or form.address in self._mistaken)

    # Finishing.

    def _finish(self, seed: int, forced: list[int]) -> Plan:
        # The guest soon returns from a procedure to a hot caller, unless all that is hot recurses.
        root = {at: it for at, it in self._weights.items() if at not in self._in_procedures}
        if not root:
            outermost = max(self._procedures, key=lambda it: len(self._closures.get(it) or ()))
            forced = list(dict.fromkeys([*forced, outermost]))
        elif forced:
            root = self._weights

        plan = Plan(self._code, [])
        everything = {**self._in_procedures, **self._weights}
        for address in everything:
            plan.forms[address] = [*map(self._code.unrolled, self._profile.forms(address))]
            plan.counts.update({it: self._profile.counts(it) for it in plan.forms[address]})
            if heights := self._profile.heights(address):
                plan.heights[address] = heights
        plan.procedures, plan.guesses = self._procedures, self._profile.guesses()
        plan.forced, plan.replaces = forced, self._replaced
        # Where values have several types, an instruction is several times as much code.
        plan.exact = len(everything) <= self._bounds.exact >> self._code.lifter.cell.is_mixed

        graph = FlowGraph(plan, {at: self._flow(at, weight) for at, weight in everything.items()})
        plan.entries = self._entries(plan, graph, root, seed, forced)
        plan.weights = {at: everything[at] for at in graph.reached_from(plan.entries)}
        graph.describe()
        if not plan.exact:  # a cold path soon comes back in at the head of its loop
            loops = [
                at for at in sorted(plan.loop_heads) if at in plan.weights and at in plan.heights
            ]
            plan.entries = list(dict.fromkeys(plan.entries + loops))
        plan.small_slots = {at: self._profile.small_slots(at) for at in plan.entries}
        return plan

    def _entries(
        self, plan: Plan, graph: FlowGraph, root: dict[int, int], seed: int, forced: list[int]
    ) -> list[int]:
        """Where hot code comes from outside, and enough more for all of the root to be reached."""
        jumped_to = [address for address in root if address in plan.heights]
        entries = [
            *forced,
            *(at for at in jumped_to if at not in forced and self._is_entered(at, root)),
        ]
        entries = [at for at in entries if at in forced or at not in self._in_procedures]
        reached = graph.reached_from(entries)
        for address in sorted(jumped_to, key=lambda at: (at != seed, -root[at])):
            if address not in reached and address not in self._in_procedures:
                # The outermost loop that leads here usually starts first.
                entries.append(min(graph.leading_to(address).intersection(jumped_to)))
                reached = graph.reached_from(entries)
        return entries or [seed]

    def _is_entered(self, address: int, root: dict[int, int]) -> bool:
        least = max(root[address] // COLDEST, 1)
        for source in self._profile.sources(address):
            if source not in root and source not in self._in_procedures:
                onward, targets = self._profile.flow(source, least)
                if targets.get(address, onward) >= least:
                    return True
        return False
