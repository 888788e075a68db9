"""A machine with an instruction for each of the expressions that the lifter is tested on.

The built-in machines use little of Python, so they take the fuzzer to little of the lifter.
"""

import linecache
import sys
from types import ModuleType

from interp import I64, Constant, Dialect, Dynamic, Fault, Label
from tests.fuzz.machines import drop, duplicate, push_constant
from tests.lift.expressions import HEADER, OF_ANYTHING, OF_FLOATS, OF_INTEGERS

formulas = Dialect("formulas", cell=Dynamic(I64))
formulas.instruction("constant", Constant())(push_constant)
formulas.instruction("dup")(duplicate)
formulas.instruction("drop")(drop)


@formulas.instruction("decrement")
def decrement(vm):
    number = vm.pop()
    if type(number) is not int:
        raise Fault("that is no integer")
    vm.push(number - 1)


@formulas.instruction("unless", Label)
def jump_unless(vm, label):
    if not vm.pop():
        vm.jump(label)


@formulas.instruction("jump", Label)
def jump(vm, label):
    vm.jump(label)


HANDLER = """
def formula{number}(vm):
    b, a = vm.pop(), vm.pop()
    if {wrong}:
        raise Fault("those are of another type")
    try:
        vm.write(repr({text}))
    except (ArithmeticError, LookupError, ValueError, TypeError, AttributeError):
        vm.write("!")
"""
WRONG = "type(a) is not {0} or type(b) is not {0}"
TEXTS = [
    *((text, "False") for text in OF_ANYTHING),
    *((text, WRONG.format("int")) for text in OF_INTEGERS),
    *((text, WRONG.format("float")) for text in OF_FLOATS),
]


def module_of(source):
    """The lifter reads a handler's source, which this leaves where a notebook would."""
    module = sys.modules["<formulas>"] = ModuleType("<formulas>")
    linecache.cache["<formulas>"] = len(source), None, source.splitlines(True), "<formulas>"
    exec(compile(source, "<formulas>", "exec"), vars(module))
    return module


_sources = (HANDLER.format(number=n, text=it, wrong=wrong) for n, (it, wrong) in enumerate(TEXTS))
_handlers = vars(module_of(HEADER + "".join(_sources)))
for _number in range(len(TEXTS)):
    formulas.instruction(f"f{_number}")(_handlers[f"formula{_number}"])
