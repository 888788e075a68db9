"""Objects, registers, globals, linear memory, the stack in memory, and output."""

import pytest

from interp import (
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    UNSET,
    Int,
    Limits,
    Machine,
    Memory,
    Object,
    Registers,
)
from interp.machine.faults import OutOfMemory
from tests.backends.units import (
    ANYTHING,
    COUNT,
    DYNAMIC,
    FLOATS,
    HOSTILE,
    TEXTS,
    WORD,
    Compiled,
    Writer,
    boundaries,
    machine,
    same,
)
from translator.ir import heap_ops, ops
from translator.ir.facts import (
    ANY_OBJECT,
    ANY_TEXT,
    MISSING,
    NULL,
    OBJECT,
    STORABLE,
    Fact,
    exactly,
    held_by,
    integer,
)
from translator.ir.unit_ops import Load, LoadSlot, Poll, Reserve, Save, StoreSlot
from translator.ir.variables import GlobalVariable, RegisterVariable

FIELD = ANYTHING.join(exactly(UNSET))


def test_fields_of_any_name(backend):
    root = Writer(ANYTHING)
    target = root.add(heap_ops.NewObject())
    before = [root.add(heap_ops.GetField(name, FIELD, target)) for name in HOSTILE]
    for index, name in enumerate(HOSTILE):
        root.add(heap_ops.SetField(name, target, index or root.params[0]))
    root.leave(
        target, *before, *[root.add(heap_ops.GetField(name, FIELD, target)) for name in HOSTILE]
    )
    run = Compiled(backend, root)
    for value in None, True, I64.min, 0.5, "text", Object():
        made, *read = run(value)
        stored = [value, *range(1, len(HOSTILE))]
        assert same(read, [UNSET] * len(HOSTILE) + stored)
        assert made.fields() == dict(zip(HOSTILE, stored, strict=True))


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("asked", [MISSING, STORABLE])
def test_branching_on_a_missing_field(backend, asked, cold):
    root = Writer(ANY_OBJECT)
    value = root.add(heap_ops.GetField("x", FIELD, root.params[0]))
    otherwise = root.fork(root.add(ops.IsType(asked, value)))
    (root.block if asked == MISSING else otherwise).cold = cold
    root.leave(value, True)
    root.block = otherwise
    root.leave(value, False)
    run = Compiled(backend, root)
    full, empty = Object(), Object()
    run.vm.set_field(full, "x", None)
    for _ in range(30):  # enough for CPython to specialise
        assert run(full) == [None, asked != MISSING]
        assert run(empty) == [UNSET, asked == MISSING]


def test_new_objects_differ_and_python_sees_their_fields(backend):
    def double(target):
        target._set("x", target._get("x") * 2)

    root = Writer()
    first, second = root.add(heap_ops.NewObject()), root.add(heap_ops.NewObject())
    root.add(heap_ops.SetField("x", first, 21))
    before = root.add(heap_ops.GetField("x", FIELD, first))
    root.add(ops.CallPython(double, Fact(NULL), 0, first))
    after = root.add(heap_ops.GetField("x", FIELD, first))
    root.leave(before, after, root.add(ops.Compare("eq", OBJECT, first, second)))
    assert Compiled(backend, root)() == [21, 42, False]


@pytest.mark.parametrize(
    "cell", [Int(1), I8, Int(12, False), U32, I64, U64, F64, DYNAMIC], ids=repr
)
def test_registers(backend, cell):
    class Computer(Machine):
        r = Registers(cell, 3)

    first, second = (RegisterVariable(f"r{n}", held_by(cell), "r", n) for n in (0, 1))
    root = Writer()
    root.add(Save(second, loaded := root.add(Load(first))))
    root.leave(loaded)
    run = Compiled(backend, root, vm=machine(kind=Computer))
    others = {F64: FLOATS, DYNAMIC: [None, True, -1, 0.5, "é", Object()]}
    for value in others.get(cell) or boundaries(held_by(cell)):
        run.vm.r[0] = value
        assert same(run(), [value])
        assert same(run.vm.registers["r"], [value, value, cell.zero])


def test_globals_of_any_name(backend):
    root = Writer()
    loaded = [root.add(Load(GlobalVariable(name, FIELD))) for name in HOSTILE]
    for name, value in zip(HOSTILE, loaded, strict=True):
        root.add(Save(GlobalVariable(f"copy of {name}", FIELD), value))
    root.leave(*loaded)
    run = Compiled(backend, root)
    assert (run(), run.vm.globals) == ([UNSET] * len(HOSTILE), {})
    values = dict(zip(HOSTILE, [None, False, I64.min, 0.5, "é", Object()], strict=False))
    run.vm.globals.update(values)
    assert same(run(), [values.get(name, UNSET) for name in HOSTILE])
    assert run.vm.globals == values | {f"copy of {name}": it for name, it in values.items()}


@pytest.mark.parametrize("cell", [I8, U8, I16, U16, I32, U32, I64, U64, F64], ids=repr)
def test_memory(backend, cell):
    class Computer(Machine):
        ram = Memory(cell, 4)
        twin = Memory(cell, 4)

    vm = machine(kind=Computer)
    root = Writer(integer(0, 3), held_by(cell))
    address, value = root.params
    old = root.add(ops.LoadMemory(vm.ram, address))
    root.add(ops.StoreMemory(vm.ram, address, value))
    root.leave(old, *[root.add(ops.LoadMemory(memory, address)) for memory in (vm.ram, vm.twin)])
    run = Compiled(backend, root, vm=vm)
    previous = cell.zero
    for number in FLOATS if cell is F64 else boundaries(held_by(cell)):
        assert same(run(2, number), [previous, number, cell.zero])
        assert same(list(vm.ram), [cell.zero, cell.zero, number, cell.zero])
        previous = number


def test_is_watched(backend):
    class Computer(Machine):
        ram = Memory(U8, 4, code=True)

    vm = machine(kind=Computer)
    root = Writer(integer(0, 4))
    root.leave(
        *[f(root.add(ops.IsWatched(vm.ram, *root.params))) for f in (lambda x: x, root.choose)]
    )
    run = Compiled(backend, root, vm=vm)
    vm.ram.watched[1] = vm.ram.watched[4] = True
    for address in range(5):
        assert same(run(address), [address in (1, 4), int(address in (1, 4))])


@pytest.mark.parametrize(
    ("cell", "old", "new"),
    [(I8, -128, 127), (U64, U64.max, 1), (F64, -0.0, 0.5), (DYNAMIC, "a", True)],
)
def test_slots(backend, cell, old, new):
    root = Writer(held_by(cell))
    loaded = root.add(LoadSlot(held_by(cell), 1))
    root.add(StoreSlot(1, root.params[0]))
    root.add(Reserve(3))
    root.add(StoreSlot(2, loaded))
    root.leave(size=3)
    vm = machine(cell)
    vm.stack.extend([cell.zero, old])
    Compiled(backend, root, vm=vm)(new)
    assert same(list(vm.stack), [cell.zero, new, old])


def filler(backend, limits=None):
    """Code that pushes each position from its first argument up to its second."""
    root = Writer(COUNT, COUNT)
    loop = root.new_block(COUNT)
    (size,) = root.enter(loop, root.params[0])
    root.add(Poll())
    done = root.fork(root.compare("lt", size, root.params[1]))
    grown = root.add(ops.Arithmetic("add", size, 1))
    grown.fact = COUNT
    root.add(Reserve(grown))
    root.add(StoreSlot(size, size))
    root.jump(loop, grown)
    root.block = done
    root.leave(size=root.params[1])
    return Compiled(backend, root, vm=machine(I64, limits=limits))


def test_the_stack_grows_and_is_cut_to_size(backend):
    run = filler(backend)
    for size in 5, 50_000, 2, 100, 0:
        run(len(run.vm.stack), size)
        assert list(run.vm.stack) == list(range(size))


def test_the_stack_keeps_to_the_memory_budget(backend):
    with pytest.raises(OutOfMemory):
        filler(backend, Limits(memory=1 << 20))(0, 1 << 20)


def test_output(backend):
    root = Writer(ANY_TEXT, WORD, held_by(U64), integer(0, 0x10FFFF), held_by(U8))
    text, signed, unsigned, point, byte = root.params
    for op in (
        *(ops.WriteText(text), ops.WriteInt(signed), ops.WriteText(" "), ops.WriteInt(unsigned)),
        *(ops.WriteChar(point), ops.WriteByte(byte), ops.WriteChar(0xD800), ops.WriteText(text)),
    ):
        root.add(op)
    root.leave()
    run = Compiled(backend, root)
    expected = b""
    for text in [*TEXTS, "x" * 100_000]:
        for signed, unsigned, point, byte in (I64.min, U64.max, 0x10FFFF, 255), (0, 10, 0, 0):
            run(text, signed, unsigned, point, byte)
            expected += f"{text}{signed} {unsigned}{chr(point)}".encode("utf-8", "surrogatepass")
            expected += bytes([byte]) + f"\ud800{text}".encode("utf-8", "surrogatepass")
    run.vm.console.flush()
    assert run.vm.output.getvalue() == expected
