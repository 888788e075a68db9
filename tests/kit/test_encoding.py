"""Binary forms, on pieces of real machines whose encodings are published."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import (
    I16,
    U8,
    U16,
    Dialect,
    Encoding,
    Image,
    Integer,
    Label,
    LoadError,
    Machine,
    Memory,
    Name,
    Reference,
    RegisterNumber,
    Registers,
    Routine,
    Statement,
    load,
    load_text,
)
from interp.manual import instruction_table


def ignore(vm, *operands):
    pass


def define(dialect, *instructions):
    for mnemonic, bits, *operands in instructions:
        dialect.instruction(mnemonic, *operands, bits=bits)(ignore)
    return dialect


X, R = RegisterNumber(32, prefix="x"), RegisterNumber(8)
risc = define(
    Dialect("risc", encoding=Encoding(U8, "little", extension=".rv")),
    ("addi", "c[11:0] bbbbb 000 aaaaa 0010011", X, X, Integer),
    ("sw", "b[11:5] aaaaa ccccc 010 b[4:0] 0100011", X, Integer, X),
    ("beq", "c[12] c[10:5] bbbbb aaaaa 000 c[4:1] c[11] 1100011", X, X, Label(relative="this")),
)
lc3 = define(
    Dialect("lc3", encoding=Encoding(U16, "big", origin=0x3000, extension=".lc3")),
    ("ADD", "0001 aaa bbb 0 -- ccc", R, R, R),
    ("ADDI", "0001 aaa bbb 1 ccccc", R, R, Integer),
    ("BR", "0000 111 aaaaaaaaa", Label(relative="next")),
    ("JMP", "1100 000 aaa 000000", R),
    ("RET", "1100 000 111 000000"),
)


class Chip(Machine):
    v = Registers(U8, 16)
    ram = Memory(U8, 64, code=True)


chip = Dialect("chip", machine=Chip, encoding=Encoding(U8, "big", origin=16, extension=".chip"))
V = RegisterNumber(16, prefix="V")
chip.instruction("HALT", opcode=0)(lambda vm: vm.halt())
chip.instruction("SET", V, Integer(U8), opcode=1)(lambda vm, v, n: vm.v.__setitem__(v, n))
chip.instruction("PUT", V, Integer(U16), opcode=2)(lambda vm, v, a: vm.ram.fill(a, [vm.v[v]]))
chip.instruction("SHOW", Integer(U16), opcode=3)(lambda vm, a: vm.write(chr(vm.ram[a])))
chip.instruction("JUMP", Label(I16, relative="next"), opcode=4)(lambda vm, to: vm.jump(to))
BACK = Label(U8, relative="this", direction="backward", scale=2)
chip.instruction("BACK", BACK, opcode=5)(lambda vm, to: vm.jump(to))


def assemble(dialect, text):
    return load_text(text, dialect, name="test.hasm")


@pytest.mark.parametrize(
    ("dialect", "text", "hexadecimal"),
    [
        (risc, "addi x1, x2, -1", "9300f1ff"),
        (risc, "sw x5, -4, x2", "232e51fe"),
        (risc, "top: addi x0 x0 0\nbeq x1 x2 top", "13000000 e38e20fe"),
        (lc3, "ADD r1, r2, r3\nADDI R1,R1,-1", "1283 127f"),
        (lc3, "self: BR self\nRET", "0fff c1c0"),
        (chip, "a: SET V1 0xff\nHALT\nBACK a\nJUMP a", "0101ff 00 0502 04fff7"),
        (chip, 'here: .data here, -1, "é;" 0b11', "10 ff c3a93b 03"),
    ],
)
def test_assembly_gives_the_published_bytes(dialect, text, hexadecimal):
    assert assemble(dialect, text).to_bytes() == bytes.fromhex(hexadecimal)


def test_the_most_specific_pattern_wins():
    program = Image(lc3, [0xC1C0, 0xC180, 0xFFFF])
    shown = [program.show(address) for address in program.addresses()]
    assert shown == ["RET", "JMP r6", "<fault: unknown opcode 65535 (0xffff)>"]


def test_a_pattern_narrows_its_operands():
    immediate = lc3.instructions["ADDI"].operands[2]
    assert (immediate.low, immediate.high) == (-16, 15)


@pytest.mark.parametrize("dialect", [risc, lc3, chip])
@settings(max_examples=60, deadline=None, database=None)
@given(data=st.data())
def test_any_image_disassembles_and_assembles_back(dialect, data):
    likely = st.sampled_from([0, 1, 2, 4, 5, 0x0E, 0x13, 0x23, 0x63, 0xC1, 0xFE, 0xFF])
    pairs = data.draw(st.lists(st.tuples(*[likely | st.integers(0, 255)] * 2), max_size=20))
    code = b"".join(map(bytes, pairs))
    assert assemble(dialect, load(code, dialect).disassemble()).to_bytes() == code


@pytest.mark.parametrize(
    ("dialect", "text", "message"),
    [
        (lc3, "ADDI r0 r0 16", "'16' is out of range: expected -16 to 15"),
        (lc3, "ADD r0 r0 r8", "no register 'r8'"),
        (lc3, "x: ADDI r0 r0 x", "the address of 'x', 12288, is out of range"),
        (lc3, "BR far\n" + "RET\n" * 256 + "far:", "1:1: error: the target is out of range"),
        (risc, "beq x0 x0 3", "aligned"),
        (chip, "BACK later\nlater:", "out of range"),
        (chip, "HALT\n" * 49, "49 words, but ram has room for 48"),
        (chip, ".data 256", "out of range"),
    ],
)
def test_what_does_not_fit_is_a_load_error(dialect, text, message):
    with pytest.raises(LoadError, match=message):
        assemble(dialect, text)


def test_save_refuses_a_jump_too_far():
    far = [Statement(lc3.find("BR"), Reference("far")), *[Statement(lc3.find("RET"))] * 256, "far"]
    with pytest.raises(ValueError, match="out of range"):
        lc3.save([Routine("main", far)])


def test_a_file_of_words_is_checked():
    with pytest.raises(LoadError, match="byte 2: error: the file ends in the middle of a word"):
        load(b"abc", lc3)
    with pytest.raises(LoadError, match="cannot hold an entry point"):
        assemble(lc3, ".entry main\nRET\nmain: RET").to_bytes()


def test_code_in_memory_can_rewrite_itself(run):
    program = assemble(chip, 'top: SHOW text\nPUT V0 top\nJUMP top\ntext: .data "x"')
    result = run(program, steps=100)
    assert (result.output, result.report) == ("x", "")
    assert (program.show(16), program.show(16, result.vm)) == ("SHOW 26", "HALT")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (".data 99", "unknown opcode 99"),
        ("JUMP 64", "address 64 is outside ram"),
        ("JUMP -1", "address -1 is outside ram"),
        ("SET V0 2\nPUT V0 63\nJUMP 63", "PUT is missing an operand"),
    ],
)
def test_bad_code_faults_when_it_is_reached(run, text, fault):
    assert fault in run(assemble(chip, text)).report


def test_a_decode_function_for_what_cannot_be_declared(run):
    def decode(words, address):
        if words[address] != 0x80:
            return None
        text = bytes(words[address + 2 + at] for at in range(words[address + 1]))
        return 2 + len(text), "SAY", text.decode()

    talker = Dialect("talker", encoding=Encoding(extension=".talk", decode=decode))
    talker.instruction("SAY", Name)(lambda vm, text: vm.write(text))
    talker.instruction("STOP", opcode=1)(lambda vm: vm.write("."))
    program = load(b"\x80\x02hi\x01\x80\x09cut", talker)
    result = run(program)
    assert result.output == "hi."
    assert "ends in the middle" in result.report
    assert assemble(talker, program.disassemble()).to_bytes() == program.to_bytes()
    assert run(assemble(talker, "SAY hello\nSTOP")).output == "hello."


@pytest.mark.parametrize(
    ("bits", "message"),
    [("0000 xxxx", "'a' is the first"), ("00000000", "no bits"), ("a[0:3] 0000", "HIGH:LOW")],
)
def test_a_bad_pattern_is_refused(bits, message):
    with pytest.raises(ValueError, match=message):
        define(Dialect("bad"), ("X", bits, Integer))


def test_the_manual_shows_patterns():
    assert "| `1100 000 111 000000` | `RET` |" in instruction_table(lc3)
