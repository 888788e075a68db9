"""From an instruction and its operands to a template."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from interp.code.program import Decoded
from interp.dialect import Instruction
from interp.machine.state import Machine
from interp.machine.storage import Register, Registers
from translator.ir.builder import Builder
from translator.ir.classes import ClassError, classes_of
from translator.ir.facts import MISSING, Fact, held_by
from translator.ir.graph import Block, Const, FunctionIR, Raise, Value
from translator.ir.machine_ops import Continue
from translator.ir.ops import CallPython
from translator.ir.variables import GlobalVariable, RegisterVariable, Variable
from translator.lift import calls
from translator.lift.assumptions import Assumptions
from translator.lift.declined import Declined
from translator.lift.growth import Growth
from translator.lift.kit import machine
from translator.lift.nesting import too_deep
from translator.lift.operands import Open, follows_from, open_operand
from translator.lift.path import TRANSFER, Path
from translator.lift.symbols import Stream
from translator.lift.syntax.catching import Catchers
from translator.optimise import optimise_template

MAX_WORK = 100_000
"""Expressions evaluated for one instruction: about a second, and more code than is worth having."""
UNROLL_BUDGET = 800
"""Expressions for all the turns of a loop that is unrolled by choice: enough to copy 32 registers
or draw a row of pixels, but not a whole sprite, which would take a second to compile."""


Closed = tuple[int, ...]
Operands = tuple[object, ...]


class OverAllowance(Exception):
    def __init__(self, chooses_by_name: bool) -> None:
        self.chooses_by_name = chooses_by_name


class Lifter:
    """Lifts instructions for one machine. Templates are shared, so they must not be changed."""

    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.cell = held_by(vm.program.dialect.cell)
        self.classes = classes_of(vm)
        self.assumptions = Assumptions(vm)
        self.registers: dict[tuple[str, int], RegisterVariable] = {}
        for storage in vm.declarations().values():
            bank = storage.name
            if isinstance(storage, (Register, Registers)):
                for number in range(len(vm.registers[bank])):
                    name = bank if isinstance(storage, Register) else storage.name_of(number)
                    fact = held_by(storage.cell)
                    self.registers[bank, number] = RegisterVariable(name, fact, bank, number)
        self._globals: dict[str, GlobalVariable] = {}
        self._templates: dict[object, FunctionIR | Declined] = {}
        self._usual: dict[tuple[Instruction, object], FunctionIR] = {}
        """The template for when all operands are small integers, which is quick to check."""
        self.failures: dict[FunctionIR, Declined | None] = {}
        """The templates that can only raise, by mistake, each with why if that is known."""
        self._closed: dict[Instruction, tuple[int, ...]] = {}

    def variables(self) -> list[Variable]:
        """Every register, and then each global that has been asked for so far."""
        return [*self.registers.values(), *self._globals.values()]

    def global_variable(self, name: str) -> GlobalVariable:
        if name not in self._globals:
            # The thread that compiles may be asking too.
            self._globals.setdefault(name, GlobalVariable(name, self.cell.join(Fact(MISSING))))
        return self._globals[name]

    def is_current(self) -> bool:
        """Is everything that templates took to be constant as it was? If not, make a new Lifter."""
        self.classes.check()
        return self.assumptions.hold()

    def lift(self, decoded: Decoded) -> FunctionIR:
        """The template for an instruction. Raises Declined."""
        found = self._lift(decoded, (*decoded.operands, decoded.next))
        if isinstance(found, Declined):
            raise Declined(found.reason, found.remedy, found.file, found.line)
        return found

    def lift_open(
        self, decoded: Decoded, allowance: int | None = None
    ) -> tuple[FunctionIR, list[object]]:
        """Like `lift`, but with parameters where it can have them, and their values.

        One template then serves every use of an instruction, whatever its operands and address.
        Raises OverAllowance if an attempt evaluates more expressions than are allowed.
        """
        given = (*decoded.operands, decoded.next)
        if usual := self._usual.get((decoded.instruction, decoded.handler)):
            for value, param in zip(given, usual.params, strict=True):
                if type(value) is not int or not param.fact.low <= value <= param.fact.high:
                    break
            else:
                return usual, list(given)
        kinds = (*decoded.instruction.operands, *[None] * len(given))
        opened = [open_operand(kind, value) for kind, value in zip(kinds, given, strict=False)]
        names = tuple(n for n, it in enumerate(decoded.operands) if type(it) is str)

        def attempt(closed: Closed) -> tuple[Closed, Operands, object]:
            operands = tuple([given[n] if n in closed else it for n, it in enumerate(opened)])
            try:
                return closed, operands, self._lift(decoded, operands, allowance)
            except OverAllowance as over:
                if not over.chooses_by_name or {*names} <= {*closed}:
                    raise
                # Of all the code that it chooses among, a program may use little.
                return attempt(tuple(sorted({*closed, *names})))

        for choice in self._choices(decoded, len(given)):
            closed, operands, found = attempt(choice)
            if isinstance(found, FunctionIR):
                self._closed[decoded.instruction] = closed
                if all(type(each) is Open and each.is_usual for each in operands):
                    self._usual[decoded.instruction, decoded.handler] = found
                pairs = zip(given, operands, strict=True)
                return found, [value for value, operand in pairs if type(operand) is Open]
        return self.lift(decoded), []

    def _choices(self, decoded: Decoded, count: int) -> Iterator[tuple[int, ...]]:
        """Which operands to leave as constants, fewest first. The address counts as the last."""
        if decoded.instruction in self._closed:
            yield self._closed[decoded.instruction]
        for size in sorted({0, 1, count - 1}):
            yield from combinations(range(count), size)

    def _lift(
        self, decoded: Decoded, operands: tuple[object, ...], allowance: int | None = None
    ) -> FunctionIR | Declined:
        """The last operand is the next instruction's address."""
        *own, next = operands
        key = _key(tuple(own))
        key = key and (decoded.instruction, decoded.handler, key, type(next) is Open and next)
        found = self._templates.get(key) or self._templates.get((key, next))
        if found is None:
            lifting = Lifting(self, decoded, operands)
            lifting.allowance = allowance
            found = lifting.run()
            if isinstance(found, Declined) and lifting.went_over_budget:
                # What follows a loop may need the constants that only unrolling it gives.
                lifting = Lifting(self, decoded, operands)
                lifting.unroll_budget = None
                found = lifting.run()
            is_closed = not any(type(each) is Open for each in own)
            attempt = lifting
            while isinstance(found, Declined) and is_closed and (growth := attempt.growth.next()):
                attempt = Lifting(self, decoded, operands)
                attempt.growth = growth
                if isinstance(grown := attempt.run(), FunctionIR):
                    lifting, found = attempt, grown
            if isinstance(found, FunctionIR) and lifting.certain_failure(found):
                self.failures[found] = lifting.unstorable
            if isinstance(found, FunctionIR) and _leaves_operands_to_python(found):
                found = Declined("constant operands make better code", "")
            if key is not None:
                self._templates[(key, next) if lifting.reads_pc else key] = found
        return found


def _leaves_operands_to_python(template: FunctionIR) -> bool:
    """Is Python called, as for `format`, with something that a constant might have folded?"""
    calls = [op for block in template.blocks for op in block.ops if isinstance(op, CallPython)]
    args = [arg for call in calls if not (call.is_host or call.stores) for arg in call.args]
    return any(follows_from(arg, template.params) for arg in args if type(arg) is not Const)


def _key(value: object) -> object:
    """What is equal only for operands that no handler can tell apart, or None if nothing is."""
    kind = type(value)
    if isinstance(value, tuple):
        keys = tuple(map(_key, value))
        return None if None in keys else (kind, keys)
    if kind is float:
        return (kind, repr(value)) if value == value else None  # `repr` hides the sign of a NaN
    by_identity = kind.__eq__ is object.__eq__ and kind.__hash__ is not None
    if (
        kind in (int, bool, str, bytes, type(None))
        or by_identity
        or type(kind).__module__ == "enum"
    ):
        return kind, value
    return None


class Lifting:
    """What all the paths through one handler share."""

    def __init__(self, lifter: Lifter, decoded: Decoded, operands: tuple[object, ...]) -> None:
        self.lifter = lifter
        self.call = calls.call
        self.vm = lifter.vm
        self.assumptions = lifter.assumptions
        self.reads_pc = self.has_set_bank = False
        self.has_called_host = False
        self.nesting = 0
        """How many calls are being lifted."""
        self.work = 0
        """How many expressions have been evaluated, which is a measure of the code's size."""
        self.allowance: int | None = None
        self.chooses_by_name = False
        """Has an operand been compared with some text?"""
        self.unroll_budget: int | None = UNROLL_BUDGET
        self.went_over_budget = False
        self.growth = Growth()
        self.holds_exactly = 0
        """Unless zero, a store that would wrap a value or refuse it is declined."""
        self.catchers = Catchers()
        self.unstorable: Declined | None = None
        """What to say of a store that is sure to raise TypeError."""
        self.has_raise = False
        self.host_calls = self.performed = 0
        """The second counts whatever has touched the machine or the world, or read `vm.pc`."""
        self.cached_results: dict[object, object] = {}
        self.effects = 0
        """How many operations so far may raise or change something."""
        self.sources: dict[Value, list[Value]] = {}
        """The arguments of each parameter that a merge has made."""
        self._decoded = decoded
        self._entry = Block()
        self._operands = [
            Value(it.fact, f"operand{index}") if type(it) is Open else it
            for index, it in enumerate(operands)
        ]
        self._entry.params = [it for it in self._operands if type(it) is Value]

    def next_address(self) -> object:
        self.reads_pc = True
        self.performed += 1
        return self._operands[-1]

    def is_given(self, value: Value) -> bool:
        """Does it follow from the instruction's operands and address alone?"""
        return follows_from(value, self._entry.params)

    def certain_failure(self, template: FunctionIR) -> bool:
        """Can it only raise, and not just because it is meant to?"""
        ends = [block.end for block in template.blocks if not block.end.edges]
        is_meant = self.has_raise and self.unstorable is None
        return not is_meant and all(isinstance(end, Raise) for end in ends)

    def spend(self, work: int = 1) -> None:
        self.work += work
        if self.allowance is not None and self.work > self.allowance:
            raise OverAllowance(self.chooses_by_name)
        if self.work > MAX_WORK:
            reason = "this handler is too large once its calls and loops are unrolled"
            raise Declined(reason, "move the bulk of it into a @host function")

    def run(self) -> FunctionIR | Declined:
        try:
            return self._template()
        except Declined as raised:
            declined = raised
            self.assumptions.tables.explain(declined)
        except ClassError as error:
            declined = Declined(str(error), "tell the kinds apart with a field instead")
        except RecursionError:
            declined = too_deep()
        code = getattr(self._decoded.handler, "__code__", None)
        declined.locate(
            code.co_filename if code else "<unknown>", code.co_firstlineno if code else 0
        )
        return declined.with_traceback(None)

    def _template(self) -> FunctionIR:
        decoded, entry = self._decoded, self._entry
        start = Path(self, Builder(entry))
        self.assumptions.reach.add(decoded.handler)
        for path, result in start.call(decoded.handler, self.vm, *self._operands[:-1]):
            if isinstance(result, Stream):
                raise Declined("a handler with `yield` is never run", "take the `yield` out")
            transfer = path.state.get(TRANSFER)
            if isinstance(transfer, machine.Transfer):
                path.end(transfer.terminator())
            else:
                path.check_not_transferred()
                path.end(Continue())
        template = FunctionIR(decoded.instruction.mnemonic, entry)
        optimise_template(template)
        return template
