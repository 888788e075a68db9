"""Holds a template to its handler, by running both from the same states."""

import importlib.util
import itertools
import math
import re
from functools import partial
from io import BytesIO

from interp import F64, I8, I64, U8, U64, Dialect, Dynamic, Function, Listing, Machine, Object
from interp.code.program import Decoded
from interp.dialect import Instruction
from interp.machine.console import Console
from interp.machine.state import Halted
from tests.lift.evaluator import evaluate
from translator.ir.graph import Unreachable
from translator.ir.verifier import verify_function
from translator.lift import Lifter

ANY = Dynamic(I64)
FUNCTION = Function("f", 2, 7)
NEXT = 11

INTEGERS = [0, 1, -1, 2, -7, 65, 2**53 + 1, I64.max, I64.min]
FLOATS = [
    0.0,
    -0.0,
    1.0,
    -2.5,
    0.3,
    2.0**53,
    2.0**63,
    -(2.0**63),
    1e308,
    math.inf,
    -math.inf,
    math.nan,
]
VALUES = {
    I8: [0, 1, -1, 2, 3, -7, 9, 127, -128],
    U8: [0, 1, 2, 3, 7, 15, 16, 128, 255],
    I64: INTEGERS,
    U64: [0, 1, 2, 2**53 + 1, 2**63, U64.max],
    F64: FLOATS,
    ANY: [None, True, False, 0, 1, -7, 2**53 + 1, I64.max, 0.0, 1.0, -2.5, 2.0**53, 2.0**63,
          math.nan, "", "a", "12", FUNCTION, Object],
}  # fmt: skip


class Bench:
    """A machine that can be put back as it was, since a template is for one machine only."""

    def __init__(self, cell=I64, machine=Machine, dialect=None):
        dialect = dialect or Dialect("test", cell=cell, machine=machine, stack_size=64)
        self.vm = dialect.machine(Listing(dialect, []), None, Console(BytesIO(), BytesIO()))
        self.lifter = Lifter(self.vm)

    def lift(self, handler, *operands):
        return _verified(
            self.lifter.lift(Decoded(Instruction("test", (), handler), operands, NEXT))
        )

    def check(self, handler, *operands, stacks):
        """Both the template for these very operands, and the one that has parameters for them."""
        decoded = Decoded(Instruction("test", (), handler), operands, NEXT)
        template = _verified(self.lifter.lift(decoded))
        opened, values = self.lifter.lift_open(decoded)
        # With no operands and no use for its address, the open template is the same code.
        users = (user for block in opened.blocks for user in block.users())
        differs = operands or any(set(user.args) & set(opened.params) for user in users)
        others = {_verified(opened): values} if differs else {}
        self._compare(decoded, {template: [], **others}, stacks)
        return template

    def check_open(self, instruction, operands, next=NEXT, *, stacks):
        decoded = Decoded(instruction, operands, next)
        template, values = self.lifter.lift_open(decoded)
        self._compare(decoded, {_verified(template): values}, stacks)
        return template

    def _compare(self, decoded, templates, stacks):
        vm, operands, next = self.vm, decoded.operands, decoded.next
        for stack in stacks:
            expected = self.outcome(stack, partial(decoded.handler, vm, *operands), next)
            for template, values in templates.items():
                actual = self.outcome(stack, partial(evaluate, template, vm, *values), next)
                assert actual == expected, (stack, operands, values)

    def reset(self, stack, next=NEXT):
        vm, self.output = self.vm, BytesIO()
        vm.console = Console(BytesIO(b"a line\nmore"), self.output)
        shared = Object()
        vm.stack = [shared if value is Object else value for value in stack]
        vm.pc, vm.base, vm.globals = next, 0, {}
        vm.frames = [(3, 1)] * (len(stack) > 0 and stack[0] == 1)
        for name, values in vm.registers.items():
            cell = getattr(vm.declarations()[name], "cell", None)
            values[:] = [cell.fit(37 * number + 5) for number in range(len(values))]
        for memory in vm.memories.values():
            for address in range(memory.size):
                memory.data[address] = memory.cell.fit(address * 73)

    def outcome(self, stack, run, next):
        vm = self.vm
        self.reset(stack, next)
        try:
            run()
        except Halted:
            ending = "halted"
        except Exception as error:
            ending = type(error), str(error), repr(error.__cause__)
            vm.console.flush()
            return _anonymous((ending, self.output.getvalue()))
        else:
            ending = "done"
        vm.console.flush()
        fields = [value.fields() for value in vm.stack if type(value) is Object]
        memories = [memory.data for memory in vm.memories.values()]
        state = vm.stack, fields, vm.pc, vm.base, vm.frames, vm.globals, vm.registers, memories
        return _anonymous((ending, self.output.getvalue(), state))


def _verified(template):
    verify_function(template)
    assert not any(isinstance(block.end, Unreachable) for block in template.blocks)
    return template


def _anonymous(outcome):
    """As text, in which NaN equals NaN, 1 is not True, and an object's address is left out."""
    return re.sub(r" at 0x[0-9a-f]+", "", repr(outcome))


def stacks_of(cell, count):
    return list(itertools.product(VALUES[cell], repeat=count))


def load_module(path, text):
    path.write_text(text, encoding="utf-8")
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    exec(compile(text, str(path), "exec"), vars(module))
    return module
