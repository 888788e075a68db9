"""The RISC-V example, on executables that are put together here."""

import io
import struct
from pathlib import Path
from random import Random

import pytest

from interp import (
    I32,
    U32,
    BadInstruction,
    Limits,
    LoadError,
    ReadOnlyAddress,
    find_dialect,
    load,
    load_text,
)
from tests.emulation.rig import ENGINES, assert_compiled, runner_for
from translator.cli import main
from translator.lift import check_dialect

EXAMPLES = Path(__file__).parents[2] / "examples"
riscv = find_dialect(EXAMPLES / "riscv.py")
TEXT, DATA = 0x10000, 0x8000_0000


def executable(text, data=b"", zeros=0):
    """An ELF file with a segment of code, one of data, and a symbol for each routine."""
    program = load_text(text, riscv)
    code, names, symbols = bytes(program.words), b"\0", bytes(16)
    for name, address in program.functions.items():
        symbols += struct.pack("<3I2BH", len(names), address, 0, 2, 0, 1)
        names += name.encode() + b"\0"
    body, start = code + data + symbols + names, 52 + 2 * 32
    symbols_at = start + len(code + data)
    return b"".join(
        [
            b"\x7fELF\1\1\1".ljust(16, b"\0"),
            struct.pack("<2H5I6H", 2, 243, 1, TEXT, 52, start + len(body), 1, 52, 32, 2, 40, 3, 2),
            struct.pack("<8I", 1, start, TEXT, 0, len(code), len(code), 5, 4),
            struct.pack("<8I", 1, start + len(code), DATA, 0, len(data), len(data) + zeros, 6, 4),
            body + bytes(40),
            struct.pack("<10I", 0, 2, 0, 0, symbols_at, len(symbols), 2, 0, 4, 16),
            struct.pack("<10I", 0, 3, 0, 0, symbols_at + len(symbols), len(names), 0, 0, 1, 0),
        ]
    )


SYSTEM = """
        lui s0 0x80000
        c.li a0 2
        c.mv a1 s0
        c.li a2 3
        addi a7 zero 64
        ecall               ; write the data to standard error
        c.li a0 0
        addi a7 zero 214
        ecall               ; find the heap
        c.mv a1 a0
        c.li a0 0
        c.li a2 31
        addi a7 zero 63
        ecall               ; read into it
        c.mv a2 a0
        c.mv s1 a1
        c.li a0 1
        addi a7 zero 64
        ecall
        c.li a0 0
        lui a1 0x10
        addi a7 zero 63
        ecall               ; a read into the code is refused
        sub a0 zero a0
        addi a7 zero 93
        ecall
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_segments_system_calls_and_the_exit_status(engine):
    program = load(executable(SYSTEM, b"oh\n", zeros=5000), riscv)
    stdin, stdout, stderr = io.BytesIO(b"typed"), io.BytesIO(), io.BytesIO()
    streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
    runner = runner_for(program, engine, limits=Limits(steps=100), **streams)
    vm = runner.run()
    assert (stdout.getvalue(), stderr.getvalue(), runner.status) == (b"typed", b"oh\n", 14)
    assert vm.x[9] == DATA + 0x2000
    assert_compiled(runner, engine)


def test_a_fault_has_symbols():
    text = "c.jal outer\n.routine outer\ncall inner\n.routine inner\nsw a0 4 zero"
    program = load(executable(text), riscv, name="a.elf")
    with pytest.raises(ReadOnlyAddress) as caught:
        runner_for(program, "interp").run()
    assert program.report(caught.value).splitlines() == [
        "a.elf@0x10006: error: address 0x0004 of ram is read-only",
        "\tat inner (a.elf@0x10006)",
        "\tat outer (a.elf@0x10002)",
        "\tat <main> (a.elf@0x10000)",
    ]


def test_a_wild_jump_is_in_no_function():
    program = load(executable(".routine f\nlui a0 0x5000\ncallr 0 a0"), riscv, name="a.elf")
    with pytest.raises(BadInstruction) as caught:
        runner_for(program, "interp").run()
    assert "\tat <function> (a.elf@0x500000" in program.report(caught.value)


def test_a_call_from_python_passes_arguments_in_registers():
    runner = runner_for(load(executable(".routine less\nsub a0 a0 a1\nret"), riscv), "interp")
    runner.call("less", 50, 8)
    assert runner.machine.x["a0"] == 42


def test_arguments_come_from_the_command_line(capfd):
    dialect, file = str(EXAMPLES / "riscv.py"), str(EXAMPLES / "riscv" / "echo.hasm")
    words = ["run", "--dialect", dialect, "--option", "ram_size=16M", file, "--", "é", "--jit", ""]
    assert main(words) == 3
    assert capfd.readouterr().out == "é\n--jit\n\n"


def test_a_damaged_file_is_refused_or_loads():
    whole, random, refused = executable(".routine f\nebreak", b"data"), Random(3), 0
    for _ in range(400):
        data = bytearray(whole[: random.choice([len(whole), random.randrange(1, len(whole))])])
        data[random.randrange(len(data))] = random.choice([0, 1, 0x7F, 0xFF])
        try:
            runner_for(load(bytes(data), riscv, name="a.elf"), "interp")
        except LoadError:
            refused += 1
    assert 150 < refused < 400


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("c.addi4spn s1 1020", "1fe4"),
        ("c.addi16sp -496", "7141"),
        ("c.lw a5 68 s0", "407c"),
        ("c.swsp ra 196", "c386"),
        ("c.lui t0 -1", "72fd"),
        ("a: c.j a-1366", "b46d"),
        ("a: c.bnez a0 a+170", "e54d"),
        ("sh x5 -2 t6", "fe5f9f23"),
    ],
)
def test_encodings(text, code):
    assert bytes(load_text(text, riscv).words)[::-1].hex() == code


@pytest.mark.parametrize(
    ("name", "left", "right", "result"),
    [
        ("div", I32.min, -1, I32.min),
        ("div", -7, 2, -3),
        ("divu", 7, 0, -1),
        ("rem", -7, 0, -7),
        ("mulhsu", -1, -1, -1),
        ("sra", -8, 33, -4),
    ],
)
def test_the_edges_of_arithmetic(name, left, right, result):
    runner = runner_for(load_text(f"{name} a0 a1 a2", riscv), "interp")
    runner.machine.x[11], runner.machine.x[12] = left, right
    runner.advance(1)
    assert runner.machine.x[10] == U32(result)


def test_every_handler_compiles():
    assert check_dialect(riscv) == []


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["run", "--trace"], ["0x1000a  c.beqz a1 done", "a7 = 0x40", "] = 0xa"]),
        (
            ["debug", "-c", "step 2", "-c", "regs", "-c", "memory 0x10000 2", "-c", "quit"],
            ["s0 = 0x2 ", "pc = 0x10008", "ram[0x10000]", "0x3 0x24"],
        ),
        (["dump", "--stage", "ir"], ["%a0"]),
        (["disasm"], ["addi s1 sp 0x8"]),
    ],
)
def test_the_tools_show_names_and_hexadecimal(command, expected, capfd):
    files = ["--dialect", str(EXAMPLES / "riscv.py"), str(EXAMPLES / "riscv" / "echo.hasm")]
    main([*command, *files, *["--", "x"] * (command[0] in ("run", "debug"))])
    shown = "".join(capfd.readouterr())
    assert [each for each in expected if each not in shown] == []
