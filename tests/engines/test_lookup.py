"""Constant tables of integers, indexed by a value of the machine."""

import pytest

from interp import I64, Dialect, Listing
from tests.engines.support import Run, each_setting
from translator import Runner

TABLES = {
    "bytes": bytes(range(255, 0, -1)),
    "signed": tuple(range(-(1 << 31), 1 << 31, 1 << 24)),
    "unsigned": tuple((1 << 32) - 1 - n * n for n in range(5000)),
    "words": tuple((1 << 64) - 1 - n for n in range(200)),
}


def reader_of(table):
    dialect = Dialect("table")

    @dialect.instruction("look")
    def look(vm):
        vm.push(table[vm.read_byte() - 50] >> 1)

    return Listing(dialect, [("look",)] * 4)


@each_setting
@pytest.mark.parametrize("name", TABLES)
def test_an_index_counts_from_either_end(name, engine, threshold):
    run = Run(reader_of(TABLES[name]), engine, threshold, stdin="\0\x31\x32\x7f")
    expected = [I64(TABLES[name][index] >> 1) for index in (-50, -1, 0, 77)]
    assert (list(run.machine.stack), run.warnings) == (expected, [])


@each_setting
def test_an_index_past_the_end_raises_as_python_does(engine, threshold):
    with pytest.raises(IndexError):
        Run(reader_of(tuple(range(77))), engine, threshold, stdin="\x7e\x7f")


def test_a_table_is_one_array_however_often_it_is_read():
    text = Runner(reader_of(TABLES["unsigned"])).dump("llvm")
    assert text.count("private constant") == 1
    assert "switch" not in text
