"""Integers of several bytes, in a memory of bytes."""

import pytest

from interp import I8, I64, U8, BadAddress, Dialect, Int, Integer, Listing, Machine, Memory
from tests.engines.support import Run, each_setting

CELLS = tuple(Int(bits, signed) for bits in (8, 12, 16, 24, 32, 64) for signed in (True, False))
NUMBER = -0x0123_4567_89AB_CDEF


def dialect_with(byte):
    class Bytes(Machine[int]):
        ram = Memory(byte, 16)

    dialect = Dialect("bytes", machine=Bytes)

    @dialect.instruction("through", Integer(U8), Integer(U8))
    def through_memory(vm, kind, big):
        address = vm.read_byte()
        order = "big" if big else "little"
        vm.ram.store(address, CELLS[kind], NUMBER + address, order)
        vm.push(vm.ram[address] & 0xFF)
        vm.push(vm.ram.load(address, CELLS[kind], order))

    return dialect


@each_setting
@pytest.mark.parametrize("byte", [U8, I8])
def test_every_width_and_order(byte, engine, threshold):
    code = [("through", kind, big) for kind in range(len(CELLS)) for big in (0, 1)]
    run = Run(Listing(dialect_with(byte), code), engine, threshold, stdin="\3" * len(code))
    expected = []
    for _, kind, big in code:
        width = (CELLS[kind].bits + 7) // 8
        expected += [NUMBER + 3 >> 8 * (width - 1) * big & 0xFF, I64(CELLS[kind](NUMBER + 3))]
    assert (list(run.machine.stack), run.warnings) == (expected, [])


@each_setting
def test_a_store_that_runs_off_the_end_stores_nothing(engine, threshold):
    run = Run(Listing(dialect_with(U8), [("through", 8, 0)]), engine, threshold, stdin="\15")
    assert isinstance(run.stop, BadAddress)
    assert not any(run.machine.ram)
