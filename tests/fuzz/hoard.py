"""A machine with every kind of value, whose errors are its guest's exceptions."""

from dataclasses import field

from interp import (
    I64,
    U8,
    ByteArray,
    Constant,
    Dialect,
    Dict,
    Dynamic,
    Fault,
    Function,
    Integer,
    Label,
    List,
    Machine,
    Name,
    Object,
    Record,
    Register,
    Unset,
    Value,
)


class Closure(Record):
    function: Function


class Pair(Record):
    head: Value
    tail: "Pair | None" = None


class Tally(Pair):
    count: U8 = 250
    share: float = 0.5
    history: List = field(default_factory=List)

    def note(self, value):
        self.count += 3
        self.share = self.count / 4
        self.history.append(value)


class Handler(Record):
    depth: int
    target: int
    base: int
    size: int


class Hoard(Machine):
    handlers = Register(Dynamic(I64))

    def prepare(self):
        self.handlers = List()

    def throw(self, value):
        handlers = expect(self.handlers, List)
        if not handlers:
            raise Fault("nothing catches this")
        handler = expect(handlers.pop(), Handler)
        self.truncate(handler.size)
        self.push(value)
        self.unwind(handler.depth, handler.target, handler.base)

    def take(self, count):
        items = List()
        for position in range(self.size - count, self.size):
            items.append(self.get(position))
        self.truncate(self.size - count)
        return items

    def enter(self, count):
        callee = self.get(self.size - 1 - count)
        function = expect(callee.function if isinstance(callee, Closure) else callee, Function)
        if function.arity != count:
            raise Fault("the wrong number of arguments")
        self.call(function.entry, I64(count + 1))


def expect(value, kind):
    if not isinstance(value, kind):
        raise Fault("the wrong type")
    return value


hoard = Dialect("hoard", cell=Dynamic(I64), machine=Hoard)
instruction = hoard.instruction
SMALL = Integer(U8)

# Variables and control.


@instruction("constant", Constant)
def constant(vm, value):
    vm.push(value)


@instruction("drop")
def drop(vm):
    vm.pop()


@instruction("dup")
def duplicate(vm):
    vm.push(vm.peek())


@instruction("local", SMALL)
def get_local(vm, slot):
    vm.push(vm.get(vm.base + slot))


@instruction("set_local", SMALL)
def set_local(vm, slot):
    vm.set(vm.base + slot, vm.pop())


@instruction("global", Name)
def get_global(vm, name):
    value = vm.get_global(name)
    if isinstance(value, Unset):
        raise Fault("no such global")
    vm.push(value)


@instruction("set_global", Name)
def set_global(vm, name):
    vm.set_global(name, vm.pop())


@instruction("jump", Label)
def jump(vm, target):
    vm.jump(target)


@instruction("unless", Label)
def jump_unless(vm, target):
    if not vm.pop():
        vm.jump(target)


@instruction("call")
def call(vm):
    vm.enter(expect(vm.pop(), int))


@instruction("apply")
def apply(vm):
    arguments = expect(vm.pop(), List)
    for each in arguments:
        vm.push(each)
    vm.enter(len(arguments))


@instruction("return")
def leave(vm):
    result = vm.pop()
    vm.truncate(vm.base)
    vm.push(result)
    vm.ret()


@instruction("try", Label)
def guard(vm, target):
    expect(vm.handlers, List).append(Handler(vm.depth, target, vm.base, vm.size))


@instruction("end_try")
def release(vm):
    if not vm.handlers:
        raise Fault("nothing is being tried")
    del expect(vm.handlers, List)[-1]


@instruction("throw")
def throw(vm):
    vm.throw(vm.pop())


@instruction("print")
def show(vm):
    """The text of an Object, or of anything that holds one, would have its address."""
    value = vm.pop()
    if isinstance(value, (List, Dict, ByteArray, tuple)):
        for each in value:
            show_plainly(vm, each)
    else:
        show_plainly(vm, value.head if isinstance(value, Pair) else value)


def show_plainly(vm, value):
    vm.write(f"{value}\n" if value is None or isinstance(value, (int, float, str)) else "?\n")


# Containers.


@instruction("list", SMALL)
def make_list(vm, count):
    vm.push(vm.take(count))


@instruction("tuple", SMALL)
def make_tuple(vm, count):
    vm.push(tuple(vm.take(count)))


@instruction("dict")
def make_dict(vm):
    vm.push(Dict())


def operation(function):
    """Defines an instruction that takes the function's arguments, and throws if Python raises."""
    count = function.__code__.co_argcount

    @instruction(function.__name__)
    def operate(vm):
        arguments = [vm.pop() for _ in range(count)]
        try:
            result = function(*reversed(arguments))
        except LookupError:
            vm.throw("missing")
        except (TypeError, ValueError, OverflowError):
            vm.throw(("unsuitable", arguments[0]))
        else:
            vm.push(result)


@operation
def subtract(left, right):
    return expect(left, int) - expect(right, int)


@operation
def add(left, right):
    return left + right


@operation
def repeat(items, count):
    return expect(items, (List, ByteArray, tuple)) * expect(count, int)


@operation
def equal(left, right):
    return left == right


@operation
def to_bytes(items):
    return ByteArray(expect(items, (int, List)))


@operation
def to_list(items):
    return List(items.items() if isinstance(items, Dict) else items)


@operation
def length(items):
    return len(items)


@operation
def contains(items, item):
    return item in items


@operation
def get_item(items, key):
    return items[key]


@operation
def set_item(items, key, item):
    items[key] = item
    return items


@operation
def delete_item(items, key):
    del items[key]
    return items


@operation
def rest(items, start):
    return expect(items, (List, ByteArray, tuple))[expect(start, int) :]


@operation
def append(items, item):
    expect(items, (List, ByteArray)).append(item)
    return items


@operation
def extend(items, others):
    expect(items, (List, ByteArray)).extend(expect(others, (List, ByteArray, tuple)))
    return items


@instruction("take_last")
def take_last(vm):
    items, last = vm.pop(), None
    try:
        last = items.popitem() if isinstance(items, Dict) else expect(items, List).pop()
    except LookupError:
        vm.write("empty\n")
    finally:
        vm.push(last)


# Records.


@operation
def closure(function):
    return Closure(function)


@operation
def pair(head, tail):
    return Pair(head, tail)


@operation
def tally(head):
    return Tally(head)


@operation
def inspect(record):
    match record:
        case Tally(count=count, share=share, history=history):
            return count, share, history
        case Pair(head, None):
            return head
        case Pair(tail=tail):
            return tail
    raise TypeError


@operation
def change(record, value):
    if isinstance(record, Tally):
        record.note(value)
    elif isinstance(value, Pair):
        expect(record, Pair).tail = value
    else:
        expect(record, Pair).head = value
    return record


# Objects, with names that are known only as the program runs.


@instruction("object")
def make_object(vm):
    vm.push(Object())


@instruction("field")
def get_field(vm):
    name, target = expect(vm.pop(), str), expect(vm.pop(), Object)
    value = vm.get_field(target, name)
    vm.push(None if isinstance(value, Unset) else value)


@instruction("set_field")
def set_field(vm):
    value, name, target = vm.pop(), expect(vm.pop(), str), expect(vm.peek(), Object)
    vm.set_field(target, name, value)


@instruction("names")
def field_names(vm):
    vm.push(vm.field_names(expect(vm.pop(), Object)))
