"""The shape of templates, the cache of them, and what they take to be constant."""

import math

import pytest

from interp import F64, I8, I64, U8, Fault, float_to_bits, host
from interp.code.program import Decoded
from interp.dialect import Instruction
from tests.lift import handlers
from tests.lift.bench import ANY, Bench, load_module
from tests.lift.evaluator import evaluate
from translator.ir.ops import WriteText


def kinds(template):
    return [type(op).__name__ for block in template.blocks for op in (*block.ops, block.end)]


def test_unused_operations_are_dropped():
    def handler(vm):
        _ = vm.peek() * vm.size + vm.base
        vm.push(vm.pop() & 0xFF)

    assert kinds(Bench().lift(handler)) == ["Peek", "Pop", "Arithmetic", "Push", "Continue"]


def test_a_divisor_is_checked_once_and_raising_is_cold():
    def handler(vm):
        divisor = vm.pop()
        if divisor == 0:
            raise Fault("one" if vm.size else "other")
        vm.push(100 % divisor)

    template = Bench().lift(handler)
    assert kinds(template).count("Compare") == 2
    assert [block.cold for block in template.blocks] == [False, True, True, True, False]


def test_printing_makes_no_text():
    template = Bench(U8).lift(lambda vm: vm.write(f"{vm.pop()}: " + "<" + chr(vm.pop())))
    assert kinds(template) == ["Pop", "Pop", "WriteInt", "WriteText", "WriteChar", "Continue"]


def test_a_few_paths_keep_their_constants():
    def word(value):
        return "null" if value is None else "yes" if value is True else "other"

    template = Bench(ANY).lift(lambda vm: vm.write(word(vm.pop()) + "\n"))
    writes = [op for block in template.blocks for op in block.ops if isinstance(op, WriteText)]
    assert {op.args[0].value for op in writes} == {"null\n", "yes\n", "other\n"}


def test_the_outer_of_two_loops_stays_a_loop_if_both_would_be_large():
    sizes = [len(kinds(Bench(U8, handlers.Chip).lift(handlers.sprite, rows))) for rows in (1, 15)]
    assert sizes[0] < 8 * 25
    assert sizes[1] < 1.5 * sizes[0]


def test_a_large_loop_is_unrolled_if_what_follows_needs_that():
    def handler(vm):
        name = "g"
        for _ in range(20):
            name += "g"
            for column in range(20):
                vm.push(vm.pop() + column)
        vm.set_global(name, vm.pop())

    Bench().check(handler, stacks=[(1,)])


def test_a_memory_is_cleared_in_a_loop():
    bench = Bench(U8, handlers.Chip)
    template = bench.check(lambda vm: vm.screen.fill(vm.pop(), [7] * 120), stacks=[(0,), (9,)])
    assert kinds(template).count("StoreMemory") == 1


def test_common_questions_about_numbers_need_no_python():
    def handler(vm):
        number = vm.pop()
        if number.is_integer():
            vm.push(float(math.floor(number)) + float_to_bits(number).bit_length())

    assert "CallPython" not in kinds(Bench(F64).lift(handler))


def test_only_a_float_too_large_for_a_word_is_printed_by_python():
    template = Bench(F64).lift(lambda vm: vm.write(str(int(vm.pop()))))
    usual = template.blocks[0].successors()[0]
    assert [type(op).__name__ for op in usual.ops] == ["FloatToInt", "WriteInt"]


def test_equality_of_dynamic_values_branches_only_for_containers():
    template = Bench(ANY).lift(lambda vm: vm.push(vm.pop() != vm.pop()))
    assert kinds(template)[:3] == ["Pop", "Pop", "IsType"]
    others = template.blocks[0].successors()[1]
    assert [type(op).__name__ for op in others.ops] == ["Compare", "Push"]


@host()
def poke(memory, address):
    memory[address] = 1


@pytest.mark.parametrize(
    "handler", [lambda vm: vm.ram.fill(vm.pop(), (1,)), lambda vm: poke(vm.ram, vm.pop())]
)
def test_a_store_into_decoded_code_is_noticed(handler):
    bench = Bench(U8, handlers.Chip)
    template = bench.lift(handler)
    bench.vm.ram.watched[5] = True
    for address in 4, 5:
        bench.reset([address])
        evaluate(template, bench.vm)
        assert bench.vm.ram.watched[-1] == (address == 5)


def test_variables_are_named_and_interned():
    lifter = Bench(I8, handlers.Chip).lifter
    assert lifter.global_variable("g") is lifter.global_variable("g")
    names = [variable.name for variable in lifter.variables()]
    assert names == [*(f"v{number}" for number in range(16)), "flag", "g"]
    assert repr(lifter.global_variable("g").fact) == "i8|unset"


def test_templates_are_shared_only_by_operands_that_cannot_be_told_apart():
    instruction = Instruction("test", (), lambda vm, value: vm.write(repr(value)))
    lifter = Bench(ANY).lifter
    values = [1, True, 1.0, 0.0, -0.0, (1,), (True,), "1"]
    first = [lifter.lift(Decoded(instruction, (value,), 1)) for value in values]
    assert len(set(first)) == len(values)
    assert [lifter.lift(Decoded(instruction, (value,), 2)) for value in values] == first


def test_an_unhashable_operand_is_lifted():
    Bench().check(lambda vm, unused: vm.push(1), [], stacks=[()])


def test_a_template_that_reads_pc_belongs_to_its_address():
    instruction = Instruction("test", (), lambda vm: vm.push(vm.pc))
    lifter = Bench().lifter
    one, two, again = (lifter.lift(Decoded(instruction, (), next)) for next in (1, 2, 1))
    assert one is again is not two


SETTINGS = """
import math
LIMIT = 1000
class Sizes:
    WORD = 4
class Wider(Sizes):
    pass
def helper(x=1):
    return x
def make(scale):
    return lambda vm: vm.push(abs(LIMIT) * Wider.WORD * scale * helper() * int(math.pi))
handler = make(2)
"""


@pytest.mark.parametrize(
    "change",
    [
        "LIMIT = 1000.0",
        "del LIMIT",
        "Sizes.WORD = 8",
        "Wider.WORD = 8",
        "abs = int",
        "helper = lambda: 2",
        "helper.__defaults__ = (2,)",
        "handler.__closure__[0].cell_contents = 3",
    ],
)
def test_a_change_to_a_constant_is_noticed(tmp_path, change):
    module = load_module(tmp_path / "settings.py", SETTINGS)
    bench = Bench(I64)
    bench.lift(module.handler)
    exec("LIMIT = int('1000'); unrelated = 1", vars(module))
    assert bench.lifter.is_current()
    exec(change, vars(module))
    assert not bench.lifter.is_current()
