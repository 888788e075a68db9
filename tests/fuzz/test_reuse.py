"""A machine that is used again must start each program as a new one would."""

import pytest

from interp import U8, Dialect, Encoding, Integer, Limits, Machine, Memory, Register, load_text
from translator.fuzz.reuse import Successor, forget_machines
from translator.outcome import Setting, observe

each_baseline = pytest.mark.parametrize("engine", ["baseline", "cpython"])


class Adder(Machine[int]):
    total = Register(U8)
    ram = Memory(U8, 32, code=True)


class WithDevice(Adder):
    def prepare(self):
        self.device = object()


def adder(machine):
    dialect = Dialect("adder", machine=machine, encoding=Encoding(U8))

    @dialect.instruction("add", Integer(U8), opcode=1)
    def add(vm, number):
        vm.total += number
        vm.ram[31] += vm.total
        vm.write(f"{vm.total} {vm.ram[31]};")

    @dialect.instruction("stop", opcode=0)
    def stop(vm):
        vm.halt()

    return dialect


def runs(dialect, engine):
    forget_machines()
    for source in "add 1\nadd 2\nadd 3\nstop", "add 7\nstop":
        program = load_text(source, dialect)
        outcome = observe(program, Setting(engine, 0), limits=Limits(), make=Successor)
        assert outcome == observe(program, Setting("interp"))
        yield outcome


@each_baseline
def test_the_next_program_has_its_own_state_and_the_old_stencils(engine):
    first, second = runs(adder(Adder), engine)
    assert (first.output, second.output) == (b"1 1;3 4;6 10;", b"7 7;")
    assert first.stats.baseline.stencils > 0 or first.stats.compilations
    assert second.stats.baseline.stencils == 0 == second.stats.seconds["lifting"]


@each_baseline
def test_a_machine_with_a_device_is_not_used_again(engine):
    _, second = runs(adder(WithDevice), engine)
    assert second.stats.seconds["lifting"] > 0
