"""Singles, and the bits of floats, held on every engine to what `struct` gives."""

import math
import struct
from random import Random

import pytest

from interp import (
    F32,
    F64,
    I64,
    U32,
    U64,
    Dialect,
    Machine,
    Memory,
    Real,
    Record,
    Register,
    Registers,
    float_from_bits,
    float_to_bits,
    host,
    load_text,
)
from tests.emulation.rig import ENGINES, Rig, runner_for

each_engine = pytest.mark.parametrize("engine", ENGINES)
SINGLES = [0, 1, 0x7F_FFFF, 0x80_0000, 0x3F80_0001, 0x7F7F_FFFF, 0x7F80_0000]
SINGLE_NANS = [0x7F80_0001, 0x7FA0_0000, 0x7FC0_0000, 0x7FFF_FFFF]
DOUBLE_NANS = [0x7FF0_0000_0000_0001, 0x7FF4_0000_0000_0000, 0x7FF8_0000_0000_0123]


class Unit(Machine[int]):
    r = Registers(U64, 4)
    single = Register(F32)
    singles = Memory(F32, 2)
    doubles = Registers(F64, 2)


def move(vm):
    vm.single = float_from_bits(vm.r[0], F32)
    vm.singles[vm.r[0] & 1] = vm.single
    vm.doubles[vm.r[1] & 1] = float_from_bits(vm.r[1])
    single, double = vm.singles[vm.r[0] & 1], vm.doubles[vm.r[1] & 1]
    vm.r[0], vm.r[1] = (
        U32(float_to_bits(single, F32, exact=True)),
        float_to_bits(double, exact=True),
    )
    vm.r[2], vm.r[3] = U32(float_to_bits(single, F32)), float_to_bits(double)


@each_engine
def test_a_float_that_is_only_moved_keeps_its_bits(engine):
    rig = Rig(Unit, move, engine)
    for sign in 0, 1:
        for single in SINGLES + SINGLE_NANS:
            for double in 1, *DOUBLE_NANS:
                given = [single | sign << 31, double | sign << 63]
                assert rig(*given) is None
                canonical = [
                    0x7FC0_0000 if single in SINGLE_NANS else given[0],
                    0x7FF8 << 48 if double in DOUBLE_NANS else given[1],
                ]
                assert list(rig.vm.r) == given + canonical
    rig.assert_compiled()


def constants(vm):
    vm.doubles[0] = float_from_bits(DOUBLE_NANS[0]) if vm.r[0] else float_from_bits(DOUBLE_NANS[2])
    vm.r[0] = float_to_bits(vm.doubles[0], exact=True)


@each_engine
def test_constant_nans_are_told_apart(engine):
    rig = Rig(Unit, constants, engine)
    assert [rig(choice) or rig.vm.r[0] for choice in (1, 0)] == DOUBLE_NANS[::2]
    rig.assert_compiled()


def compute(vm):
    vm.single = float_from_bits(vm.r[0], F32) * float_from_bits(vm.r[1], F32)
    vm.singles[0] = I64(vm.r[2])


def nearest_single(number):
    """Of an integer, by its digits."""
    spare = max(abs(number).bit_length() - 24, 0)
    kept, rest = divmod(abs(number), 1 << spare)
    kept += 2 * rest > 1 << spare or (2 * rest == 1 << spare and kept & 1)
    return math.copysign(kept << spare, number)


@each_engine
def test_a_single_is_rounded_once(engine):
    rig, random = Rig(Unit, compute, engine), Random(2)
    almost_a_tie = (1 << 60) + (1 << 36) + 1
    integers = [0, (1 << 24) + 1, almost_a_tie, -almost_a_tie, almost_a_tie - 1, I64.min, I64.max]
    for _ in range(200):
        bits = [random.choice([*SINGLES[:-1], random.getrandbits(30)]) for _ in range(2)]
        number = random.choice([*integers, I64(random.getrandbits(64))])
        assert rig(*bits, number) is None
        product = math.prod(struct.unpack("2f", struct.pack("2I", *bits)))
        fits = product < 2.0**128 - 2.0**103
        expected = struct.unpack("f", struct.pack("f", product))[0] if fits else math.inf
        assert (rig.vm.single, rig.vm.singles[0]) == (expected, nearest_single(number))
    rig.assert_compiled()


def test_a_single_holds_only_numbers():
    with pytest.raises(TypeError, match="F32 cannot hold a str"):
        F32("1")


class Point(Record):
    x: F32


@host(returns=F32)
def tenth():
    return 0.1


singles = Dialect("singles", cell=F32)


@singles.instruction("sum", Real)
def add_singles(vm, number):
    vm.push(number)
    vm.set_global("errors", (vm.peek() - number) + (tenth() - 0.1) + (Point(number).x - number))


@each_engine
def test_singles_on_the_stack_in_records_and_in_snapshots(engine):
    program = load_text("sum NaN(0x7FF4000020000000)\nsum 0.7", singles)
    runner, other = runner_for(program, engine), runner_for(program, "interp")
    assert runner.run().globals["errors"] == F32(2 * (F32(0.7) - 0.7) + (F32(0.1) - 0.1))
    other.restore(runner.snapshot())
    assert float_to_bits(other.machine.stack[0], F32, exact=True) == 0x7FA0_0001
    assert not runner.stats.declined
