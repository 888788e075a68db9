"""Blocks, protection and large memories, held on every engine to what a list does."""

from random import Random

import pytest

from interp import (
    F64,
    I16,
    I64,
    U8,
    U32,
    BadAddress,
    Dialect,
    Listing,
    Machine,
    Memory,
    ReadOnlyAddress,
    Register,
    Registers,
)
from tests.emulation.rig import ENGINES, Rig
from translator.outcome import Setting, describe_difference, observe
from translator.tiers.memory_use import resident_bytes

each_engine = pytest.mark.parametrize("engine", ENGINES)
SIZE, LOCKED = 40_000, range(100, 120)


def board(cell):
    class Board(Machine[int]):
        r = Registers(I64, 4)
        ram = Memory(cell, SIZE)
        rom = Memory(cell, SIZE)

        def prepare(self):
            self.ram.protect(LOCKED.start, 10)
            self.ram.protect(LOCKED.start + 10, 10)
            self.ram.fill(0, [at * 7 % 251 for at in range(SIZE)])
            self.rom.fill(0, [at % 13 for at in range(SIZE)])

    return Board


def block(vm):
    target, start, count = vm.r[1], vm.r[2], vm.r[3]
    if vm.r[0] == 0:
        vm.ram.copy(target, start, count)
    elif vm.r[0] == 1:
        vm.ram.copy(target, start, count, vm.rom)
    else:
        vm.ram.clear(target, count, start)


@each_engine
@pytest.mark.parametrize("cell", [U8, I16, F64], ids=repr)
def test_blocks(engine, cell):
    rig, random = Rig(board(cell), block, engine), Random(1)
    ram, rom = list(rig.vm.ram), list(rig.vm.rom)
    places = [-1, 0, 90, 119, 120, 125, 128, 135, 200, SIZE - 9, SIZE, 1 << 62]
    endings = set()
    for _ in range(150):
        kind, (target, start) = random.randrange(3), random.choices(places, k=2)
        count = random.choice([-1, 0, 1, 7, 8, 9, 10, 11, 33, 35_000, I64.max])
        expected = None
        if count > 0:
            if not all(0 <= at <= SIZE - count for at in (target, start if kind < 2 else 0)):
                expected = BadAddress
            elif target < LOCKED.stop and LOCKED.start < target + count:
                expected = ReadOnlyAddress
            else:
                new = (ram, rom)[kind][start : start + count] if kind < 2 else [cell(start)] * count
                ram[target : target + count] = new
        fault = rig(kind, target, start, count)
        assert (fault and type(fault), rig.vm.ram.data.tolist()) == (expected, ram)
        endings.add(expected)
    assert len(endings) == 3
    rig.assert_compiled()


def store_or_note(vm):
    try:
        vm.ram.store(vm.r[0], U32, -1)
        vm.ram[vm.r[1]] = 1
    except ReadOnlyAddress as fault:
        vm.r[2], vm.r[3] = 1, fault.address
    except BadAddress as fault:
        vm.r[2], vm.r[3] = 2, fault.address


@each_engine
def test_a_handler_catches_a_bad_address_without_python(engine):
    rig = Rig(board(U8), store_or_note, engine)
    cases = {
        (96, 120): [0, 0],
        (97, 0): [1, 100],
        (119, 0): [1, 119],
        (0, 110): [1, 110],
        (SIZE - 3, 0): [2, SIZE - 3],
        (0, -5): [2, -5],
    }
    for addresses, noted in cases.items():
        assert rig(*addresses, 0, 0) is None
        assert list(rig.vm.r)[2:] == noted
    assert rig.vm.ram.read(100, 20) == [at * 7 % 251 for at in LOCKED]
    rig.assert_compiled()
    assert not any(unit.python_calls for unit in rig.runner.stats.compilations)


def test_protection_is_fixed_once_the_program_is_loaded():
    vm = Rig(board(U8), block, "interp").vm
    with pytest.raises(RuntimeError, match="prepare"):
        vm.ram.protect(0, 1)
    with pytest.raises(ReadOnlyAddress, match="address 100 of ram is read-only"):
        vm.ram.fill(99, b"ab")


class Vast(Machine[int]):
    r = Registers(I64, 2)
    ram = Memory(U8, 1 << 32, code=True)


def swap(vm):
    old = vm.ram.load(U32(vm.r[0]), U32)
    vm.ram.store(U32(vm.r[0]), U32, vm.r[1])
    vm.r[1] = old


@each_engine
def test_four_gibibytes_cost_what_is_touched(engine):
    Rig(Vast, swap, engine)(0, 0)  # whatever has to be imported
    before = resident_bytes()
    rig = Rig(Vast, swap, engine)
    places = [8, 1 << 31, (1 << 32) - 4]
    for at in places:
        assert rig(at, at + 1) is None
    for at in places:
        assert (rig(at, 5), rig.vm.r[1]) == (None, at + 1)
    assert rig(-3).address == (1 << 32) - 3
    rig.vm.forget_code()
    assert list(rig.vm.ram.pages()) == [0, 1 << 31, (1 << 32) - 4096]
    assert resident_bytes() - before < 64 << 20
    rig.assert_compiled()


def test_vast_blocks_overlap_and_leave_zeros_untouched():
    ram, before = Rig(Vast, swap, "interp").vm.ram, resident_bytes()
    marks = [1 << 20, (2 << 20) - 1, 150 << 20]
    for at in marks:
        ram[at] = 7
    for target, start in (3, 0), (0, 3):
        ram.copy(target, start, 200 << 20)
        assert [ram.read(at - 3 + target, 7) for at in marks] == [[0, 0, 0, 7, 0, 0, 0]] * 3
    ram.clear(0, 200 << 20)
    assert ram.pages() == {}
    assert resident_bytes() - before < 64 << 20


def test_large_memories_are_compared_by_their_pages():
    dialect = Dialect("vast", machine=Vast)
    dialect.instruction("mark")(lambda vm: vm.ram.store(3 << 30, U32, 0x700))
    one, other = (observe(Listing(dialect, code), Setting("interp")) for code in ([], [("mark",)]))
    assert describe_difference(one, other).startswith(f"memory ram[{(3 << 30) + 1}] differs")


def test_a_size_can_be_an_option():
    class Sized(Machine[int]):
        ram = Memory(U8, 16, max_size=1 << 32)
        rom = Memory(U8, 16)

    dialect = Dialect("sized", machine=Sized)
    assert dialect.options == ["stack_size", "call_depth", "ram_size"]
    large = dialect.configure(ram_size=1 << 32)
    assert [len(Sized(Listing(each, [])).ram) for each in (dialect, large)] == [16, 1 << 32]
    with pytest.raises(ValueError, match="ram_size must be from 1 to 4294967296"):
        dialect.configure(ram_size=1 << 33)


class Own(Machine[int]):
    r = Registers(I64, 1)
    arguments = Register(U8)
    read_block = Memory(U8, 1)

    def write_error(self, number):
        self.read_block[0] = number


def use_own_names(vm):
    vm.arguments += 2
    vm.write_error(vm.arguments)


@each_engine
def test_a_machines_own_names_win(engine):
    rig = Rig(Own, use_own_names, engine)
    assert (rig(), rig.vm.read_block[0]) == (None, 2)
    rig.assert_compiled()
