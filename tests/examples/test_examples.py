"""The example machines, held to the interpreter on every engine."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from interp import BadAddress, DivisionByZero, DivisionOverflow, find_dialect, load, load_text
from tests.engines.support import Run, each_backend, each_optimiser, each_setting
from translator.lift import check_dialect
from translator.outcome import Setting, describe_difference, observe

EXAMPLES = Path(__file__).parents[2] / "examples"
brainfuck, pebble = find_dialect(EXAMPLES / "brainfuck.py"), find_dialect(EXAMPLES / "pebble.py")
lox = find_dialect(EXAMPLES / "lox.py")
PEBBLE_PROGRAMS = sorted((EXAMPLES / "pebble").glob("*.hasm"))
CHANGED = "the program changed its code"

BRAINFUCK_PROGRAMS = {
    "nested loops": ("++++++++++[>+++++[>++>[-]<<-]<-]>>++++.+.", b"", b"hi"),
    "reverse": (">,[>,]<[.<]", b"stressed desserts", b"stressed desserts"[::-1]),
    "wrapping cell": ("+[>+++<+]>.", b"", bytes([255 * 3 % 256])),
    "multiplication": ("++++++++++[>+++[>+>++<<-]<-]>>+++.>+++++.", b"", b"!A"),
    "circular tape": ("++++++++++[<<+++++++>[-]>-]<<.", b"", b"F"),
}


def held_to_the_interpreter(program, engine, stdin=b""):
    expected = observe(program, Setting("interp"), stdin)
    for threshold in (0, 7):
        actual = observe(program, Setting(engine, threshold), stdin)
        assert describe_difference(expected, actual) is None
        assert actual.stats.interpreted_steps < expected.stats.interpreted_steps
    return expected.output


@each_backend
@pytest.mark.parametrize("name", BRAINFUCK_PROGRAMS)
def test_brainfuck(name, engine):
    text, stdin, output = BRAINFUCK_PROGRAMS[name]
    assert held_to_the_interpreter(load_text(text, brainfuck), engine, stdin) == output


@each_backend
@pytest.mark.parametrize("path", PEBBLE_PROGRAMS, ids=lambda path: path.stem)
def test_pebble(path, engine):
    output = held_to_the_interpreter(load(path, pebble), engine)
    assert output.decode().splitlines() == re.findall("expect: (.*)", path.read_text())


@pytest.mark.parametrize("path", PEBBLE_PROGRAMS, ids=lambda path: path.stem)
def test_pebble_binaries_disassemble_and_assemble_back(path):
    binary = load(path, pebble).to_bytes()
    text = load(binary, pebble, name="a.pebble").disassemble()
    assert load_text(text, pebble).to_bytes() == binary


@each_setting
def test_pebble_tells_signed_from_unsigned(engine, threshold):
    results = {"div": -3, "rem": -1, "divu": 2**31 - 4, "remu": 1, "sar": -2, "shr": 2**30 - 2}
    results |= {"shl": -28, "mul": -14, "and": 0, "or": -5}
    # The values pass through memory, so that they are not constants to the compiler.
    lines = ["load r1 r0 left", "load r2 r0 right"]
    lines += [f"{name} r3 r1 r2\nprint r3\n{name}i r3 r1 2\nprint r3" for name in results]
    lines += ["bltu r1 r2 end\nbge r1 r2 end\nprint r2\nend: halt\nleft: .data -7\nright: .data 2"]
    run = Run(load_text("\n".join(lines), pebble, name="a.hasm"), engine, threshold)
    twice = [value for value in results.values() for _ in range(2)]
    assert list(map(int, run.output.split())) == [*twice, 2]


@each_setting
@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("divu r1 r1 r0", DivisionByZero),
        ("high r1 0x8000\ndivi r1 r1 -1", DivisionOverflow),
        ("top: load r2 r1 65500\naddi r1 r1 1\njump top", BadAddress),
        ("set r1 -1\ncrc r1 r0 r1", BadAddress),
    ],
)
def test_pebble_faults(text, fault, engine, threshold):
    assert type(Run(load_text(text, pebble, name="a.hasm"), engine, threshold).stop) is fault


@each_optimiser
def test_computed_jumps_stay_in_compiled_code(engine):
    program = load(EXAMPLES / "pebble" / "collatz.hasm", pebble)
    stats = Run(program, engine, 50).stats
    assert stats.interpreted_steps < Run(program, "interp").stats.interpreted_steps / 50
    assert stats.compilations[-1].entries == 1  # for over ten thousand jumps


@each_optimiser
def test_computed_calls_stay_in_compiled_code(engine):
    text = """set r2 5000
        top: andi r3 r1 1\nload r3 r3 table\ncallr r3\naddi r1 r1 1\nblt r1 r2 top\nprint r4\nhalt
        one: addi r4 r4 1\nret\nten: addi r4 r4 10\nret\ntable: .data one ten"""
    run = Run(load_text(text, pebble, name="a.hasm"), engine, 50)
    assert run.output == "27500\n"
    assert run.stats.interpreted_steps < 1000
    assert sum(each.entries for each in run.stats.compilations) < 5


@each_optimiser
def test_a_store_into_code_discards_what_was_compiled(engine):
    run = Run(load(EXAMPLES / "pebble" / "rewrite.hasm", pebble), engine, 7)
    reasons = [each.discarded for each in run.stats.compilations]
    assert reasons.count(CHANGED) == 1  # from then on, units check the instruction's form
    assert run.stats.interpreted_steps < 200


@each_optimiser
def test_a_store_into_data_discards_nothing(engine):
    run = Run(load(EXAMPLES / "pebble" / "checksum.hasm", pebble), engine, 7)
    assert run.stats.compilations
    assert CHANGED not in [each.discarded for each in run.stats.compilations]


@pytest.mark.parametrize("dialect", [brainfuck, pebble, lox], ids=repr)
def test_every_handler_compiles(dialect):
    assert check_dialect(dialect) == []


def test_the_examples_pass_strict_type_checking():
    pytest.importorskip("mypy")
    files = ["examples/brainfuck.py", "examples/pebble.py", "examples/lox.py"]
    files += ["examples/riscv.py", "examples/mos6502_console.py"]
    command = [sys.executable, "-m", "mypy", "--strict", *files]
    result = subprocess.run(command, cwd=EXAMPLES.parent, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
