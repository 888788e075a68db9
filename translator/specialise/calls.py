"""Call summaries: a call passes what its callee reads, and takes back what it writes."""

from __future__ import annotations

from translator.ir.facts import ANY_BOOL, VARIES, Fact
from translator.ir.graph import Const, Value
from translator.ir.unit_ops import Call, Result
from translator.ir.variables import BASE, DEPTH, Variable
from translator.specialise.exits import unwind
from translator.specialise.frames import check_call
from translator.specialise.path import RegionPath
from translator.specialise.places import (
    ANCHOR,
    IN_MEMORY,
    PER_FRAME,
    RETURN_BASE,
    RETURN_TARGET,
    TOP,
    MeetingShape,
    Place,
    Shape,
    loosen,
)
from translator.specialise.procedure import UnitProcedure
from translator.specialise.worklist import Worklist

MAX_VERSIONS = 4
"""A procedure is specialised for this many combinations of argument types; one serves the rest."""

MAX_DEEPENINGS = 3
"""A call whose callee has reached further down the stack this many times will do so for ever."""


class CallSite:
    """Translates a callee's places into its caller's values."""

    def __init__(self, path: RegionPath, slots: int) -> None:
        self.path = path
        self.slots = slots
        self.frame: dict[Place, Value] = {
            ANCHOR: path.stack.size(-slots),
            DEPTH: path.builder.add(path.read(DEPTH), 1),
            RETURN_TARGET: Const(path.next),
            RETURN_BASE: path.read(BASE),
        }

    @property
    def offset(self) -> int:
        """The callee's slot 0 among the caller's slots or, if its stack floats, pending ones."""
        stack = self.path.stack
        height = len(stack.pending) if stack.top is not None else stack.floor
        assert height is not None
        return height - self.slots

    def value(self, place: Place) -> Value:
        if not isinstance(place, int):
            return self.frame.get(place) or self.path.read(place)
        if self.path.stack.top is None:
            return self.path.read(place + self.offset)
        return self.path.stack.pending[place + self.offset]

    def fact(self, place: Place) -> Fact:
        """Like the fact of `value`, but it emits nothing."""
        procedure = self.path.procedure
        if isinstance(place, int):
            has_slots = procedure.is_root or procedure.shape is not IN_MEMORY
            if self.path.stack.top is None and has_slots:
                return self.path.fact(place + self.offset)
            if self.path.stack.top is None or place + self.offset < 0:
                return procedure.cell
        elif place not in self.frame:
            return self.path.fact(place).meet(procedure.ceiling(place))
        return self.path.builder.fact(self.value(place)).meet(procedure.ceiling(place))


class Calls:
    def __init__(self, worklist: Worklist, max_depth: int, exact: bool) -> None:
        self.worklist = worklist
        self.max_depth = max_depth
        self._exact = exact
        self._versions: dict[tuple[int, int], dict[tuple[int, ...], UnitProcedure]] = {}
        self._reach: dict[tuple[UnitProcedure, int, UnitProcedure], list[int]] = {}

    def call(self, path: RegionPath, target: int, slots: int) -> tuple[RegionPath, Value] | None:
        """Emit a call. Gives the path after it and the address returned to, if it can return."""
        check_call(path, Const(slots), self.max_depth)
        path.count_steps()

        callee = self._version(path, target, slots)
        callee.dependents[path.region] = None
        path.region.callees.append(callee)
        if self._reaches_ever_lower(path, callee):
            callee.shape = IN_MEMORY
            self.worklist.restart(callee)
            return None  # this region is a dependent, and will be translated again
        _prepare_stack(path, callee, slots)
        site = CallSite(path, slots)
        arguments = {place: site.value(place) for place in list(callee.params)}
        widened = [callee.accept(place, path.builder.fact(it)) for place, it in arguments.items()]
        if any(widened):
            self.worklist.restart(callee)
            return None
        _note_writes(site, callee)

        path.save_variables(but=callee.writes)  # for a fault in the callee to leave them right
        call = Call(callee.function, path.read(DEPTH), *arguments.values())
        call.address = path.next
        path.builder.emit(call)
        path.fields = {}
        path.commit()
        left = path.builder.emit(Result(0, ANY_BOOL, call)) if callee.leaves else Const(False)
        results = {
            place: path.builder.emit(Result(index, callee.returned[place].fact, call))
            for index, place in enumerate(callee.results(), callee.leaves)
        }
        leaving, returning = path.fork(left)
        if leaving:
            leaving.builder.block.cold = True
            leaving.builder.block.name = "unwind"
            unwind(leaving, callee, site.offset)
        if returning is None or callee.returned_stack is None:
            return None
        for place, contents in callee.returned.items():
            if contents.fact.constant is not VARIES:
                results[place] = Const(contents.fact.constant)
            elif contents.origin is not None:
                source, offset = contents.origin
                results[place] = path.builder.add(arguments[source], offset)
        _take_results(site, results, callee.returned_stack.shape)
        return path, results.get(RETURN_TARGET) or Const(path.next)

    def _version(self, path: RegionPath, target: int, slots: int) -> UnitProcedure:
        # The callee asks later what it was first called with, so it gets a path that stays put.
        site = CallSite(path, slots)
        site.path = path.branch_off()
        versions = self._versions.setdefault((target, slots), {})
        types = tuple(site.fact(slot).types for slot in range(min(slots, 8)))
        if types not in versions and len(versions) >= MAX_VERSIONS:
            types = ()

        def first_guess(place: Place) -> Fact:
            fact = site.fact(place)
            # Each range that turns out too narrow costs another analysis of the whole callee.
            is_kept = self._exact or place in PER_FRAME - {ANCHOR, DEPTH}
            return fact if is_kept else loosen(fact, path.procedure.ceiling(place))

        if types not in versions:
            versions[types] = self.worklist.add_procedure(target, Shape(slots), first_guess)
        return versions[types]

    def _reaches_ever_lower(self, path: RegionPath, callee: UnitProcedure) -> bool:
        lowest = min([0, *callee.slots()])
        reach = self._reach.setdefault((path.procedure, path.address, callee), [lowest])
        if lowest < reach[-1]:
            reach.append(lowest)
        return len(reach) > MAX_DEEPENINGS + 1 and callee.shape is not IN_MEMORY

    def return_from(self, path: RegionPath, *linkage: Value) -> None:
        """End a path with a return, and add what it leaves behind to the summary."""
        procedure, stack = path.procedure, path.stack
        for variable, value in zip((RETURN_TARGET, RETURN_BASE), linkage, strict=False):
            path.write(variable, value)
        path.count_steps()
        shape = Shape(stack.floor, stack.top is not None)
        if procedure.returned_stack is None:
            procedure.returned_stack, procedure.changed = MeetingShape(shape), True
        elif procedure.returned_stack.admit(shape, in_cycle=True):
            procedure.returned, procedure.changed = {}, True
        stack.conform(procedure.returned_stack.shape)
        path.values.update(stack.places())

        results: dict[Place, Value] = {}
        for place in [*path.own_writes(), *stack.places()]:
            gone = isinstance(place, int) and (stack.floor is None or place >= stack.floor)
            if gone or place in PER_FRAME - {TOP, RETURN_TARGET, RETURN_BASE}:
                continue
            results[place] = path.read(place)
            before, contents = procedure.returned.get(place), path.describe(place)
            after = before.merge(contents, procedure.ceiling(place)) if before else contents
            procedure.returned[place] = after
            procedure.changed |= after is not before
        path.region.returns.append((path.builder.block, results))


def _prepare_stack(path: RegionPath, callee: UnitProcedure, slots: int) -> None:
    """Put the slots that the callee uses where it expects them."""
    if callee.shape is IN_MEMORY:
        callee.forget_slots()
        path.stack.conform(IN_MEMORY)
        return
    path.stack.fetch(slots - min([0, *callee.slots()]))
    if callee.open:
        path.stack.write_back()


def _note_writes(site: CallSite, callee: UnitProcedure) -> None:
    caller, floating = site.path.procedure, site.path.stack.top is not None
    if caller.is_root:
        return
    for place in list(callee.writes):
        if isinstance(place, int) and place < site.slots and not floating:
            caller.note_write(place + site.offset)
        elif isinstance(place, Variable) and place not in PER_FRAME:
            caller.note_write(place)


def _take_results(site: CallSite, results: dict[Place, Value], shape: Shape) -> None:
    path, offset = site.path, site.offset
    slots = {place + offset: value for place, value in results.items() if isinstance(place, int)}
    floor = None if shape.floor is None else shape.floor + offset
    path.stack.after_call(slots, floor, results[TOP] if shape.floating else None)
    for place, value in results.items():
        if isinstance(place, Variable) and place not in PER_FRAME:
            path.write(place, value)
    if RETURN_BASE in results:
        path.values[BASE] = results[RETURN_BASE]  # for the specialiser to check
