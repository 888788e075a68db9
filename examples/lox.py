"""Lox, the language of Robert Nystrom's Crafting Interpreters, with lists, maps and exceptions.

    hotchunk run --jit --dialect examples/lox.py examples/lox/words.lox

This is the machine, and lox_compiler.py makes its code. docs/guide-language.md explains both.
Nil, booleans, numbers and strings are None, bool, float and str. A call's frame holds the callee
or `this`, the arguments, the closure that is running, and then the local variables.
"""

import math
import operator
import time
from collections.abc import Callable, Sequence

from lox_compiler import SCRIPT, Compiler

from hotchunk import (
    F64,
    I64,
    U8,
    U16,
    Constant,
    Dialect,
    Dict,
    Dynamic,
    Fault,
    Function,
    Integer,
    Label,
    List,
    Listing,
    Machine,
    Name,
    Record,
    Source,
    Stop,
    Unset,
    Value,
    float_divide,
    host,
)

lox = Dialect(
    "lox",
    cell=Dynamic(I64),
    call_depth=100_000,
    summary="a scripting language with closures, classes, lists, maps and exceptions",
)

VM = Machine[Value]
Slot = Integer(U16)
Index = Count = Integer(U8)


class LoxError(Fault):
    """A runtime error. It ends the program: `catch` sees only what `throw` throws."""

    status = 70


# Values


class Box(Record):
    """Where a captured variable lives, so that it can outlast its frame."""

    value: Value


class Closure(Record):
    function: Function
    upvalues: List
    """A Box for each variable that it captured."""


class Class(Record):
    name: str
    methods: Dict
    """Closures by name, inherited ones included."""

    def method(self, name: str) -> Closure:
        method = self.methods.get(name)
        if not isinstance(method, Closure):
            raise LoxError(f"Undefined property '{name}'.")
        return method


class Instance(Record):
    klass: Class
    fields: Dict


class BoundMethod(Record):
    receiver: Value
    method: Closure


class Clock(Record):
    """The one native function. The rest of the library is methods of the built-in types."""


@host(returns=F64)
def clock() -> float:
    return time.process_time()


def is_false(value: Value) -> bool:
    return value is None or value is False


def are_equal(left: Value, right: Value) -> bool:
    if isinstance(left, (List, Dict)):
        return left is right
    return type(left) is type(right) and left == right  # to Python, True == 1.0


@lox.instruction("constant", Constant)
def constant(vm: VM, value: Value) -> None:
    vm.push(value)


@lox.instruction("pop")
def pop(vm: VM) -> None:
    vm.pop()


# Operators


@lox.instruction("equal")
def equal(vm: VM) -> None:
    vm.push(are_equal(vm.pop(), vm.pop()))


@lox.instruction("not_equal")
def not_equal(vm: VM) -> None:
    vm.push(not are_equal(vm.pop(), vm.pop()))


@lox.instruction("not")
def not_(vm: VM) -> None:
    vm.push(is_false(vm.pop()))


@lox.instruction("negate")
def negate(vm: VM) -> None:
    number = vm.pop()
    if not isinstance(number, float):
        raise LoxError("Operand must be a number.")
    vm.push(-number)


@lox.instruction("add")
def add(vm: VM) -> None:
    right, left = vm.pop(), vm.pop()
    match left, right:
        case float(), float():
            vm.push(left + right)
        case str(), str():
            vm.push(left + right)
        case _:
            raise LoxError("Operands must be two numbers or two strings.")


def define_on_numbers(mnemonic: str, operation: Callable[[float, float], Value]) -> None:
    @lox.instruction(mnemonic)
    def on_numbers(vm: VM) -> None:
        right, left = vm.pop(), vm.pop()
        if not (isinstance(left, float) and isinstance(right, float)):
            raise LoxError("Operands must be numbers.")
        vm.push(operation(left, right))


def modulo(left: float, right: float) -> float:
    return left % right if right else math.nan


define_on_numbers("subtract", operator.sub)
define_on_numbers("multiply", operator.mul)
define_on_numbers("divide", float_divide)
define_on_numbers("modulo", modulo)
define_on_numbers("less", operator.lt)
define_on_numbers("less_equal", operator.le)
define_on_numbers("greater", operator.gt)
define_on_numbers("greater_equal", operator.ge)


# Variables


def global_value(vm: VM, name: str) -> Value:
    value = vm.get_global(name)
    if isinstance(value, Unset):
        raise LoxError(f"Undefined variable '{name}'.")
    return value


def local_box(vm: VM, slot: int) -> Box:
    box = vm.get(vm.base + slot)
    assert isinstance(box, Box)
    return box


def upvalue_box(vm: VM, closure_slot: int, index: int) -> Box:
    closure = vm.get(vm.base + closure_slot)
    assert isinstance(closure, Closure)
    box = closure.upvalues[index]
    assert isinstance(box, Box)
    return box


@lox.instruction("define_global", Name)
def define_global(vm: VM, name: str) -> None:
    vm.set_global(name, vm.pop())


@lox.instruction("get_global", Name)
def get_global(vm: VM, name: str) -> None:
    vm.push(global_value(vm, name))


@lox.instruction("set_global", Name)
def set_global(vm: VM, name: str) -> None:
    """Assign to a global, which must have been defined."""
    global_value(vm, name)
    vm.set_global(name, vm.peek())


@lox.instruction("get_local", Slot)
def get_local(vm: VM, slot: int) -> None:
    vm.push(vm.get(vm.base + slot))


@lox.instruction("set_local", Slot)
def set_local(vm: VM, slot: int) -> None:
    vm.set(vm.base + slot, vm.peek())


@lox.instruction("box", Slot)
def box(vm: VM, slot: int) -> None:
    """Move a new variable into a box, because some closure captures it."""
    vm.set(vm.base + slot, Box(vm.get(vm.base + slot)))


@lox.instruction("get_boxed", Slot)
def get_boxed(vm: VM, slot: int) -> None:
    vm.push(local_box(vm, slot).value)


@lox.instruction("set_boxed", Slot)
def set_boxed(vm: VM, slot: int) -> None:
    local_box(vm, slot).value = vm.peek()


@lox.instruction("get_upvalue", Slot, Index)
def get_upvalue(vm: VM, closure_slot: int, index: int) -> None:
    vm.push(upvalue_box(vm, closure_slot, index).value)


@lox.instruction("set_upvalue", Slot, Index)
def set_upvalue(vm: VM, closure_slot: int, index: int) -> None:
    upvalue_box(vm, closure_slot, index).value = vm.peek()


# Jumps


@lox.instruction("jump", Label)
def jump(vm: VM, target: int) -> None:
    vm.jump(target)


@lox.instruction("jump_if_false", Label)
def jump_if_false(vm: VM, target: int) -> None:
    if is_false(vm.pop()):
        vm.jump(target)


@lox.instruction("and", Label)
def and_(vm: VM, target: int) -> None:
    """If the left operand is false, it is the result: skip the right one."""
    if is_false(vm.peek()):
        vm.jump(target)
    else:
        vm.pop()


@lox.instruction("or", Label)
def or_(vm: VM, target: int) -> None:
    """If the left operand is true, it is the result: skip the right one."""
    if is_false(vm.peek()):
        vm.pop()
    else:
        vm.jump(target)


# Closures and calls


@lox.instruction("closure", Constant(types=(Function,)))
def closure(vm: VM, function: Function) -> None:
    """Make a closure. A capture follows for each of its upvalues."""
    vm.push(Closure(function, List()))


def capture(vm: VM, box: Box) -> None:
    closure = vm.peek()
    assert isinstance(closure, Closure)
    closure.upvalues.append(box)


@lox.instruction("capture_local", Slot)
def capture_local(vm: VM, slot: int) -> None:
    capture(vm, local_box(vm, slot))


@lox.instruction("capture_upvalue", Slot, Index)
def capture_upvalue(vm: VM, closure_slot: int, index: int) -> None:
    capture(vm, upvalue_box(vm, closure_slot, index))


def check_arity(arity: int, count: int) -> None:
    if count != arity:
        raise LoxError(f"Expected {arity} arguments but got {count}.")


def enter(vm: VM, closure: Closure, count: int) -> None:
    check_arity(closure.function.arity, count)
    if vm.depth >= vm.max_depth:  # `vm.call` would fault too, but not with Lox's exit status
        raise LoxError("Stack overflow.")
    vm.push(closure)
    vm.call(closure.function.entry, count + 2)


@lox.instruction("call", Count)
def call(vm: VM, count: int) -> None:
    """Call the value that lies under `count` arguments."""
    position = vm.size - count - 1
    match vm.get(position):
        case Closure() as closure:
            enter(vm, closure, count)
        case BoundMethod(receiver, method):
            vm.set(position, receiver)
            enter(vm, method, count)
        case Class() as klass:
            vm.set(position, Instance(klass, Dict()))
            if "init" in klass.methods:
                enter(vm, klass.method("init"), count)
            else:
                check_arity(0, count)
        case Clock():
            check_arity(0, count)
            vm.set(position, clock())
        case _:
            raise LoxError("Can only call functions and classes.")


@lox.instruction("return")
def return_(vm: VM) -> None:
    result = vm.pop()
    vm.truncate(vm.base)
    vm.push(result)
    vm.ret()


# Classes


@lox.instruction("class", Name)
def class_(vm: VM, name: str) -> None:
    vm.push(Class(name, Dict()))


@lox.instruction("inherit")
def inherit(vm: VM) -> None:
    """Copy a superclass's methods down, so that finding a method never climbs."""
    superclass, klass = vm.pop(), vm.peek()
    if not isinstance(superclass, Class):
        raise LoxError("Superclass must be a class.")
    assert isinstance(klass, Class)
    klass.methods.update(superclass.methods)


@lox.instruction("method", Name)
def method(vm: VM, name: str) -> None:
    closure, klass = vm.pop(), vm.peek()
    assert isinstance(klass, Class)
    klass.methods[name] = closure


@lox.instruction("get_property", Name)
def get_property(vm: VM, name: str) -> None:
    instance = vm.pop()
    if not isinstance(instance, Instance):
        raise LoxError("Only instances have properties.")
    if name in instance.fields:
        vm.push(instance.fields[name])
    else:
        vm.push(BoundMethod(instance, instance.klass.method(name)))


@lox.instruction("set_property", Name)
def set_property(vm: VM, name: str) -> None:
    value, instance = vm.pop(), vm.pop()
    if not isinstance(instance, Instance):
        raise LoxError("Only instances have fields.")
    instance.fields[name] = value
    vm.push(value)


@lox.instruction("invoke", Name, Count)
def invoke(vm: VM, name: str, count: int) -> None:
    """Get a property and call it, without making a bound method in between."""
    position = vm.size - count - 1
    instance = vm.get(position)
    if not isinstance(instance, Instance):
        raise LoxError("Only instances have methods.")
    if name in instance.fields:
        vm.set(position, instance.fields[name])
        call(vm, count)
    else:
        enter(vm, instance.klass.method(name), count)


def super_method(vm: VM, name: str) -> Closure:
    superclass = vm.pop()
    assert isinstance(superclass, Class)
    return superclass.method(name)


@lox.instruction("get_super", Name)
def get_super(vm: VM, name: str) -> None:
    method = super_method(vm, name)
    vm.push(BoundMethod(vm.pop(), method))


@lox.instruction("invoke_super", Name, Count)
def invoke_super(vm: VM, name: str, count: int) -> None:
    enter(vm, super_method(vm, name), count)


# Exceptions

INNERMOST_TRY = "<try>"
"""A global that no program can name."""


class Try(Record):
    """A `try` block that is running: where its `catch` is, and the machine as that expects it."""

    catch: int
    depth: int
    base: int
    size: int
    outer: "Try | None"


def innermost_try(vm: VM) -> Try | None:
    block = vm.get_global(INNERMOST_TRY)
    return block if isinstance(block, Try) else None


@lox.instruction("try", Label)
def try_(vm: VM, catch: int) -> None:
    vm.set_global(INNERMOST_TRY, Try(catch, vm.depth, vm.base, vm.size, innermost_try(vm)))


@lox.instruction("end_try")
def end_try(vm: VM) -> None:
    block = innermost_try(vm)
    assert block is not None
    vm.set_global(INNERMOST_TRY, block.outer)


@lox.instruction("throw")
def throw(vm: VM) -> None:
    thrown, block = vm.pop(), innermost_try(vm)
    if block is None:
        raise LoxError(f"Uncaught exception: {show(thrown)}")
    vm.set_global(INNERMOST_TRY, block.outer)
    vm.truncate(block.size)
    vm.push(thrown)
    vm.unwind(block.depth, block.catch, block.base)


# Lists, maps and strings


def as_whole(number: Value) -> int:
    if not (isinstance(number, float) and abs(number) <= 2.0**53 and number.is_integer()):
        raise LoxError("Expected a whole number.")
    return int(number)


def as_index(number: Value, length: int) -> int:
    index = as_whole(number)
    if not 0 <= index < length:
        raise LoxError("Index out of range.")
    return index


def as_key(value: Value) -> Value:
    """A Dict cannot hash a List or a Dict, and would take `true` for 1."""
    if isinstance(value, (bool, List, Dict)):
        raise LoxError("A key can't be a boolean, a list or a map.")
    return value


@lox.instruction("list")
def list_(vm: VM) -> None:
    vm.push(List())


@lox.instruction("add_item")
def add_item(vm: VM) -> None:
    item, items = vm.pop(), vm.peek()
    assert isinstance(items, List)
    items.append(item)


@lox.instruction("map")
def map_(vm: VM) -> None:
    vm.push(Dict())


@lox.instruction("add_entry")
def add_entry(vm: VM) -> None:
    value, key, entries = vm.pop(), vm.pop(), vm.peek()
    assert isinstance(entries, Dict)
    entries[as_key(key)] = value


@lox.instruction("get_item")
def get_item(vm: VM) -> None:
    index, target = vm.pop(), vm.pop()
    match target:
        case List() | str():
            vm.push(target[as_index(index, len(target))])
        case Dict():
            vm.push(target.get(as_key(index)))
        case _:
            raise LoxError("Only lists, maps and strings have items.")


@lox.instruction("set_item")
def set_item(vm: VM) -> None:
    value, index, target = vm.pop(), vm.pop(), vm.pop()
    match target:
        case List():
            target[as_index(index, len(target))] = value
        case Dict():
            target[as_key(index)] = value
        case _:
            raise LoxError("Only lists and maps can have items set.")
    vm.push(value)


USAGE = {
    "len": "string.len(), list.len() or map.len()",
    "slice": "string.slice(start, stop) or list.slice(start, stop)",
    "append": "list.append(item)",
    "pop": "list.pop() on a list with items",
    "join": "list.join(string) on a list of strings",
    "has": "map.has(key)",
    "remove": "map.remove(key)",
    "keys": "map.keys()",
    "find": "string.find(string, start)",
    "split": "string.split(separator) with a separator that is not empty",
    "ord": "string.ord() on one character",
    "number": "string.number()",
    "chr": "number.chr() on a character's code",
    "floor": "number.floor()",
    "sqrt": "number.sqrt()",
    "fixed": "number.fixed(places) with 0 to 20 places",
    "str": "value.str()",
}
"""The methods of the built-in types, and what to say when one is misused."""


def built_in_method(name: str, receiver: Value, arguments: list[Value]) -> Value:
    match name, receiver, arguments:
        case "len", str() | List() | Dict() as sized, []:
            return float(len(sized))
        case "slice", str() | List() as sequence, [start, stop]:
            return sequence[as_whole(start) : as_whole(stop)]
        case "append", List() as items, [item]:
            items.append(item)
            return None
        case "pop", List() as items, [] if items:
            last: Value = items.pop()
            return last
        case "join", List() as items, [str(separator)] if all(type(it) is str for it in items):
            return separator.join(items)
        case "has", Dict() as entries, [key]:
            return as_key(key) in entries
        case "remove", Dict() as entries, [key]:
            removed: Value = entries.pop(as_key(key), None)
            return removed
        case "keys", Dict() as entries, []:
            return List(entries)
        case "find", str(text), [str(part), start]:
            return float(text.find(part, as_whole(start)))
        case "split", str(text), [str(separator)] if separator:
            return List(text.split(separator))
        case "ord", str(text), [] if len(text) == 1:
            return float(ord(text))
        case "number", str(text), []:
            try:
                return float(text)
            except ValueError:
                return None
        case "chr", float(code), [] if 0 <= code < 0xD800 or 0xE000 <= code <= 0x10FFFF:
            return chr(as_whole(code))
        case "floor", float(number), []:
            return float(math.floor(number)) if abs(number) < 2.0**53 else number
        case "sqrt", float(number), []:
            return math.sqrt(number) if number >= 0 else math.nan
        case "fixed", float(number), [float(places)] if 0 <= places <= 20:
            return f"{number:.{as_whole(places)}f}"
        case "str", value, []:
            return show(value)
    raise LoxError(f"Expected {USAGE[name]}.")


@lox.instruction("invoke_built_in", Name, Count)
def invoke_built_in(vm: VM, name: str, count: int) -> None:
    """Like `invoke`, for a name that a built-in type has a method of."""
    position = vm.size - count - 1
    receiver = vm.get(position)
    if isinstance(receiver, Instance):
        invoke(vm, name, count)
    else:
        arguments = [vm.get(position + 1 + index) for index in range(count)]
        result = built_in_method(name, receiver, arguments)
        vm.truncate(position)
        vm.push(result)


# Printing


class Showing(Record):
    """A list or a map that is partly shown. A chain of these does the work of recursion."""

    collection: Value
    parts: List
    """Its items and punctuation that are still to come, the next one last."""
    outer: "Showing | None"

    def is_within(self, collection: List | Dict) -> bool:
        showing: Showing | None = self
        while showing is not None and showing.collection is not collection:
            showing = showing.outer
        return showing is not None


def begin_showing(collection: List | Dict, outer: Showing | None) -> Showing:
    parts = List(["["])
    for item in collection:
        if len(parts) > 1:
            parts.append(", ")
        parts.append(item)
        if isinstance(collection, Dict):
            parts.append(": ")
            parts.append(collection[item])
    parts.append(":]" if isinstance(collection, Dict) and not collection else "]")
    parts.reverse()
    return Showing(collection, parts, outer)


def show(value: Value) -> str:
    if not isinstance(value, (List, Dict)):
        return show_single(value)
    pieces = List()
    showing: Showing | None = begin_showing(value, None)
    while showing is not None:
        if not showing.parts:
            showing = showing.outer
        elif not isinstance(part := showing.parts.pop(), (List, Dict)):
            pieces.append(show_single(part))
        elif showing.is_within(part):
            pieces.append("[...]")
        else:
            showing = begin_showing(part, showing)
    return "".join(pieces)


def show_single(value: Value) -> str:
    match value:
        case str():
            return value
        case float():
            return f"{value:g}"
        case bool():
            return "true" if value else "false"
        case Closure(function) | BoundMethod(method=Closure(function)):
            return f"<fn {function.name}>"
        case Class(name):
            return name
        case Instance(klass):
            return f"{klass.name} instance"
        case Clock():
            return "<native fn>"
        case _:
            return "nil"


@lox.instruction("print")
def print_(vm: VM) -> None:
    vm.write(show(vm.pop()) + "\n")


# Programs


class LoxProgram(Listing):
    variables: Sequence[tuple[str, int, range]] = ()
    """Each local one's name, its slot and the addresses of its scope."""

    def local_names(self, address: int) -> dict[str, int]:
        return {name: slot for name, slot, scope in self.variables if address in scope}

    def start(self, vm: VM) -> None:
        vm.set_global("clock", Clock())

    def enter(self, vm: VM, name: str, arguments: Sequence[object]) -> None:
        """Let Python call a global function, once the script has run and defined it."""
        vm.set_global(INNERMOST_TRY, None)  # an earlier call may have faulted inside a `try`
        vm.push(vm.globals[name])
        for argument in arguments:
            if not isinstance(argument, None | int | float | str | Record | List | Dict):
                raise TypeError(f"Lox has no value like {argument!r}")
            vm.push(float(argument) if type(argument) is int else argument)
        call(vm, len(arguments))

    def report(self, stop: Stop) -> str:
        from interp.formats import fold_trace

        def frame(after: int) -> str:
            name = (self.function_at(after - 1) or SCRIPT).partition(".")[0]
            return f"[line {self.line(after - 1)}] in {'script' if name == SCRIPT else name + '()'}"

        trace = [after for after in stop.trace if after - 1 in self.lines]
        return "\n".join([stop.message, *fold_trace(trace, frame)])


@lox.text_format(".lox")
def load_lox(dialect: Dialect, source: Source) -> LoxProgram:
    code = Compiler(source.text, USAGE).program()
    program = LoxProgram(dialect, code.instructions, source.name)
    program.entry = code.entries[SCRIPT]
    program.lines.update(code.lines)
    program.labels.update(code.entries)
    program.functions.update(code.entries)
    program.variables = [(local.name, local.slot, scope) for local, scope in code.scopes]
    return program
