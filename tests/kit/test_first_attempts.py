"""What the author of a new machine writes first either works or says what to write."""

import pytest

from interp import (
    I64,
    U8,
    U16,
    BadAddress,
    Constant,
    Dialect,
    Dynamic,
    Encoding,
    Fault,
    Function,
    Image,
    Integer,
    Listing,
    LoadError,
    Machine,
    Memory,
    load_text,
)


class Board(Machine):
    ram = Memory(U8, 8)


@pytest.mark.parametrize("handler", [lambda vm: 0, lambda vm, a, b: 0, lambda: 0])
def test_a_handler_with_the_wrong_parameters_is_refused_where_it_is_defined(handler):
    with pytest.raises(TypeError, match="push's handler is given the machine and 1 operand, but"):
        Dialect("test").instruction("push", Integer)(handler)


@pytest.mark.parametrize("handler", [lambda *all: 0, lambda vm, a, b=1: 0, lambda vm, a=1: 0])
def test_a_handler_may_have_defaults_and_a_star(handler):
    assert Dialect("test").instruction("push", Integer)(handler) is handler


def test_a_word_of_the_source_serves_as_text(run):
    dialect = Dialect("test", cell=Dynamic(I64))
    dialect.instruction("push", Constant)(lambda vm, value: vm.push(value))

    @dialect.text_format(".words")
    def load(dialect, source):
        ((_, (word,)),) = source.words("#")
        return Listing(dialect, [("push", word), ("push", Function(word, 0, 0))])

    text, function = run(load_text("hello", dialect)).vm.stack
    assert (text, type(text), type(function.name)) == ("hello", str, str)


def test_a_memory_says_what_to_use_for_a_slice():
    ram = Board(Listing(Dialect("test"), [])).ram
    with pytest.raises(TypeError, match=r"use read\(address, count\)"):
        ram[0:2]
    with pytest.raises(TypeError, match=r"fill\(address, values\)"):
        ram[0:2] = 1, 2
    ram.fill(6, (1, 2))
    assert ram.read(5, 3) == [0, 1, 2]
    with pytest.raises(BadAddress):
        ram.read(6, 3)


@pytest.mark.parametrize("before", [0, 1, 100])
def test_a_fault_in_a_binary_file_is_at_the_start_of_its_instruction(run, before):
    dialect = Dialect("test", encoding=Encoding(U8))
    dialect.instruction("pass", Integer(U16), opcode=1)(lambda vm, unused: None)

    @dialect.instruction("fail", Integer(U16), opcode=2)
    def fail(vm, unused):
        raise Fault("no")

    report = run(Image(dialect, [1, 0, 0] * before + [2, 0, 0], "a.bin")).report
    assert report == f"a.bin@{3 * before}: error: no\n\tat <main> (a.bin@{3 * before})"


def test_the_instruction_that_cannot_be_encoded_is_named():
    dialect = Dialect("test", encoding=Encoding(U8, extension=".test"))
    dialect.instruction("short", opcode=1)(lambda vm: None)
    dialect.instruction("varying", Integer)(lambda vm, unused: None)
    with pytest.raises(LoadError, match="varying has no binary form"):
        load_text("short\nvarying 300", dialect, name="a.hasm").to_bytes()
