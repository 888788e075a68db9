"""Wide data in the standard assembly, and its advice to those who know other assemblers."""

import pytest

from interp import (
    I8,
    I16,
    U8,
    U16,
    U32,
    BankedMachine,
    Dialect,
    Encoding,
    Integer,
    Label,
    LoadError,
    RegisterNumber,
    load_text,
)

REGISTER = RegisterNumber(4, names=["zero", "t0", "t1", "sp"])


def make(word=U8, order="little", register=REGISTER, **settings):
    dialect = Dialect(
        "risc", encoding=Encoding(word, order, origin=0x100, extension=".bin"), **settings
    )
    dialect.instruction("nop", opcode=0)(lambda vm: None)
    dialect.instruction("li", register, Integer(I16), opcode=1)(lambda vm, a, b: None)
    dialect.instruction("lw", register, Integer(I16), register, opcode=2)(lambda vm, a, b, c: None)
    dialect.instruction("sw", register, register, Integer(I16), opcode=3)(lambda vm, a, b, c: None)
    dialect.instruction("j", Label(U16, scale=4), opcode=4)(lambda vm, label: None)
    return dialect


def failure(text, dialect):
    with pytest.raises(LoadError) as caught:
        load_text(text, dialect)
    return caught.value


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("word", [U8, I8, U16])
@pytest.mark.parametrize("bits", [16, 32, 64])
def test_wide_data_is_in_the_encodings_order(word, order, bits):
    low, high = -(1 << bits - 1), (1 << bits) - 1
    text = f'.define k 0x1234\nstart: .data{bits} k -2 {low} {high} start+1 end "a"\nend:'
    values = [0x1234, -2, low, high, 0x101, 0x100 + 7 * bits // word.bits, ord("a")]
    expected = b"".join((value & high).to_bytes(bits // 8, order) for value in values)
    dialect = make(word, order)
    program = load_text(text, dialect)
    assert program.to_bytes() == expected
    assert load_text(program.disassemble(), dialect).to_bytes() == expected


def test_one_spelling_can_be_data_of_several_widths():
    program = load_text(".data 1\n.data16 1\n.data32 1\n.data 1", make())
    assert program.to_bytes().hex() == "01" + "0100" + "01000000" + "01"


def test_wide_data_holds_a_label_without_its_bank():
    class Banked(BankedMachine):
        address_bits = 16

    program = load_text(".org 0x18000\nhere: .data16 here", make(machine=Banked))
    assert list(program.words_at(0x18000, 0x18002)) == [0x00, 0x80]


@pytest.mark.parametrize(
    ("text", "dialect", "message"),
    [
        (".data16 65536", make(), "'65536' is out of range: expected -32768 to 65535"),
        (".data16 far\n.org 0x10000\nfar:", make(), "the address of 'far', 65536, is out of range"),
        (".data32 1 lost", make(), "1:11: error: unknown label 'lost'"),
        (".data16 1", make(U32), "16 bits are not a whole number of risc's 32-bit words"),
        (".data32 1", Dialect("plain"), "plain has no encoding"),
        ("j 0x1002", make(), "address 4098 is not aligned to 4"),
        ("j 0x1002", make(hexadecimal=True), "address 0x1002 is not aligned to 4"),
        ("li t0 far\n.org 0x9000\nfar:", make(hexadecimal=True), "'far', 0x9000, is out of range"),
    ],
)
def test_errors(text, dialect, message):
    assert message in str(failure(text, dialect))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("lw t0, 4(sp)", "two operands: write '4, sp'"),
        ("lw t0, (sp)", "write '0, sp'"),
        ("sw t0, table(sp)", "write 'sp, table'"),
        ("# a comment", "starts with ';'"),
        ("here: // a comment", "starts with ';'"),
        ("nop # a + b, or 4(sp)", "starts with ';'"),
        (".data 1 # one", "starts with ';'"),
        (".org 4 #four", "starts with ';'"),
        (".word 1", "'.data32'"),
        (".BYTE 1", "write '.data'"),
        ('.asciiz "a"', "'.data \"text\" 0'"),
        (".globl main", "'.entry LABEL'"),
        ("li t0, 'a'", "write 97 for 'a'"),
        (".data 'a'", 'or "a" where'),
        ("li t0, ' '", "as its code"),
        ("li t0, ';'", "as its code"),
        ("li $t0, 1", "write 't0' for '$t0'"),
        ("li $2, 1", "write 'r2' for '$2'"),
        ("lw %t0, 4(sp)", "write 't0' for '%t0'; an offset"),
        ("li t0, #-5", "write '-5' for '#-5'"),
        ("li t0, #$1F", "write '0x1F' for '#$1F'"),
        ("j $C000", "write '0xC000' for '$C000'"),
    ],
)
def test_a_habit_from_another_assembler_gets_a_remedy(text, advice):
    assert advice in failure(text, make()).help


@pytest.mark.parametrize(
    ("text", "advice"),
    [("li $1, 99999", ""), ('.data "f(x)" 999', ""), ("nopp # idle", "did you mean 'nop'?")],
)
def test_what_is_not_at_fault_gets_no_advice(text, advice):
    assert failure(text, make(register=RegisterNumber(4, prefix="$"))).help == advice


def test_a_program_may_have_those_spellings_as_its_own_names():
    dialect = make()
    for opcode, mnemonic in enumerate([".data32", ".word", "#"], 5):
        dialect.instruction(mnemonic, opcode=opcode)(lambda vm: None)
    program = load_text(".define 'a' 8\n.define $t0 9\n.data32\n.word\n#\n.data 'a' $t0", dialect)
    assert list(program.to_bytes()) == [5, 6, 7, 8, 9]
