"""Templates that take their operands and their address as parameters."""

import itertools
import math
from functools import partial

import pytest

from interp import I8, I64, U8, U64, Function, Integer, Object, RegisterNumber
from interp.dialect import Instruction
from tests.lift.bench import ANY, FUNCTION, Bench, stacks_of
from tests.lift.handlers import Chip

V = RegisterNumber(16)


def check_all(bench, handler, kinds, rows, stacks, addresses=(11,)):
    """The distinct templates that serve these rows of operands."""
    instruction = Instruction("test", kinds, handler)
    uses = itertools.product(rows, addresses)
    return list({bench.check_open(instruction, *use, stacks=stacks): None for use in uses})


def kinds_in(template):
    return {type(op).__name__ for block in template.blocks for op in (*block.ops, block.end)}


def swap_and_add(vm, first, second):
    vm.v[first], vm.v[second] = vm.v[second], vm.v[first] + vm.pop()
    vm.v[15] = vm.v[first] < vm.v[0]
    vm.push(vm.v[second])


def test_chosen_registers_may_be_one_another_or_a_fixed_one():
    rows = itertools.product([0, 1, 15], repeat=2)
    (template,) = check_all(Bench(U8, Chip), swap_and_add, (V, V), rows, [(), *stacks_of(U8, 1)])
    assert {"ReadChosen", "WriteChosen"} <= kinds_in(template)
    assert "Switch" not in kinds_in(template)


@pytest.mark.parametrize("kind", [V, Integer(I8), None], ids=["register", "integer", "unknown"])
def test_a_register_that_does_not_exist_is_a_fault(kind):
    rows = itertools.product([-1, 3, 16], repeat=2)
    check_all(Bench(U8, Chip), swap_and_add, (kind, kind), rows, [(), (7,)])


@pytest.mark.parametrize(
    "handler",
    [
        lambda vm, x: vm.push(vm.v[x + 1]),
        lambda vm, x: vm.push(vm.v[x and 15 // x]),
        lambda vm, x: vm.push(vm.v[(x + vm.pop()) % 17]),
        lambda vm, x: vm.push(vm.v[x if vm.pop() else 2]),
        lambda vm, x: vm.push(vm.v[vm.v[x] & 15]),
        lambda vm, x: vm.push(sum(vm.v[number] for number in range(x + 1))),
        lambda vm, x: vm.write(vm.describe(x)),
    ],
)
def test_a_register_whose_number_is_computed(handler):
    check_all(Bench(U8, Chip), handler, (V,), zip(range(16)), [(0,), (1,), (255,)])


def test_chosen_globals_may_be_one_another_or_a_fixed_one():
    def handler(vm, first, second):
        vm.set_global("x", 1)
        vm.set_global(first, vm.pop())
        vm.push(vm.get_global("x"))
        vm.push(vm.get_global(second))

    rows = itertools.product(["x", "y", ""], repeat=2)
    (template,) = check_all(Bench(ANY), handler, (), rows, stacks_of(ANY, 1))
    assert {"ReadChosen", "WriteChosen"} <= kinds_in(template)


def test_chosen_fields_may_be_one_another_or_a_fixed_one():
    def handler(vm, first, second):
        value, target = vm.pop(), vm.peek()
        vm.set_field(target, first, 1)
        vm.set_field(target, "x", value)
        vm.push(vm.get_field(target, first))
        vm.push(vm.get_field(target, second))

    rows = itertools.product(["x", "y", ""], repeat=2)
    stacks = itertools.product([Object, None, "x"], [Object, 2.5, "a"])
    (template,) = check_all(Bench(ANY), handler, (), rows, list(stacks))
    assert {"GetChosenField", "SetChosenField"} <= kinds_in(template)


def test_a_name_that_is_computed():
    def handler(vm, name):
        vm.set_global(name + "!", vm.pop())
        vm.push(vm.get_global("a!"))

    check_all(Bench(ANY), handler, (), [("a",), ("b",)], [(1,)])


@pytest.mark.parametrize(
    "handler",
    [
        lambda vm, offset: vm.push(vm.pc - offset),
        lambda vm, offset: vm.jump(vm.pc + offset) if vm.pop() else None,
        lambda vm, offset: vm.call(vm.pc + offset, 1),
    ],
)
def test_one_template_serves_every_address_of_32_bits(handler):
    check = partial(
        check_all, Bench(), handler, (Integer(I8),), [(-128,), (0,), (127,)], [(0,), (1,)]
    )
    assert len(check([0, 11, (1 << 31) - 1])) == 1
    check([1 << 31, 1 << 62])


@pytest.mark.parametrize("cell", [I8, U64, ANY], ids=repr)
def test_operands_of_every_type(cell):
    values = [0, -1, 1 << 31, I64.min, U64.max, 1 << 70, True, None, 0.0, -0.0, math.nan, "", "é"]
    values += [FUNCTION, Function("g", 0, 0)]
    check_all(Bench(cell), lambda vm, value: vm.push(value), (), zip(values), [()])


@pytest.mark.parametrize(
    "handler",
    [
        lambda vm, count: vm.push(vm.pop() << count),
        lambda vm, count: vm.push(vm.pop() // count),
        lambda vm, count: vm.push(vm.pop() + 2**count),
        lambda vm, count: vm.push((5, -9, 7)[count]),
        lambda vm, count: vm.write(f"{count:04x}"),
        lambda vm, count: vm.write("ab" * count),
        lambda vm, count: vm.push(sum([vm.pop() for _ in range(count)])),
    ],
)
def test_an_operand_that_may_have_to_be_a_constant(handler):
    check_all(Bench(), handler, (Integer(I8),), zip([0, 1, 2, 3, 70]), [(), (1, -7, I64.max)])
