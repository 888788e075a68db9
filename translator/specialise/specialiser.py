"""Strings templates together into a unit, replaying each with what is known at its place.

This one walk does what would otherwise be several passes that each need the others' results: a
callee is known once types are, stack heights once callees are, and types once slots are values.
"""

from __future__ import annotations

from collections.abc import Callable

from interp.code.program import END
from translator.ir import machine_ops as machine
from translator.ir.facts import INT, SMALL_NUMBERS, VARIES, Fact, integer
from translator.ir.graph import Branch, Const, Terminator, Unreachable, Value
from translator.ir.heap_ops import GetField, SetField
from translator.ir.ops import Arithmetic, CallPython, Compare, IsType, Wrap
from translator.ir.origins import Origins
from translator.ir.unit_ops import BeforeLoop, Poll
from translator.ir.variables import BASE, GlobalVariable, Variable
from translator.specialise import exits, frames, spans
from translator.specialise.calls import Calls
from translator.specialise.path import Checkpoint, PathEndedError, RegionPath
from translator.specialise.places import (
    ANCHOR,
    IN_MEMORY,
    RETURN_BASE,
    RETURN_TARGET,
    Place,
    Shape,
    loosen,
)
from translator.specialise.planning.plan import Plan
from translator.specialise.procedure import Region
from translator.specialise.replay import Replayer, dispatch
from translator.specialise.worklist import ENTRY, Worklist

MAX_REGION = 100
"""Instructions in a region. What a path knows is copied at each branch, so it must stay small."""
MAX_REPLAYS, SPARE_REPLAYS = 6, 3000
"""For each instruction, and over and above those. A small unit can afford many passes."""
MOST_EXACT = 250
"""Instructions, for a unit whose size is not known until it has been translated."""
MAX_CASES = 64
"""Targets of one computed jump. The table that all code shares serves the rarer ones."""
MAX_FIXED = 64
"""Slots that keep their places where the stack's height varies."""


class TooMuchWorkError(Exception):
    """The analysis is not settling, so the unit must make do with more general code."""


class Specialiser(Replayer):
    def __init__(self, plan: Plan, registry: exits.Exits, pause: Callable[[], None]) -> None:
        super().__init__(plan.lifter, Worklist(plan.lifter, plan), registry)
        self.plan = plan
        self.calls = Calls(self.worklist, self.vm.max_depth, plan.exact)
        self.root = self.worklist.add_root(plan.entries[0])
        self.spills = self.lifter.cell.is_mixed and not plan.stores_are_slow
        self.origins = Origins() if plan.notes_origins else None
        self._exits: dict[tuple[str, str, int, bool], exits.Exit] = {}
        self._pause = pause
        self._onward: list[RegionPath] = []
        """The paths that go on from the current instruction to the next."""
        self._counts: list[int] | None = None
        self._replays = 0
        self._for_roots: set[int] = set()
        """Instructions that a procedure leaves for, since it could not do so at their host call."""

    def run(self) -> None:
        for region in self.worklist:
            self._pause()
            region.block.end, region.block.cold = Unreachable(), False
            path = RegionPath(region, self)
            if region.point != ENTRY:
                self._translate(path, region)
            elif region.procedure.is_root:
                self._enter(path)
            else:
                path.address = region.procedure.address
                self._connect(path, path.address)
            if self.origins:
                self.origins.note(region.block, region.procedure.address)
            allowed = MAX_REPLAYS * len(self.plan.forms) + SPARE_REPLAYS
            is_large = self.plan.is_blind and self.plan.exact and len(self.plan.forms) > MOST_EXACT
            if is_large or (self._replays > allowed and not self.plan.general):
                raise TooMuchWorkError

    def _enter(self, path: RegionPath) -> None:
        target = self.worklist.open_root(path)
        path.builder.emit(Poll())  # units that jump to one another make a loop that none can see
        *others, last = self.plan.entries
        cases, default = dispatch(path, target, dict.fromkeys(others))
        assert default is not None
        for address, side in {**cases, last: default}.items():
            side.address = address
            self._arrive(side, address, is_entry=True)

    def _translate(self, start: RegionPath, region: Region) -> None:
        address, self.form, block = region.point
        path: RegionPath | None = start
        count = 0
        is_head = not (self.form or block) and address in self.plan.predicated
        if is_head and address not in self.plan.mistaken:
            start.checkpoint = Checkpoint(start)
            start.restart_if(start.builder.emit(BeforeLoop()), True, exits.UNSAFE_LOOP)
        while path is not None:
            path.address = path.next = address
            forms = self.plan.at(address)
            assert forms is not None
            lifted, first = forms[self.form], path.builder.block
            path.next = lifted.decoded.next
            if block == 0 and address in self._for_roots and not path.procedure.is_root:
                self.leave(path, exits.RESTART, exits.HOST, Const(address))
                return
            if block == 0:
                if lifted.template.may_leave and self._stores_early(path):
                    path.save_variables()
                path.locals, path.checkpoint = {}, Checkpoint(path)
                if self.counts_steps and lifted.decoded.instruction is not END:
                    path.uncounted += 1
                    path.budget_check = path.budget_check or self.check_budget(path)
                    path.budget_check.args[1] = Const(path.uncounted)
            self._counts = self.plan.counts.get(lifted)
            self._replays += 1
            self.replay(path, lifted.template, [*map(Const, lifted.operands)], block)
            address, self.form, block, count = lifted.decoded.next, 0, 0, count + 1
            path = self._fall_through(address, may_go_on=count < MAX_REGION)
            if self.origins:
                self.origins.note(first, lifted.address)

    def _stores_early(self, path: RegionPath) -> bool:
        """Each exit has its own stores for what is dirty. Outside a loop that can do without any,
        it is less code to make them once on the way, and it frees the processor's registers."""
        is_lazy = self.plan.is_lazy(path.address) or not path.procedure.is_root
        return len(path.dirty) > 1 and not is_lazy

    def _fall_through(self, address: int, may_go_on: bool) -> RegionPath | None:
        paths, self._onward = self._onward, []
        alone = len(paths) == 1 and may_go_on and not self.plan.is_join(address)
        if (
            alone
            and self.plan.at(address)
            and self.worklist.runs_through(paths[0], (address, 0, 0))
        ):
            block = paths[0].builder.block
            block.name = block.name or self.plan.name(address)
            return paths[0]
        for path in paths:
            (self._arrive if path.has_lost_shape else self._connect)(path, address)
        return None

    # Operands are constants here, and so choose a register, a global or a field now.

    def _chosen(self, bank: str | None, which: Value) -> Variable:
        assert isinstance(which, Const)
        if bank is None:
            return self.lifter.global_variable(str(which.value))
        return self.lifter.registers[bank, which.fact.low]

    def read_chosen(self, path: RegionPath, op: machine.ReadChosen, which: Value) -> Value:
        return path.read(self._chosen(op.bank, which))

    def write_chosen(
        self, path: RegionPath, op: machine.WriteChosen, which: Value, value: Value
    ) -> None:
        self.assign(path, self._chosen(op.bank, which), value)

    def get_chosen_field(
        self, path: RegionPath, op: machine.GetChosenField, name: Value, target: Value
    ) -> Value:
        read = GetField(str(name.fact.constant), op.fact, target, op.in_dict)
        return self.get_field(path, read, target)

    def set_chosen_field(
        self, path: RegionPath, op: machine.SetChosenField, name: Value, *args: Value
    ) -> None:
        _, target, value = op.args
        self.set_field(path, SetField(str(name.fact.constant), target, value, op.in_dict), *args)

    def call_python(self, path: RegionPath, op: CallPython, *args: Value) -> Value:
        """A procedure cannot show a host function what its callers hold."""
        if op.is_host and not path.procedure.is_root:
            if path.checkpoint:
                path.restart_if(Const(True), True, exits.HOST)
            self._for_roots.add(path.address)
            self.worklist.restart(path.procedure)
            raise PathEndedError
        return super().call_python(path, op, *args)

    # The profile.

    def guess(self, place: Place, address: int) -> Fact | None:
        if isinstance(place, GlobalVariable) and address not in self.plan.mistaken:
            guess = self.plan.guesses.get(place.name)
            return guess if guess is None or self.plan.exact else loosen(guess, place.fact)
        return None

    def wrap(self, path: RegionPath, op: Wrap, value: Value) -> Value:
        if op in self.template.addresses and self._trusts_pointers(path):
            memory, width, stores = self.template.addresses[op]
            # An address that wraps to fit the memory needs no check in the first place.
            if op.cell.min <= 0 and op.cell.max > memory.size - width - (
                stores and bool(memory.read_only)
            ):
                spans.inside_memory(path, value, memory, width, stores)
        return super().wrap(path, op, value)

    def notice_store(self, path: RegionPath, op: machine.NoticeStore, address: Value) -> None:
        """A store needs no check of its own if it can reach only data, or is above all code."""
        fact = path.builder.fact(address)
        if self.plan.assume_data(range(max(fact.low, 0), fact.high + op.width)):
            return
        is_likely = self.plan.code_is_low and self._trusts_pointers(path)
        if not (is_likely and spans.beyond_code(path, address)):
            super().notice_store(path, op, address)

    def _trusts_pointers(self, path: RegionPath) -> bool:
        return not self.plan.is_blind and path.address not in self.plan.mistaken

    def compare(self, path: RegionPath, op: Compare, *args: Value) -> Value:
        """A field that is compared with an integer is a tag, and so very likely an integer."""
        value, other = args
        is_tag = (
            isinstance(value, GetField) and isinstance(other, Const) and other.fact.types == INT
        )
        is_tag = is_tag and bool(path.builder.fact(value).types & INT)
        if is_tag and self._leaves_anyway(path) and path.address not in self.plan.mistaken:
            path.restart_if(path.builder.emit(IsType(INT, value)), False, exits.UNSEEN_BRANCH)
            return path.builder.compare(op.relation, value, other)
        return super().compare(path, op, *args)

    def _leaves_anyway(self, path: RegionPath) -> bool:
        """Has the instruction a branch never taken, and so an exit that a guard can share?"""
        counts = self._counts or ()
        return len(counts) > 2 and 0 in counts and path.checkpoint is not None

    def branch(self, path: RegionPath, end: Branch, condition: Value) -> None:
        """A side that has never been taken gets no code, if a lower tier can take it instead."""
        counters, counts, block = self.template.counters, self._counts, path.builder.block
        is_open = path.builder.fact(condition).constant is VARIES
        faults = [edge.block.cold for edge in end.edges]
        if is_open and faults.count(True) == 1 and self._leaves_anyway(path):
            path.restart_if(condition, faults[0], exits.UNSEEN_BRANCH)
            self.follow(path, end.edges[faults[0]])
            return
        if not (counts and is_open and end.edges[0] in counters):
            super().branch(path, end, condition)
            return
        weights = [counts[counters[edge]] for edge in end.edges]
        if path.checkpoint and weights.count(0) == 1:
            path.restart_if(condition, weights[0] == 0, exits.UNSEEN_BRANCH)
            self.follow(path, end.edges[weights[0] == 0])
            return
        sides = path.fork(condition)
        for side, edge, made, weight in zip(
            sides, end.edges, block.end.edges, weights, strict=True
        ):
            assert side is not None
            made.weight = weight if any(weights) else None
            side.builder.block.cold |= any(weights) and not weight
            self.follow(side, edge)

    def _seen(self, path: RegionPath) -> dict[int, int | None]:
        """The likeliest targets of an instruction, of those that the unit has."""
        seen = self.plan.targets.get(path.address, {})
        ranked = sorted((it for it in seen if self.plan.at(it)), key=lambda it: -seen[it])
        return {target: seen[target] for target in ranked[:MAX_CASES]}

    # Where control goes.

    def leave(self, path: RegionPath, action: str, reason: str, target: Value) -> None:
        key = (action, reason, path.address, path.procedure.is_root)
        if key not in self._exits:
            self._exits[key] = self.registry.add(action, reason, path.address, self.plan)
            self._exits[key].is_in_procedure = not path.procedure.is_root
        block = path.builder.block
        seen = self.plan.targets.get(path.address, {})
        is_usual = target.fact.constant in seen or (
            target.fact.constant is VARIES and not (seen and seen.keys() <= self.plan.forms.keys())
        )
        block.cold |= action != exits.JUMP or not is_usual or not path.procedure.is_root
        block.name = block.name or "exit"
        exits.leave(path, Const(self._exits[key].number), target)

    def go_on(self, path: RegionPath) -> None:
        self._onward.append(path)

    def go_to(self, path: RegionPath, target: Value) -> None:
        # The interpreter cannot tell a jump to the next instruction from going on to it.
        cases, default = dispatch(path, target, self._seen(path))
        for address, side in cases.items():
            self._arrive(side, address)
        if default:
            self.leave(default, exits.JUMP, exits.COMPUTED, target)

    def mismatch(self, path: RegionPath) -> None:
        if self.form + 1 < len(self.plan.forms[path.address]):
            self.worklist.connect(path, (path.address, self.form + 1, 0), backward=False)
        else:
            self.leave(path, exits.RESTART, exits.NEW_FORM, self.here(path))

    def _arrive(self, path: RegionPath, address: int, is_entry: bool = False) -> None:
        """Go to an address, in a frame that may be another."""
        is_adrift = BASE in path.values or (path.has_lost_shape and self.plan.code.uses_stack)
        if is_adrift and path.procedure.is_root and self.plan.at(address):
            try:
                self._find_shape(path, address)
                if is_entry and self.plan.exact:
                    self._guess_slots(path, address)
            except PathEndedError:
                return
        self._connect(path, address)

    def _find_shape(self, path: RegionPath, address: int) -> None:
        """Count slots from the new base. If that is not at a known height, check the profile's."""
        builder = path.builder
        height = builder.emit(Arithmetic("sub", path.stack.size(), path.read(BASE)))
        low, high = self.plan.heights.get(address, (1, 0))
        if isinstance(height, Const):
            shape = Shape(height.fact.low)
        elif low > high:
            shape = IN_MEMORY
        else:
            shape = Shape(low) if low == high else Shape(min(low, MAX_FIXED), floating=True)
            path.count_steps()
            source, path.address = path.address, address
            path.checkpoint = Checkpoint(path)
            assert shape.floor is not None
            is_other = builder.compare("lt" if shape.floating else "ne", height, shape.floor)
            path.restart_if(is_other, True, exits.OTHER_STACK)
            path.address = source
        frames.rebase(path, shape)

    def _guess_slots(self, path: RegionPath, address: int) -> None:
        """A loop's counter that comes in small may be seen to stay so."""
        path.checkpoint = Checkpoint(path)
        for slot in self.plan.small_slots.get(address, ()):
            if slot < (path.stack.floor or 0):
                path.speculate(slot, integer(0, SMALL_NUMBERS[0]), exits.WRONG_GUESS)

    def _connect(self, path: RegionPath, address: int) -> None:
        path.commit()
        if not self.plan.at(address):
            self.leave(path, exits.JUMP, exits.ELSEWHERE, Const(address))
            return
        head = path.region.point
        backward = head != ENTRY and self.plan.rank(address) <= self.plan.rank(head[0])
        self.worklist.connect(path, (address, 0, 0), backward)

    def guest_call(self, path: RegionPath, end: Terminator, target: Value, slots: Value) -> None:
        count = path.builder.fact(slots).constant
        seen = self._seen(path) or dict.fromkeys(self.plan.callees)
        cases, default = dispatch(path, target, seen)
        for address, side in [*cases.items(), *([(None, default)] if default else [])]:
            try:
                if address is None:
                    self._call_as_jump(side, target, slots)
                elif isinstance(count, int) and self._summarises(side, address):
                    self._call_procedure(side, address, count)
                else:
                    self._call_as_jump(side, Const(address), slots)
            except PathEndedError:
                pass

    def _summarises(self, path: RegionPath, callee: int) -> bool:
        if self.may_be_stale(path):
            return False
        return self.plan.summarises(callee) and self.plan.at(callee) is not None

    def _call_as_jump(self, path: RegionPath, target: Value, slots: Value) -> None:
        frames.check_call(path, slots, self.vm.max_depth)
        frames.push_frame(path, slots, self.resumed(path))
        self.check_code(path, target)
        if not isinstance(target, Const):
            self.leave(path, exits.JUMP, exits.COMPUTED, target)
        elif path.procedure.is_root:
            self._arrive(path, target.fact.low)
        else:
            self.leave(path, exits.JUMP, exits.ELSEWHERE, target)

    def _call_procedure(self, start: RegionPath, address: int, slots: int) -> None:
        base = start.read(BASE)
        returned = self.calls.call(start, address, slots)
        if returned is None:
            return
        path, target = returned
        if path.read(BASE) is base is path.read(ANCHOR) and BASE not in path.inherited:
            path.values.pop(BASE, None)
        self.check_base(path, target)
        cases, default = dispatch(path, target, {path.next: None})
        for place, side in cases.items():
            self._arrive(side, place)
        if default:
            default.builder.block.cold = True
            self.leave(default, exits.JUMP, exits.COMPUTED, target)

    def guest_unwind(self, path: RegionPath, end: Terminator, *args: Value) -> None:
        if path.procedure.is_root:
            super().guest_unwind(path, end, *args)
        else:  # each caller stores its frame on the way out, and the new depth then drops it
            self.leave(path, exits.JUMP, exits.COMPUTED, self.drop_frames(path, *args))

    def guest_return(self, path: RegionPath, end: Terminator, *linkage: Value) -> None:
        if path.procedure.is_root:
            super().guest_return(path, end, *linkage)
        elif self.may_be_stale(path):
            # The code that it would return to may be what has changed.
            target, base = (
                *linkage,
                *[*map(path.read, (RETURN_TARGET, RETURN_BASE))][len(linkage) :],
            )
            frames.pop_frame(path, target, base)
            self.check_base(path, target)
            self.check_code(path, target)
            self.leave(path, exits.JUMP, exits.COMPUTED, target)
        else:
            self.calls.return_from(path, *linkage)
