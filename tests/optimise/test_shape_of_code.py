"""What the passes promise about the code that they leave. The engine tests check its meaning."""

import re
from pathlib import Path

import pytest
from llvmlite import binding

from interp import load, load_text
from translator import Runner

EXAMPLES = Path(__file__).parents[2] / "examples"
FIBONACCI = [
    "tinyvm/fibonacci.tiny",
    "uvm/fibonacci.uvm",
    "vsvm/fibonacci.vsvm",
    "jex/fibonacci.jasm",
]


def function(text, name):
    return re.search(rf"^function {name}\b.*?(?=^function|\Z)", text, re.S | re.M)[0]


def loop_of(text, name):
    """The blocks of a program's main function that can lead back to themselves."""
    main = function(Runner(load_text(text, name=name)).dump("ir"), "main")
    blocks = {re.match(r"  ([\w.]+)", it)[1]: it for it in re.split(r"\n(?=  \S)", main)[1:]}

    def is_in_a_loop(start):
        reached = [start]
        for each in reached:
            targets = set(re.findall(r"(?<!%)\b[\w.]+", blocks[each].partition(" -> ")[2]))
            if start in targets:
                return True
            reached += targets & blocks.keys() - set(reached)
        return False

    loop = "\n".join(blocks[each] for each in blocks if is_in_a_loop(each))
    assert loop
    return loop


@pytest.mark.parametrize("path", FIBONACCI)
def test_recursion_keeps_its_stack_and_registers_in_values(path):
    runner = Runner(load(EXAMPLES / path))
    fib = function(runner.dump("ir"), "fib")
    assert fib.count("call fib") == 2
    hot = "".join(block for block in re.split(r"\n(?=  \S)", fib) if "; cold" not in block)
    assert "call fib" in hot and "save" not in hot
    assert not re.search("load_slot|store_slot|reserve|switch|is_type", fib)
    with binding.parse_assembly(runner.dump("llvm")) as module:
        module.verify()
        assert not re.search(r"@stack\b(?!\.limit)|alloca", str(module.get_function("fib")))


def test_a_leaking_loop_stores_only_what_it_leaks():
    text = "Push 99\nlabel top\nPush 7\nGet 0\nDecr\nSet 0\nJGT top"
    loop = loop_of(text, "test.tiny")
    assert (loop.count("store_slot"), loop.count("load_slot")) == (1, 0)


def test_types_are_inferred_through_globals_and_calls():
    text = "var t = 0; fn add(n) { t = t + n; } var i = 0; while (i < 9) { add(i); i = i + 1; }"
    unit = Runner(load_text(text, name="test.jex")).dump("ir")
    assert "call add" in unit
    assert not re.search("is_type|function_attribute|concat", unit)


def test_a_bounded_counter_is_not_wrapped():
    assert "wrap" not in loop_of("var i = 0; while (i < 900) { i = i + 1; }", "test.jex")


def test_a_remainder_spelt_with_division_is_one_operation():
    loop = loop_of("var i = 0; while (i < 900) { println(i mod 7); i = i + 1; }", "test.jex")
    assert "arithmetic mod" in loop
    assert "mul" not in loop


def test_a_float_loop_has_no_bit_casts_and_sets_no_flag():
    text = "SETF 1 r0\ntop:\nMULFL 1.5 r0\nINC r1\nCMPL 99 r1\nJLT top\nHALT"
    loop = loop_of(text, "test.uvm")
    assert "float_arithmetic mul" in loop
    assert not re.search("_bits|bool_to_int", loop)


def test_printing_a_number_makes_no_text():
    loop = loop_of("var i = 0; while (i < 900) { println(i); i = i + 1; }", "test.jex")
    assert "write_int" in loop
    assert "int_to_text" not in loop


@pytest.mark.parametrize(("text", "stores"), [("[[-]+>]", 1), ("[+.+>]", 2)])
def test_a_store_that_nothing_can_see_is_dropped(text, stores):
    program = load_text("," + text, str(EXAMPLES / "brainfuck.py"), name="test.b")
    assert Runner(program).dump("ir").count("store_memory") == 1 + stores
