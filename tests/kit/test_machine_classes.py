"""What a machine can declare, and the slips that are refused on the spot."""

import pytest

from interp import (
    U8,
    Dialect,
    Dynamic,
    Encoding,
    Image,
    Listing,
    Machine,
    Memory,
    Register,
    Registers,
)
from tests.engines.support import Run, each_setting

STREAMS = "arguments", "write_error", "write_block", "read_block", "input_ready"


def public_attributes():
    vm = Machine(Listing(Dialect("plain"), []))
    return [name for name in dir(vm) if not name.startswith("_")]


@pytest.mark.parametrize("storage", [Register(U8), Registers(U8, 2), Memory(U8, 2)])
def test_storage_cannot_hide_what_every_machine_has(storage):
    assert {"pc", "stack", "registers", "size"} <= set(public_attributes())
    for name in set(public_attributes()) - {
        "pause",
        "control",
        "share_code",
        "code_end",
        "field_names",
        "unwind",
        *STREAMS,
    }:
        with pytest.raises(TypeError, match=f"already has '{name}'"):
            type("Mine", (Machine,), {name: storage})


@each_setting
def test_a_name_that_only_engines_use_is_the_machines_to_take(engine, threshold):
    class Mine(Machine):
        share_code = Register(U8)
        code_end = Register(U8)

    dialect = Dialect("mine", machine=Mine)

    @dialect.instruction("count")
    def count(vm):
        vm.share_code += 1

    assert Run(Listing(dialect, [("count",)] * 3), engine, threshold).machine.share_code == 3


def test_a_machine_is_prepared_before_the_program_is_copied_in():
    class WithFont(Machine[int]):
        r = Registers(U8, 2)
        ram = Memory(U8, 4, code=True)

        def prepare(self):
            self.r[1] = 9
            self.ram.fill(0, [1, 2, 3])

    vm = WithFont(Image(Dialect("font", machine=WithFont, encoding=Encoding(origin=2)), [7]))
    assert (list(vm.r), list(vm.ram)) == ([0, 9], [1, 2, 7, 0])


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Registers(16, U8), "a cell type such as"),
        (lambda: Register(int), "a cell type such as"),
        (lambda: Dialect("slip", cell=Dynamic), "a cell type such as"),
        (lambda: Dialect("slip").instruction("push", U8), "a kind of operand such as"),
        (lambda: Dialect("slip").instruction("push", int), "not <class 'int'>"),
        (lambda: Dialect("slip").instruction(lambda vm: None), "needs a mnemonic"),
    ],
)
def test_a_slip_is_refused_where_it_is_made(declare, message):
    with pytest.raises(TypeError, match=message):
        declare()
