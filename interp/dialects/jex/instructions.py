"""The Jex machine: a dynamically typed stack machine with 32-bit Ints.

All frames share one stack, and only its very bottom is guarded. A frame starts at `vm.base` with
the function that was called, and the arguments follow. Handlers get their operands resolved:
a constant as its value, and a jump's distance as the address that it leads to.
"""

from __future__ import annotations

from interp import (
    I32,
    U8,
    Constant,
    Dialect,
    Dynamic,
    Fault,
    Function,
    Integer,
    Label,
    Machine,
    Name,
    Object,
    Unset,
    Value,
    divide,
    host,
    parse_int,
)
from interp.dialects.jex.faults import (
    WORDING,
    bad_call,
    bad_operand,
    bad_operands,
    not_an_object,
    runtime,
    type_error,
)
from interp.dialects.jex.values import text

jex = Dialect(
    "jex",
    cell=Dynamic(I32),
    wording=WORDING,
    summary="a dynamically typed stack machine with strings, functions and objects",
)

CONSTANT = Constant(U8, types=(int, str, Function))
NAME = Name(U8)
SLOT = Integer(U8, examples=(0, 1, 2, 3, 4))
COUNT = Integer(U8, examples=(0, 1, 2))
FORWARD = Label(U8, relative="next", direction="forward")
BACKWARD = Label(U8, relative="next", direction="backward")

# Constants and the stack


@jex.instruction("Constant", CONSTANT, opcode=0)
def push_constant(vm: Machine[Value], value: Value) -> None:
    """Push an Int, a String or a function from the chunk's constants."""
    vm.push(value)


@jex.instruction("Null", opcode=1)
def push_null(vm: Machine[Value]) -> None:
    """Push null."""
    vm.push(None)


@jex.instruction("True", opcode=2)
def push_true(vm: Machine[Value]) -> None:
    """Push true."""
    vm.push(True)


@jex.instruction("False", opcode=3)
def push_false(vm: Machine[Value]) -> None:
    """Push false."""
    vm.push(False)


@jex.instruction("Pop", opcode=4)
def pop(vm: Machine[Value]) -> None:
    """Discard the top value."""
    vm.pop()


# Variables


@jex.instruction("GetLocal", SLOT, opcode=5)
def get_local(vm: Machine[Value], slot: int) -> None:
    """Push a copy of one of the frame's slots."""
    vm.push(vm.get(vm.base + slot))


@jex.instruction("SetLocal", SLOT, opcode=6)
def set_local(vm: Machine[Value], slot: int) -> None:
    """Pop a value into one of the frame's slots, which must still exist after the pop."""
    value = vm.pop()
    vm.set(vm.base + slot, value)


@jex.instruction("GetGlobal", NAME, opcode=7)
def get_global(vm: Machine[Value], name: str) -> None:
    """Push a global."""
    value = vm.get_global(name)
    if isinstance(value, Unset):
        raise Fault(type_error(f"Global with identifier {name} not found"))
    vm.push(value)


@jex.instruction("SetGlobal", NAME, opcode=9)
@jex.instruction("DefineGlobal", NAME, opcode=8)
def set_global(vm: Machine[Value], name: str) -> None:
    """Pop a value into a global, creating it if need be."""
    vm.set_global(name, vm.pop())


# Output


@jex.instruction("Print", opcode=10)
def print_value(vm: Machine[Value]) -> None:
    """Pop a value, print it and a newline, and push null."""
    print_line(vm, vm.pop())
    vm.push(None)


def print_line(vm: Machine[Value], value: Value) -> None:
    vm.write(text(value))
    vm.write("\n")


# Logic and comparison


@jex.instruction("Not", opcode=11)
def invert(vm: Machine[Value]) -> None:
    """Replace a Boolean by its opposite."""
    value = vm.pop()
    if type(value) is not bool:
        raise Fault(bad_operand("not", value))
    vm.push(not value)


@jex.instruction("Equal", opcode=12)
def equal(vm: Machine[Value]) -> None:
    """Pop any two values, and push whether they have the same type and are equal."""
    right, left = vm.pop(), vm.pop()
    vm.push(type(left) is type(right) and left == right)


def pop_ints(vm: Machine[Value], operator: str) -> tuple[int, int]:
    """The left and right operands of an operator that takes only Ints. The right one is on top."""
    right, left = vm.pop(), vm.pop()
    if type(left) is int and type(right) is int:
        return left, right
    raise Fault(bad_operands(operator, left, right))


@jex.instruction("Greater", opcode=13)
def greater(vm: Machine[Value]) -> None:
    """Pop two Ints, and push whether the lower one on the stack is greater."""
    left, right = pop_ints(vm, "greater")
    vm.push(left > right)


@jex.instruction("Less", opcode=14)
def less(vm: Machine[Value]) -> None:
    """Pop two Ints, and push whether the lower one on the stack is less."""
    left, right = pop_ints(vm, "less")
    vm.push(left < right)


# Arithmetic. A result wraps to 32 bits when it is pushed.


@jex.instruction("Negate", opcode=15)
def negate(vm: Machine[Value]) -> None:
    """Replace an Int by its negative."""
    value = vm.pop()
    if type(value) is not int:
        raise Fault(bad_operand("negate", value))
    vm.push(-value)


@jex.instruction("Add", opcode=16)
def add(vm: Machine[Value]) -> None:
    """Pop two Ints and push their sum, or pop two Strings and push them joined."""
    right, left = vm.pop(), vm.pop()
    if type(left) is int and type(right) is int:  # noqa: SIM114 (each `+` is another operation)
        vm.push(left + right)
    elif type(left) is str and type(right) is str:
        vm.push(left + right)
    else:
        raise Fault(bad_operands("plus", left, right))


@jex.instruction("Subtract", opcode=17)
def subtract(vm: Machine[Value]) -> None:
    """Pop two Ints, and push the lower one on the stack minus the top one."""
    left, right = pop_ints(vm, "minus")
    vm.push(left - right)


@jex.instruction("Multiply", opcode=18)
def multiply(vm: Machine[Value]) -> None:
    """Pop two Ints and push their product."""
    left, right = pop_ints(vm, "multiply")
    vm.push(left * right)


@jex.instruction("Divide", opcode=19)
def quotient(vm: Machine[Value]) -> None:
    """Pop two Ints, and push the lower one on the stack over the top one, truncated toward zero."""
    left, right = pop_ints(vm, "divide")
    vm.push(divide(left, right, I32))


# Jumps and calls


@jex.instruction("JumpForward", FORWARD, opcode=20)
def jump_forward(vm: Machine[Value], target: int) -> None:
    """Jump ahead by up to 255 bytes, counted from the end of the instruction."""
    vm.jump(target)


@jex.instruction("JumpForwardIfFalse", FORWARD, opcode=21)
def jump_if_false(vm: Machine[Value], target: int) -> None:
    """Jump if the top value, a Boolean, is false. It stays on the stack either way."""
    jump_unless(vm, vm.peek(), target)


def jump_unless(vm: Machine[Value], condition: Value, target: int) -> None:
    if type(condition) is not bool:
        raise Fault(type_error("Jump forward if false condition was not bool"))
    if not condition:
        vm.jump(target)


@jex.instruction("JumpBackward", BACKWARD, opcode=22)
def jump_backward(vm: Machine[Value], target: int) -> None:
    """Jump back by up to 255 bytes, but not to before the start of the chunk."""
    vm.jump(target)


@jex.instruction("Call", COUNT, opcode=23)
def call(vm: Machine[Value], count: int) -> None:
    """Call the function that lies below this many arguments. They become its first slots."""
    callee = vm.get(vm.size - 1 - count)
    if type(callee) is not Function or callee.arity != count:
        raise Fault(bad_call(callee, count))
    vm.call(callee.entry, slots=count + 1)


@jex.instruction("Return", opcode=24)
def leave(vm: Machine[Value]) -> None:
    """Pop the result, and push it in place of the whole frame. In the script, end the program."""
    result = vm.pop()
    if vm.depth == 0:
        vm.halt()
    vm.truncate(vm.base)
    vm.push(result)
    vm.ret()


# Text and input


@jex.instruction("ToString", opcode=25)
def to_string(vm: Machine[Value]) -> None:
    """Replace a value by the text that Print would show."""
    vm.push(text(vm.pop()))


@jex.instruction("ReadLine", opcode=26)
def read_line(vm: Machine[Value]) -> None:
    """Push a line of input without its ending. At the end of input, push an empty String."""
    vm.push(without_ending(vm.read_line()))


@host(returns=str)
def without_ending(line: str) -> str:
    return line.rstrip("\r\n")


@jex.instruction("ParseInt", opcode=27)
def to_int(vm: Machine[Value]) -> None:
    """Replace a String by the Int that its sign and digits spell, or by null if there is none."""
    value = vm.pop()
    if type(value) is not str:
        raise Fault(bad_operand("PARSE_INT", value))
    vm.push(parse_int(value, I32))


# Objects


@jex.instruction("NewInstance", opcode=28)
def new_instance(vm: Machine[Value]) -> None:
    """Push an object with no fields."""
    vm.push(Object())


@jex.instruction("GetField", NAME, opcode=29)
def get_field(vm: Machine[Value], name: str) -> None:
    """Replace an object by one of its fields."""
    target = vm.pop()
    if type(target) is not Object:
        raise Fault(not_an_object(target))
    value = vm.get_field(target, name)
    if isinstance(value, Unset):
        raise Fault(runtime("FieldNotFound", f"Field {name} of object not found"))
    vm.push(value)


@jex.instruction("SetField", NAME, opcode=30)
def set_field(vm: Machine[Value], name: str) -> None:
    """Pop a value into a field of the object below it. The object stays."""
    value, target = vm.pop(), vm.peek()
    if type(target) is not Object:
        raise Fault(not_an_object(target))
    vm.set_field(target, name, value)
