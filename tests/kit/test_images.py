"""Images and memories are filled in bulk, with the effect of a store for each word."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interp import I8, I32, U8, U16, BadAddress, Dialect, Encoding, Image, Int, Machine, Memory

CELLS = [U8, I8, U16, I32, Int(5), Int(24, signed=False)]
ROWS = st.binary(max_size=10) | st.lists(
    st.integers(0, 9) | st.integers(-(1 << 33), 1 << 33) | st.booleans(), max_size=10
)


def machine(cell, size):
    class Board(Machine):
        ram = Memory(cell, size, code=True)

    dialect = Dialect("board", machine=Board, encoding=Encoding(cell))
    dialect.instruction("nop", opcode=0)(lambda vm: None)
    return Board(Image(dialect, []))


@settings(max_examples=200, deadline=None, database=None)
@given(cell=st.sampled_from(CELLS), row=ROWS, address=st.integers(-1, 9), code=st.integers(0, 7))
def test_fill_is_a_store_for_each_value(cell, row, address, code):
    def outcome(values):
        vm, fault = machine(cell, 8), None
        vm.decode(code)
        try:
            vm.ram.fill(address, values)
        except BadAddress as error:
            fault = str(error)
        return fault, list(vm.ram), bytes(vm.ram.watched), vm.code_version

    assert outcome(row) == outcome(iter(row))


@settings(max_examples=100, deadline=None, database=None)
@given(cell=st.sampled_from(CELLS), row=ROWS)
def test_an_image_fits_its_words(cell, row):
    words = Image(Dialect("any", encoding=Encoding(cell)), row).words
    assert repr(words) == repr([cell(each) for each in row])


def test_what_is_not_an_integer_is_refused():
    vm = machine(U8, 8)
    with pytest.raises(TypeError, match="cannot hold a float"):
        vm.ram.fill(0, [7, 1.0])
    assert vm.ram[0] == 7
    with pytest.raises(TypeError, match="cannot hold a float"):
        Image(vm.program.dialect, [1, 1.0])


@pytest.mark.parametrize("cell", [U8, I8, U16, I32, Int(24), Int(64)])
@pytest.mark.parametrize("order", ["little", "big"])
def test_a_file_of_words_is_read_in_its_order(cell, order):
    data, size = bytes(range(116, 140)), cell.bits // 8
    words = Image.from_bytes(Dialect("any", encoding=Encoding(cell, order)), data).words
    assert words == [cell(int.from_bytes(data[at : at + size], order)) for at in range(0, 24, size)]


def test_a_large_memory_notices_stores_into_code():
    vm = machine(U8, 1 << 21)
    vm.decode(70_000)
    vm.ram.store(70_001, U16, 1)
    assert (len(vm.ram.watched), vm.ram.watched[-1], vm.code_version) == ((1 << 21) + 1, 0, 0)
    vm.ram.store(69_999, U16, 1)
    assert vm.ram.watched[-1] == 1
    vm.forget_code()
    assert not vm.ram.is_watched(1 << 22, 0)
