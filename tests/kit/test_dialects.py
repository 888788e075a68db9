"""The corners of tinyvm, uvm, vsvm and calc that a program in tests/programs cannot show."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from interp import I32, Image, LoadError, load, load_text
from interp.dialects.calc import calc
from interp.dialects.uvm import uvm
from interp.dialects.uvm.machine import float_text
from interp.dialects.uvm.program import MAGIC, byte_count
from interp.dialects.vsvm import vsvm

quick = settings(max_examples=100, deadline=None, database=None)
HEADER = MAGIC + b"\1"


@pytest.mark.parametrize(
    ("dialect", "text", "message"),
    [
        ("tinyvm", "Get -1", "1:5: error: '-1' is out of range"),
        ("tinyvm", "Push 1 2", "1:8: error: Push takes 1 operand, not 2"),
        ("tinyvm", "label f\nCall f", "unknown procedure 'f'"),
        ("tinyvm", "Proc a\nEnd\nProc b", "procedure 'b' has no End"),
        ("uvm", "SET r0 1", "expected an integer, found 'r0'"),
        ("uvm", "INC r256", "no register 'r256'"),
        ("uvm", "SETF 1_0 r0", "expected a number"),
        ("uvm", "a:\n.x:\nb:\nJMP .x", "unknown label '.x'"),
        ("uvm", "a:\n.x:\n.x:", "3:1: error: label '.x' is defined twice"),
        ("uvm", "a" * 1001 + ":", "only 1,000 characters"),
        ("vsvm", "HALT /* open", "1:6: error: this comment has no closing"),
        ("vsvm", "a: a:", "defined twice"),
        ("vsvm", "ICONST 2147483648", "out of range"),
        ("vsvm", "BRT nowhere", "unknown label 'nowhere'"),
        ("vsvm", ".entry", "expected a location"),
        ("calc", "1 +\n", "1:4: error: expected a number, found the end of the file"),
        ("calc", "2 * 3", "expected '\\+', '-' or ';', found '\\*'"),
        ("calc", "1 + (2", "1:5: error: this '\\(' is never closed"),
        ("calc", "1)", "found '\\)'"),
        ("calc", "-2147483648", "out of range"),
    ],
)
def test_load_errors(dialect, text, message):
    with pytest.raises(LoadError, match=message):
        load_text(text, dialect)


def test_a_fault_is_reported_with_its_line_and_call_stack(run):
    text = "Proc inner\n  Pop -- too soon\nEnd\nProc outer\n  Call inner\nEnd\n\nCall outer"
    assert run(load_text(text, name="a.tiny")).report.splitlines() == [
        "a.tiny:2: error: stack underflow",
        "    Pop -- too soon",
        "\tat inner (a.tiny:2)",
        "\tat outer (a.tiny:5)",
        "\tat <main> (a.tiny:8)",
    ]


def test_lines_and_addresses():
    program = load_text("SET 1 r0\n\nend:\n  JMP end", "uvm")
    assert list(program.addresses()) == [0, 3]
    assert [program.line(address) for address in range(6)] == [1, 1, 1, 4, 4, None]
    assert [program.address_of_line(line) for line in range(1, 6)] == [0, 3, 3, 3, None]
    assert program.show(3) == "JMP end"


def test_tinyvm_warns_of_a_repeated_label_and_uses_the_last(run):
    program = load_text("jump a\nlabel a\nPush 1\nLABEL a\nprintstack", name="a.tiny")
    assert run(program).output == "[]\n"
    assert [each.split(" is ")[0] for each in program.warnings] == [
        "a.tiny:4:7: warning: label 'a'"
    ]
    with pytest.raises(LoadError, match="no binary form"):
        program.to_bytes()


def test_uvm_addresses_count_atoms():
    code = "01 feffffffffffffff 03  28 0300000000000000"
    assert load_text("SET -2 r3\nx: JMP x", uvm).to_bytes() == HEADER + bytes.fromhex(code)


@st.composite
def uvm_instructions(draw):
    instruction = draw(st.sampled_from(list(uvm.instructions.values())))
    data = bytes([instruction.opcode])
    for size in map(byte_count, instruction.operands):
        nans = st.integers(0, 2**52 - 1).flatmap(lambda n: st.sampled_from([n, n + 2**63]))
        field = st.integers(0, 12) | st.integers(0, 2**64 - 1) | nans.map((0x7FF << 52).__or__)
        data += draw(field).to_bytes(8, "little")[:size]
    return data


@quick
@given(st.lists(uvm_instructions(), max_size=8))
def test_any_uvm_binary_disassembles_and_assembles_back(instructions):
    data = HEADER + b"".join(instructions)
    assert load_text(load(data).disassemble(), uvm).to_bytes() == data


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (MAGIC, "byte 15: .*header"),
        (MAGIC + b"\2", "byte 15: .*unknown version 2"),
        (HEADER + b"\0\x34", "byte 17: .*unknown opcode 52"),
        (HEADER + b"\1\0", "byte 16: .*middle of this SET"),
        (b"HALT", "byte 0"),
    ],
)
def test_a_bad_uvm_binary(data, message):
    with pytest.raises(LoadError, match=message):
        load(data, name="a.uvmb")


@quick
@given(
    st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 2**53).map(lambda n: n / 4)
)
@example(1e21)
@example(1.5e-9)
@example(-0.0)
def test_uvm_prints_the_shortest_digits_and_rounds_ties_away(number):
    text = float_text(number)
    assert "e" not in text and not text.endswith(".0")
    assert (float(text), text[0] == "-") == (number, math.copysign(1, number) < 0)
    digits = len(Decimal(repr(number)).normalize().as_tuple().digits)
    rounded = Context(digits, ROUND_HALF_UP).create_decimal(number)
    assert Decimal(text) == (rounded if float(rounded) == number else Decimal(repr(number)))


def test_uvm_sizes_are_options(run):
    small = uvm.configure(registers=3, stack_size=4, call_depth=1)
    assert run(load_text("INC r2\nDBGREGS\nHALT", small)).output == "[DEBUG] regs = [0, 0, 1]\n"
    assert "from 1 to 2, not 3" in run(load_text("PUSHRF 3", small)).report
    assert "error: stack overflow" in run(load_text("PUSHRF 2\nPUSHRF 2", small)).report
    assert "call stack overflow" in run(load_text("CALL a\na: CALL b\nb: HALT", small)).report
    assert small.opcodes[20].operands[0].count == 3
    assert run(load_text("INC r15\nHALT", uvm)).report == ""
    for options in {"registers": 257}, {"stack_size": 0}, {"colour": 1}:
        with pytest.raises(ValueError, match=next(iter(options))):
            uvm.configure(**options)


def test_vsvm_text_is_a_c_array(run):
    text = "/* 1 // */ VERYSIMPLE_VM_ICONST,1, // /*\n brt print,halt print:print"
    assert load_text(text, vsvm).words == [1, 1, 9, 5, 0, 14]


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ([1], "ICONST is missing an operand"),
        ([-1], "unknown opcode -1"),
        ([1, 1, 9, -3], "no instruction at address -3"),
        ([1, 1, 12], "stack underflow"),
        ([11, 3, 0, 12], "frame pointer above the top"),
        ([11, 3, -1, 1, 0, 12], "negative count"),
        ([11, 3, 1, 1, 0, 12], "stack underflow"),
        ([13, 0], "position outside the stack"),
    ],
)
def test_vsvm_faults(run, words, fault):
    assert fault in run(Image(vsvm, words)).report


@quick
@given(st.lists(st.integers(-2, 16) | st.integers(I32.min, I32.max)), st.integers(-1, 9))
def test_any_vsvm_words_disassemble_and_assemble_back(words, entry):
    program = load_text(f".entry {entry} " + ", ".join(map(str, words)), vsvm)
    for text in program.disassemble(), Image(vsvm, words, entry=entry).disassemble():
        again = load_text(text, vsvm)
        assert (again.words, again.entry) == (words, entry)


def test_calc_compiles_to_the_documented_bytes():
    program = load_text("1 + 1", calc)
    assert (program.words, program.pool.values) == ([1, 0, 0, 1, 0, 1, 3, 2], [1, 1])


expressions = st.recursive(
    st.integers(0, I32.max).map(str),
    lambda inner: (
        st.builds("({})".format, inner)
        | st.builds(
            "{}{}".format,
            st.just("") | inner,
            st.builds("{}{}".format, st.sampled_from("+-"), inner),
        )
    ),
    max_leaves=8,
)


@quick
@given(st.lists(expressions, min_size=1, max_size=3))
def test_calc_agrees_with_python(run, texts):
    expected = "".join(f"{I32(eval(text))}\n" for text in texts)
    assert run(load_text(";".join(texts), calc)).output == expected


def test_calc_limits(run):
    assert run(load_text("-(" * 5001 + "1" + ")" * 5001, calc)).output == "-1\n"
    assert "stack overflow" in run(load_text("1+(" * 512 + "1" + ")" * 512, calc)).report
    with pytest.raises(LoadError, match="1:131073: error: a program can have only 65,536"):
        load_text("1+" * 65536 + "1", calc)
    assert "no constant 256" in run(Image(calc, [1, 1, 0], constants=[5, 6])).report
    assert "unknown opcode 0" in run(Image(calc, [0])).report
