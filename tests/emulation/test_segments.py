"""Images with segments, and the assembly that lays them out."""

import io

import pytest

from interp import (
    I32,
    U8,
    U32,
    BadInstruction,
    Dialect,
    Encoding,
    Image,
    Integer,
    Label,
    Limits,
    LoadError,
    Machine,
    Memory,
    ReadOnlyAddress,
    RegisterNumber,
    Registers,
    Segment,
    load_text,
)
from tests.emulation.rig import ENGINES, runner_for

NAMES = ["acc", "limit"]


class Wide(Machine[int]):
    r = Registers(U32, 2, names=NAMES)
    ram = Memory(U8, 1 << 32, code=True)


wide = Dialect("wide", machine=Wide, encoding=Encoding(extension=".rom"), hexadecimal=True)
R = RegisterNumber(2, names=NAMES)
wide.instruction("halt", opcode=0)(lambda vm: vm.halt())
wide.instruction("say", Integer(U8), opcode=1)(lambda vm, byte: vm.write_byte(byte))
wide.instruction("go", Label(I32, relative="next"), opcode=2)(lambda vm, to: vm.jump(to))


@wide.instruction("poke", Integer(U32), R, opcode=3)
def poke(vm, address, source):
    vm.ram[address] = vm.r[source]


@wide.instruction("until", Integer(U8), Label(), opcode=4)
def until(vm, limit, target):
    vm.r[0] += 1
    if vm.r[0] < limit:
        vm.jump(target)


plain = wide.derive("plain", machine=Machine)


def words(text, dialect=wide):
    return {it.address: list(it.words) for it in load_text(text, dialect).segments}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a: .org 9\nb: .data a b b+1 b-0x2", {9: [0, 9, 10, 7]}),
        (".org 0x1234\nt: .data <t >t <t+0xCC >t+0xCC", {0x1234: [0x34, 0x12, 0, 0x13]}),
        (".data <0x1234 >0x1234", {0: [0x34, 0x12]}),
        ("a: .data a-1\na-1: .data a+2", {0: [1, 2]}),
        (".define N 5\nsay N+1\n.org N\nx:\n.org x+3\nsay x", {0: [1, 6], 8: [1, 5]}),
        (".org 8\n.data 1\n.org 4\n.data 2", {4: [2], 8: [1]}),
        (".org 0xF0000000\na: go a+5", {0xF000_0000: [2, 0, 0, 0, 0]}),
        ("poke 1 LIMIT\npoke 1 r0", {0: [3, 1, 0, 0, 0, 1, 3, 1, 0, 0, 0, 0]}),
    ],
)
def test_layout(text, expected):
    assert words(text) == expected
    assert words(load_text(text, wide).disassemble()) == expected


@pytest.mark.parametrize(
    ("text", "dialect", "message"),
    [
        (".org later\nlater:", wide, "1:6: error: 'later' is not a known address"),
        (".org -1", wide, "out of range"),
        (".data 1 2\n.org 1\n.data 3", wide, "2:6: error: the words at 0x0001 overlap others"),
        (".org 0xFFFFFFFF\n.data 1 2", wide, "2 words at 0xffffffff, but ram has room for 1"),
        ("table: say tabel+1", wide, "unknown label 'tabel'"),
        ("a: say a+a", wide, "a label takes one number"),
        ("a: say a + 1", wide, "an offset with no spaces"),
        ("a: say a+256", wide, "0x100, is out of range"),
        ("a: .data a-200", wide, "does not fit"),
        ("a:\n.define a 1", wide, "defined twice"),
        (".dialect tinyvm\n.org 4", None, "cannot be placed"),
        (".dialect tinyvm\na: Jump a+1", None, "needs a plain label"),
    ],
)
def test_a_mistake_is_explained(text, dialect, message):
    with pytest.raises(LoadError, match=message):
        load_text(text, dialect)


def test_lines_and_text_follow_the_segments():
    program = load_text(".org 0x90\nsay 1\n.org 0x10\ntop: poke 0x20 acc\ngo 0x90", wide)
    assert [program.line(at) for at in (0x8F, 0x90, 0x91, 0x92, 0x16)] == [None, 2, 2, None, 5]
    assert [program.show(at) for at in program.addresses()] == [
        "poke 0x20 acc",
        "go 0x0090",
        "say 0x1",
    ]
    assert program.entry == 0x90 == load_text(".data 1\n.org 0x90\nhalt", wide).entry
    with pytest.raises(LoadError, match="the words at 0x0001 overlap others"):
        Image(wide, [0, 0], segments=[Segment(1, [0])])
    many = load_text("".join(f".org {n * 9}\n.data 1 2 3\n" for n in range(6000, 0, -1)), wide)
    assert [many.line(at) for at in (8, 9, 11, 12, 54_002)] == [None, 12_000, 12_000, None, 2]


def test_a_flat_file_has_zeros_in_its_gaps():
    assert load_text("say 7\n.org 4\n.data 9", wide).to_bytes() == b"\1\7\0\0\x09"
    with pytest.raises(LoadError, match="cannot hold the segment at 0x80000000"):
        load_text("halt\n.org 0x80000000\nhalt", wide).to_bytes()


def test_a_read_only_segment():
    code = load_text("poke 0x1001 acc", wide).words
    program = Image(wide, code, segments=[Segment(0x1000, b"ab", read_only=True, code=False)])
    with pytest.raises(ReadOnlyAddress) as caught:
        runner_for(program, "interp").run()
    assert program.report(caught.value).startswith("<program>@0x0000: error: address 0x1001 of")
    assert program.disassemble().endswith(".org 0x1000  ; read-only\n    .data 0x61 0x62\n")


def test_segments_need_no_memory():
    output = io.BytesIO()
    runner_for(load_text("go b\n.org 0x70000000\nb: say 65", plain), "interp", stdout=output).run()
    assert output.getvalue() == b"A"
    with pytest.raises(BadInstruction, match="no instruction at address 0x0002"):
        runner_for(load_text("say 1\n.org 9\nhalt", plain), "interp").run()


HIGH_AND_PATCHED = """
.org 0xC0000000
top:    poke digit+1 acc
        poke hop+1 limit
digit:  say 0
hop:    go next
next:   until 200 top
        halt
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_code_above_two_gibibytes_can_patch_itself(engine):
    output, program = io.BytesIO(), load_text(HIGH_AND_PATCHED, wide)
    runner = runner_for(program, engine, 7, stdout=output, limits=Limits(steps=2000))
    runner.run()
    assert output.getvalue() == bytes(range(200))
    assert engine == "interp" or runner.stats.interpreted_steps < 100


patching = wide.derive("patching")


@patching.instruction("stamp", Integer(U32), Integer(U32), Integer(U32), opcode=5)
def stamp(vm, target, start, count):
    vm.ram.copy(target, start, count)


@patching.instruction("smear", Integer(U32), opcode=6)
def smear(vm, target):
    vm.ram.clear(target, 1, vm.r[0])


@patching.instruction("take", Integer(U32), opcode=7)
def take(vm, target):
    vm.read_block(vm.ram, target, 1)


OVERLAID = """
top:    poke new+9 acc
        stamp old new {count}
        smear middle+1
middle: say 0
        take last+1
last:   say 0
        go old
back:   until 30 top
        halt
.org 0x10000
old:
.org 0x20000
new:    .data 1 46 1 46 1 46 1 46 1 0
        go back+0x10000     ; it is relative, and runs from `old`
"""


@pytest.mark.parametrize("count", [15, 40_000])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_block_that_lands_on_code_takes_effect(engine, count):
    text = OVERLAID.format(count=count)
    stdin, output = io.BytesIO(bytes(range(100, 130))), io.BytesIO()
    runner = runner_for(load_text(text, patching), engine, 4, stdin=stdin, stdout=output)
    runner.watchpoints.add(("ram", 0x10009))
    stops = 0
    while runner.advance():
        assert runner.machine.pc == 19
        stops += 1
    assert output.getvalue() == b"".join(b"%c%c....%c" % (n, n + 100, n) for n in range(30))
    assert (stops, runner.stats.declined) == (29, {})
    assert engine == "interp" or runner.stats.compiled_steps > 100
