"""From an instruction and its operands to a template."""

from __future__ import annotations

from interp.code.operands import Address, Constant, Integer
from interp.machine.cells import I64
from interp.machine.storage import Register, Registers
from translator.ir.builder import Builder
from translator.ir.facts import MISSING, Fact, held_by
from translator.ir.graph import Block, Function, Switch, Value
from translator.ir.machine_ops import Continue
from translator.ir.ops import CallPython
from translator.ir.variables import GlobalVariable, RegisterVariable, Variable

# The parts call one another, as Python's constructs do. `calls` has to be imported first, so that
# the table in `builtins` is made after the modules that it draws on.
from translator.lift import calls
from translator.lift.assumptions import Assumptions
from translator.lift.declined import Declined
from translator.lift.kit import machine
from translator.lift.path import TRANSFER, Path
from translator.lift.tidy import tidy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.code.program import Decoded
    from interp.dialect import Instruction
    from interp.machine.state import Machine

MAX_WORK = 100_000
"""Expressions evaluated for one instruction: about a second, and more code than is worth having."""
UNROLL_BUDGET = 800
"""Expressions for all the turns of a loop that is unrolled by choice: enough to copy 32 registers
or draw a row of pixels, but not a whole sprite, which would take a second to compile."""


class Lifter:
    """Lifts instructions for one machine. Templates are shared, so they must not be changed."""

    def __init__(self, vm: Machine[Any]) -> None:
        self.vm = vm
        self.cell = held_by(vm.program.dialect.cell)
        self.assumptions = Assumptions(vm.program.dialect)
        self.registers: dict[tuple[str, int], RegisterVariable] = {}
        for storage in vm.declarations().values():
            bank = storage.name
            if isinstance(storage, (Register, Registers)):
                for number in range(len(vm.registers[bank])):
                    name = bank if isinstance(storage, Register) else f"{bank}{number}"
                    fact = held_by(storage.cell)
                    self.registers[bank, number] = RegisterVariable(name, fact, bank, number)
        self._globals: dict[str, GlobalVariable] = {}
        self._templates: dict[object, Function | Declined] = {}
        self._unshared: set[Instruction] = set()

    def variables(self) -> list[Variable]:
        """Every register, and then each global that has been asked for so far."""
        return [*self.registers.values(), *self._globals.values()]

    def global_variable(self, name: str) -> GlobalVariable:
        if name not in self._globals:
            self._globals[name] = GlobalVariable(name, self.cell.join(Fact(MISSING)))
        return self._globals[name]

    def is_current(self) -> bool:
        """Is everything that templates took to be constant as it was? If not, make a new Lifter."""
        return self.assumptions.hold()

    def lift(self, decoded: Decoded) -> Function:
        """The template for an instruction. Raises Declined."""
        found = self._lift(decoded, decoded.operands)
        if isinstance(found, Declined):
            raise Declined(found.reason, found.remedy, found.file, found.line)
        return found

    def lift_shared(self, decoded: Decoded) -> tuple[Function, list[int]]:
        """Like `lift`, but numbers and addresses may become parameters. Gives their values too.

        One template then serves every `Push` or `Jump`, and replaying it folds the constants.
        """
        operands, numbers = list(decoded.operands), []
        for index, kind in enumerate(decoded.instruction.operands[: len(operands)]):
            value = operands[index]
            plain = isinstance(kind, (Address, Constant)) or type(kind) is Integer
            if plain and type(value) is int and I64.min <= value <= I64.max:
                operands[index] = _PARAMETER
                numbers.append(value)
        if numbers and decoded.instruction not in self._unshared:
            found = self._lift(decoded, tuple(operands))
            if isinstance(found, Function):
                return found, numbers
            self._unshared.add(decoded.instruction)
        return self.lift(decoded), []

    def _lift(self, decoded: Decoded, operands: tuple[object, ...]) -> Function | Declined:
        key = _key(operands)
        key = key and (decoded.instruction, decoded.handler, key)
        found = self._templates.get(key) or self._templates.get((key, decoded.next))
        if found is None:
            lifting = Lifting(self, decoded, operands)
            found = lifting.run()
            if isinstance(found, Declined) and lifting.went_over_budget:
                # What follows a loop may need the constants that only unrolling it gives.
                lifting = Lifting(self, decoded, operands)
                lifting.unroll_budget = None
                found = lifting.run()
            if isinstance(found, Function) and found.params and not _folds_away(found):
                found = Declined("constant operands make better code", "")
            if key is not None:
                self._templates[(key, decoded.next) if lifting.reads_pc else key] = found
        return found


_PARAMETER = object()
"""In place of an operand's value: any integer that fits I64."""


def _folds_away(template: Function) -> bool:
    """Will constants make as much of it as they would have while lifting? Not of these."""
    seen = set()
    for block in template.blocks:
        seen.add(block)
        loops = any(successor in seen for successor in block.successors())
        calls_python = any(isinstance(op, CallPython) for op in block.ops)
        if loops or calls_python or isinstance(block.end, Switch):
            return False
    return True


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
        self.vm = lifter.vm
        self.assumptions = lifter.assumptions
        self.reads_pc = False
        self.nesting = 0
        """How many calls are being lifted."""
        self.work = 0
        """How many expressions have been evaluated, which is a measure of the code's size."""
        self.unroll_budget: int | None = UNROLL_BUDGET
        self.went_over_budget = False
        self.effects = 0
        """How many operations so far may raise or change something."""
        self.sources: dict[Value, list[Value]] = {}
        """The arguments of each parameter that a merge has made."""
        self._decoded = decoded
        self._operands = operands

    def next_address(self) -> int:
        self.reads_pc = True
        return self._decoded.next

    def spend(self, work: int = 1) -> None:
        self.work += work
        if self.work > MAX_WORK:
            reason = "this handler is too large once its calls and loops are unrolled"
            raise Declined(reason, "move the bulk of it into a @host function")

    def run(self) -> Function | Declined:
        try:
            return self._template()
        except Declined as raised:
            declined = raised
            self.assumptions.tables.explain(declined)
        except RecursionError:
            declined = calls.too_deep()
        code = getattr(self._decoded.handler, "__code__", None)
        declined.locate(
            code.co_filename if code else "<unknown>", code.co_firstlineno if code else 0
        )
        return declined.with_traceback(None)

    def _template(self) -> Function:
        decoded, entry = self._decoded, Block()
        start = Path(self, Builder(entry))
        operands = list(self._operands)
        for index, operand in enumerate(operands):
            if operand is _PARAMETER:
                operands[index] = parameter = Value(held_by(I64))
                entry.params.append(parameter)
        for path, _ in calls.call(start, decoded.handler, self.vm, *operands):
            transfer = path.state.get(TRANSFER)
            if isinstance(transfer, machine.Transfer):
                path.end(transfer.terminator())
            else:
                path.check_not_transferred()
                path.end(Continue())
        template = Function(decoded.instruction.mnemonic, entry)
        tidy(template)
        return template
