"""The fixed point: which regions must be translated again, because what reaches them has grown."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from translator.ir.facts import INT, NOTHING, Fact
from translator.ir.graph import Edge, Jump, Value
from translator.ir.unit_ops import Poll
from translator.ir.variables import BASE, DEPTH, SIZE, TARGET
from translator.specialise.path import RegionPath
from translator.specialise.places import (
    ANCHOR,
    IN_MEMORY,
    PER_FRAME,
    STALE,
    TOP,
    Place,
    PlaceFacts,
    Shape,
    loosen,
)
from translator.specialise.planning.plan import Plan
from translator.specialise.procedure import Point, Region, UnitProcedure

if TYPE_CHECKING:
    from translator.lift import Lifter


ENTRY: Point = (-(1 << 64), 0, 0)
"""The point before a procedure's first instruction, which no jump can reach."""


class Worklist:
    """With no plan, it is for a stencil, whose only merges are inside its instruction."""

    def __init__(self, lifter: Lifter, plan: Plan | None = None) -> None:
        self.lifter = lifter
        self.plan = plan
        self.procedures: list[UnitProcedure] = []
        self._queue: list[tuple[int, int, Point, int, Region]] = []
        self._restarts: dict[UnitProcedure, None] = {}
        self._tickets = 0

    def add_root(self, address: int) -> UnitProcedure:
        root = self.add_procedure(address, IN_MEMORY, lambda place: NOTHING)
        for variable in TARGET, SIZE, BASE:
            root.params[variable] = Value(variable.fact, variable.name)
        return root

    def open_root(self, path: RegionPath) -> Value:
        """Start the root's first path, with the whole stack in memory. Gives the target."""
        params = path.procedure.params
        path.values = {ANCHOR: params[BASE], BASE: params[BASE]}
        path.stack.top = params[SIZE]
        return params[TARGET]

    def add_procedure(
        self, address: int, shape: Shape, first_guess: Callable[[Place], Fact]
    ) -> UnitProcedure:
        procedure = UnitProcedure(
            self._name(address), address, shape, first_guess, self.lifter.cell
        )
        procedure.order = len(self.procedures)
        self.procedures.append(procedure)
        self.restart(procedure)
        return procedure

    def _name(self, address: int) -> str:
        return self.plan.name(address) if self.plan else ""

    def restart(self, procedure: UnitProcedure) -> None:
        """Analyse a procedure afresh, once the current region is done: its parameters have grown.

        Merging into the old results would be sound, but would lose the origin of every value that
        was a constant the first time.
        """
        self._restarts[procedure] = None

    def push(self, region: Region) -> None:
        if not region.queued:
            region.queued = True
            region.procedure.queued += 1
            self._tickets += 1
            # Callees first, so that callers see whole summaries; then in the order of the code.
            rank = self.plan.rank(region.point[0]) if self.plan else 0
            priority = (-region.procedure.order, rank, region.point, self._tickets, region)
            heapq.heappush(self._queue, priority)

    def __iter__(self) -> Iterator[Region]:
        """Give regions to translate, until nothing changes."""
        while True:
            self._propagate()
            if not self._queue:
                return
            region = heapq.heappop(self._queue)[-1]
            region.queued = False
            region.procedure.queued -= 1
            if region.procedure.regions.get(region.point) is region:
                region.clear()
                yield region

    def _propagate(self) -> None:
        while self._restarts:
            self._begin(self._restarts.popitem()[0])
        for procedure in self.procedures:
            # A summary grows bit by bit, so its dependents wait until its own regions are done.
            if procedure.changed and not procedure.queued:
                procedure.changed = False
                dependents, procedure.dependents = procedure.dependents, {}
                for region in dependents:
                    self.push(region)

    def _begin(self, procedure: UnitProcedure) -> None:
        if procedure.is_root:
            entry = Region(procedure, ENTRY, Shape(None), "entry")  # `open_root` gives it its top
            entry.carries = False
        else:
            entry = Region(procedure, ENTRY, procedure.shape, "entry")
            if procedure.shape is IN_MEMORY:
                procedure.forget_slots()
                assert procedure.entry_size is not None
                entry.contents[TOP] = PlaceFacts(SIZE.fact, (ANCHOR, procedure.entry_size))
        procedure.regions, procedure.covered = {ENTRY: entry}, {}
        procedure.returned, procedure.returned_stack, procedure.changed = {}, None, True
        self.push(entry)

    def runs_through(self, path: RegionPath, point: Point) -> bool:
        """Can a path's region take in this point? Not if another path leads there too."""
        procedure = path.procedure
        if point in procedure.regions or point in procedure.covered:
            return False
        procedure.covered[point] = path.region
        path.region.covers.append(point)
        return True

    def connect(self, path: RegionPath, point: Point, backward: bool) -> None:
        """End a path with a jump to the region that has this point as its head."""
        procedure, plan, (address, _, block) = path.procedure, self.plan, point
        path.count_steps()
        if backward:
            path.builder.emit(Poll())
        region = procedure.regions.get(point)
        fresh = region is None
        if region is None:
            region = Region(procedure, point, path.stack.shape, self._name(address))
            region.carries = plan is not None and (block > 0 or plan.carries(address))
            procedure.regions[point] = region
            if point in procedure.covered:
                self.push(procedure.covered[point])
        elif region.stack.admit(path.stack.shape, backward):
            fresh = True
            for source in region.sources:
                self.push(source)
        region.sources[path.region] = None
        path.stack.conform(region.stack.shape)
        if procedure.is_root and block == 0 and not region.carries:
            path.flush()
            path.forget(lambda place: _is_plain(place) and not procedure.ceiling(place).is_mixed)
        elif procedure.is_root and block == 0 and plan and plan.stores_on(path.address, address):
            path.save_variables()
        path.values.update(path.stack.places())

        contents = _contents(path, within_instruction=block > 0)
        is_loop = backward or (plan is not None and block == 0 and address in plan.loop_heads)
        if is_loop and plan is not None and not plan.exact:
            _loosen(contents, path)
        facts = path.builder.known
        known = {param: facts[param] for param in procedure.place_of if param in facts}
        if fresh:
            region.contents, region.known, region.dirty = contents, known, set(path.dirty)
        guesses = plan is not None and block == 0 and address not in plan.mistaken
        if fresh or _merge(region, path, contents, known, backward, guesses):
            self.push(region)
        edge = Edge(region.block)
        path.builder.block.end = Jump(edge)
        path.region.edges.append((path, edge, region))


def _is_plain(place: Place) -> bool:
    """Is it a register, a global or a slot, which have places in memory to go back to?"""
    return not isinstance(place, (tuple, Value)) and place not in PER_FRAME


def _contents(path: RegionPath, within_instruction: bool) -> dict[Place, PlaceFacts]:
    """What the places hold that still exist, and are not as they were on entry."""
    shape = path.stack.shape
    dropped = {TOP} if not shape.floating else set()
    if path.procedure.is_root:
        dropped |= {DEPTH, BASE}
    found = {}
    for place in {**path.inherited, **path.values}:
        if isinstance(place, int):
            exists = shape.floor is not None and place < shape.floor
        elif isinstance(place, tuple):
            exists = place[0] < shape.pending
        else:
            exists = within_instruction if isinstance(place, Value) else place not in dropped
        if exists:
            contents = path.describe(place)
            if contents.origin != (place, 0):
                found[place] = contents
    if STALE in found and found[STALE].fact.constant is False:
        del found[STALE]
    return found


def _loosen(contents: dict[Place, PlaceFacts], path: RegionPath) -> None:
    """Give up at once the ranges that a loop would take several passes to widen."""
    for place, known in contents.items():
        if _is_plain(place) and known.origin is None:
            contents[place] = PlaceFacts(loosen(known.fact, path.procedure.ceiling(place)))


def _merge(
    region: Region,
    path: RegionPath,
    contents: dict[Place, PlaceFacts],
    known: dict[Value, Fact],
    widen: bool,
    guesses: bool,
) -> bool:
    """Add one path's knowledge to a head's. Says whether the head's has changed.

    With `guesses`, a value that is in memory on one path is taken to have the type that it has on
    the others. `assemble` adds the guard, if anything comes to depend on that.
    """
    procedure = region.procedure
    merged = {}
    changed = not path.dirty <= region.dirty
    region.dirty = region.dirty | path.dirty
    for place in {**region.contents, **contents}:
        before, arriving = region.contents.get(place), contents.get(place)
        if before is arriving and before is not None:
            merged[place] = before
            continue
        ceiling, either = procedure.ceiling(place), before or arriving
        assert either is not None
        if before is None or arriving is None:
            if isinstance(place, Value):
                changed |= before is not None  # it is not defined on every path, so it is not used
                continue
            if place is STALE:
                merged[place], changed = either, changed or before is None
                continue
            if procedure.is_root:
                fact = loosen(either.fact, ceiling) if guesses else ceiling
                guess = path.replayer.guess(place, region.point[0]) if guesses else None
                if guess is not None and guess.types == fact.types == INT:
                    fact = guess.join(either.fact)
                if before is not None and fact.within(before.fact):
                    merged[place] = before
                elif before is not None or place in region.dirty or not ceiling.within(fact):
                    merged[place], changed = PlaceFacts(fact), True
                continue
        if before is None:
            param = procedure.param(place)
            unchanged = (procedure.place_of[param], 0)
            before = PlaceFacts(region.known.get(param, param.fact), unchanged)
        arriving = arriving or path.describe(place)
        merged[place] = before.merge(arriving, ceiling if widen else None)
        changed |= merged[place] is not before
    both = {
        param: fact.join(known[param]) for param, fact in region.known.items() if param in known
    }
    changed |= any(both.get(param) is not fact for param, fact in region.known.items())
    region.contents, region.known = merged, both
    return changed
