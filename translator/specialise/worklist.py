"""The fixed point: which regions must be translated again, because what reaches them has grown."""

from __future__ import annotations

import heapq

from translator.ir.facts import FALSE, Fact
from translator.ir.graph import Edge, Jump, Value
from translator.ir.unit_ops import Poll
from translator.ir.variables import SIZE, STALE
from translator.specialise.path import Path
from translator.specialise.places import ANCHOR, IN_MEMORY, TOP, Contents, Place, Shape
from translator.specialise.procedure import Point, Procedure, Region

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from translator.specialise.code import GuestCode

ENTRY: Point = (-(1 << 64), 0)
"""The point before a procedure's first instruction, which no jump can reach."""


class Worklist:
    def __init__(self, code: GuestCode) -> None:
        self.code = code
        self.procedures: list[Procedure] = []
        self._queue: list[tuple[int, Point, int, Region]] = []
        self._restarts: dict[Procedure, None] = {}
        self._tickets = 0

    def add_procedure(
        self, address: int, shape: Shape, first_guess: Callable[[Place], Fact]
    ) -> Procedure:
        name = self.code.name(address)
        procedure = Procedure(name, address, shape, first_guess, self.code.lifter.cell)
        procedure.order = len(self.procedures)
        self.procedures.append(procedure)
        self.restart(procedure)
        return procedure

    def restart(self, procedure: Procedure) -> None:
        """Analyse a procedure afresh, once the current region is done: its parameters have grown.

        Merging into the old results would be sound, but would lose the origin of every value that
        was a constant the first time.
        """
        self._restarts[procedure] = None

    def push(self, region: Region) -> None:
        if not region.queued:
            region.queued = True
            self._tickets += 1
            # Callees first, so that callers see whole summaries; then in the order of the code.
            priority = (-region.procedure.order, region.point, self._tickets, region)
            heapq.heappush(self._queue, priority)

    def __iter__(self) -> Iterator[Region]:
        """Give regions to translate, until nothing changes."""
        while True:
            self._propagate()
            if not self._queue:
                return
            region = heapq.heappop(self._queue)[-1]
            region.queued = False
            if region.procedure.regions.get(region.point) is region:
                region.clear()
                yield region

    def _propagate(self) -> None:
        while self._restarts:
            self._begin(self._restarts.popitem()[0])
        for procedure in self.procedures:
            if procedure.changed:
                procedure.changed = False
                dependents, procedure.dependents = procedure.dependents, {}
                for region in dependents:
                    self.push(region)

    def _begin(self, procedure: Procedure) -> None:
        entry = Region(procedure, ENTRY, procedure.shape, "entry")
        if self.code.vm.code_memory is not None:
            entry.contents[STALE] = Contents(FALSE)
        if procedure.shape is IN_MEMORY:
            procedure.forget_slots()
            if procedure.entry_size is not None:
                entry.contents[TOP] = Contents(SIZE.fact, (ANCHOR, procedure.entry_size))
        procedure.regions, procedure.covered = {ENTRY: entry}, {}
        procedure.returned, procedure.returned_stack, procedure.changed = {}, None, True
        self.push(entry)

    def runs_through(self, path: Path, point: Point) -> bool:
        """Can a path's region take in this point? Not if another path leads there too."""
        procedure = path.procedure
        if point in procedure.regions or point in procedure.covered:
            return False
        procedure.covered[point] = path.region
        path.region.covers.append(point)
        return True

    def connect(self, path: Path, point: Point, backward: bool) -> None:
        """End a path with a jump to the region that has this point as its head."""
        procedure = path.procedure
        path.count_steps()
        if backward:
            path.builder.emit(Poll())
        region = procedure.regions.get(point)
        fresh = region is None
        if region is None:
            name = self.code.name(point[0])
            region = procedure.regions[point] = Region(procedure, point, path.stack.shape, name)
            if point in procedure.covered:
                self.push(procedure.covered[point])
        elif region.stack.admit(path.stack.shape, backward):
            fresh = True
            for source in region.sources:
                self.push(source)
        region.sources[path.region] = None
        path.stack.conform(region.stack.shape)
        path.values.update(path.stack.places())
        if point[1]:
            path.values.update(path.locals.items())

        contents = _contents(path, within_instruction=point[1] > 0)
        facts = path.builder.known
        known = {param: facts[param] for param in procedure.place_of if param in facts}
        if fresh:
            region.contents, region.known = contents, known
        if fresh or _merge(region, path, contents, known, backward):
            self.push(region)
        edge = Edge(region.block)
        path.builder.block.end = Jump(edge)
        path.region.edges.append((path, edge, region))


def _contents(path: Path, within_instruction: bool) -> dict[Place, Contents]:
    """What the places hold that still exist, and are not as they were on entry."""
    shape = path.stack.shape
    found = {}
    for place in {**path.inherited, **path.values}:
        if isinstance(place, int):
            exists = shape.floor is not None and place < shape.floor
        elif isinstance(place, tuple):
            exists = place[0] < shape.pending
        else:
            exists = within_instruction if isinstance(place, Value) else True
        if exists and (place is not TOP or shape.floating):
            contents = path.describe(place)
            if contents.origin != (place, 0):
                found[place] = contents
    return found


def _merge(
    region: Region,
    path: Path,
    contents: dict[Place, Contents],
    known: dict[Value, Fact],
    widen: bool,
) -> bool:
    """Add one path's knowledge to a head's. Says whether the head's has changed."""
    procedure = region.procedure
    merged = {}
    changed = False
    for place in {**region.contents, **contents}:
        before, arriving = region.contents.get(place), contents.get(place)
        if before is arriving and before is not None:
            merged[place] = before
            continue
        if isinstance(place, Value) and not (before and arriving):
            changed |= before is not None  # it is not defined on every path, so it is not used
            continue
        if before is None:
            param = procedure.param(place)
            unchanged = (procedure.place_of[param], 0)
            before = Contents(region.known.get(param, param.fact), unchanged)
        arriving = arriving or path.describe(place)
        merged[place] = before.merge(arriving, procedure.ceiling(place) if widen else None)
        changed |= merged[place] is not before
    both = {
        param: fact.join(known[param]) for param, fact in region.known.items() if param in known
    }
    changed |= any(both.get(param) is not fact for param, fact in region.known.items())
    region.contents, region.known = merged, both
    return changed
