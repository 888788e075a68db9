"""Pieces of hand-built units that several tests need."""

from tests.backends.drivers import NativeDriver
from tests.backends.units import ANYTHING, COUNT, WORD, Compiled, Writer, machine
from translator.ir.facts import ANY_OBJECT
from translator.ir.heap_ops import GetField, NewObject, SetField
from translator.ir.unit_ops import Poll


def native(root, *callees, vm=None, cache=False):
    return Compiled(lambda vm: NativeDriver(vm, cache), root, *callees, vm=vm or machine())


def repeat(writer, count, facts, values, body):
    """Write a loop. `body` takes the turn and the carried values, and gives their next ones."""
    head = writer.new_block(WORD, *facts)
    turn, *carried = writer.enter(head, 0, *values)
    after = writer.fork(writer.compare("lt", turn, count))
    writer.add(Poll())
    following = body(turn, *carried)
    writer.jump(head, writer.arithmetic("add", turn, 1), *following)
    writer.block = after
    return carried


def new_object(writer, **fields):
    target = writer.add(NewObject())
    for name, value in fields.items():
        writer.add(SetField(name, target, value))
    return target


def field(writer, target, name, fact=ANYTHING):
    return writer.add(GetField(name, fact, target))


def make_garbage(writer, count):
    """Cycles of two objects, each stored where LLVM cannot tell that it is never read."""
    holder = new_object(writer)

    def body(turn):
        first = new_object(writer, value=turn)
        writer.add(SetField("next", first, new_object(writer, next=first)))
        writer.add(SetField("next", holder, first))
        return []

    repeat(writer, count, [], [], body)


def make_chain(writer, count):
    """A list whose values count down to zero."""

    def body(turn, head):
        return [new_object(writer, value=turn, next=head)]

    return repeat(writer, count, [ANYTHING], [None], body)[0]


def sum_chain(writer, head, count):
    def body(turn, node, total):
        value = field(writer, node, "value", WORD)
        return [field(writer, node, "next"), writer.arithmetic("add", total, value)]

    return repeat(writer, count, [ANYTHING, WORD], [head, 0], body)[1]


def churner():
    """A root that takes an object and a count, makes that much garbage, and gives the object."""
    root = Writer(ANY_OBJECT, COUNT)
    make_garbage(root, root.params[1])
    root.leave(root.params[0])
    return root
