"""Banks that switch without recompiling, and faults that the guest deals with."""

import io

import pytest

from interp import (
    BadAddress,
    BadInstruction,
    Bank,
    BankedMachine,
    Limits,
    Listing,
    Machine,
    ReadOnlyAddress,
    host,
    load_text,
)
from tests.emulation.boards import banked, trapping
from tests.emulation.rig import ENGINES, runner_for
from translator.lift import check_dialect

SETTINGS = [("interp", None), ("llvm", 0), *((engine, 7) for engine in ENGINES[1:])]
each_setting = pytest.mark.parametrize(("engine", "threshold"), SETTINGS)

SWITCHING = """
.define LOW 0x100
.define HIGH 0x101
top:    store LOW           ; the count picks a bank
        call routine
        load datum
        print
        loop 400 top
        halt

.org 0x08000
routine: say 48
        ret
.org 0x18000
        say 49
        skip one
        halt
one:    ret
.org 0x28000
        set 3
        store LOW           ; the next instruction is bank 3's
        say 33
.org 0x38000
        say 51
        load datum
        jump edge
.org 0x3BFFE
edge:   say 62              ; runs on into the other window
.org 0x0C000
        say 33
.org 0x1C000
        say 94
        ret

.org 0x09000
datum:  .data "a"
.org 0x19000
        .data "b"
.org 0x39000
        .data "d"
"""


def run(text, dialect, engine, threshold):
    output = io.BytesIO()
    program, limits = load_text(text, dialect), Limits(steps=10_000)
    runner = runner_for(program, engine, threshold, stdout=output, limits=limits)
    runner.run()
    assert not runner.stats.declined
    return runner, output.getvalue()


@each_setting
def test_banks_of_code_and_data_switch_and_nothing_is_compiled_again(engine, threshold):
    runner, output = run(SWITCHING, banked, engine, threshold)
    assert output == (b"0a" + b"1b" + b">^d" + b"3>^d") * 100
    assert (runner.machine.steps, runner.machine.code_version) == (3701, 0)
    stats = runner.stats
    assert engine == "interp" or stats.interpreted_steps < 400
    assert not [unit for unit in stats.compilations if "changed" in unit.discarded]


def test_a_program_with_banks_disassembles_to_itself():
    program = load_text(SWITCHING, banked)
    text = program.disassemble()
    assert ".org 0x3bffe\nedge:\n    say 0x3e\n" in text
    again = load_text(text, banked)
    assert [vars(it) for it in again.segments] == [vars(it) for it in program.segments]


def test_python_can_switch_the_bank_that_is_running():
    runner = runner_for(load_text(SWITCHING, banked), "interp")
    runner.advance(2)
    runner.machine.low = 5
    assert runner.machine.pc == 0x18000


def test_an_instruction_cannot_lie_in_two_banks():
    with pytest.raises(BadInstruction, match="across the edge"):
        run(".org 0x7FFF\nsay 1", banked, "interp", None)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Bank(range(4), 3), "power of two"),
        (lambda: Bank((0, 4), 2), "a range"),
        (lambda: type("M", (BankedMachine,), {"a": Bank(range(1 << 17), 2)}), "leaves the 16-bit"),
        (
            lambda: type("M", (Machine,), {"a": Bank(range(4), 2)})(Listing(banked, [])),
            "is a Banked",
        ),
        (lambda: banked.on_fault(KeyError), "classes of Fault"),
    ],
)
def test_a_slip_is_refused(declare, message):
    with pytest.raises((TypeError, ValueError), match=message):
        declare()


FAULTING = """
top:    store 0x4000
        .data 0xFF
        say 46
        loop 100 top
        halt
.org 0x200
        say 63
        ret
"""


@each_setting
def test_a_guest_deals_with_its_own_faults(engine, threshold):
    runner, output = run(FAULTING, trapping, engine, threshold)
    assert output == b"<store at 0 to 4000>?." * 100
    assert engine == "interp" or runner.stats.interpreted_steps < 100


@each_setting
def test_a_fault_can_be_passed_on(engine, threshold):
    with pytest.raises(BadInstruction, match="unknown opcode 0xee") as caught:
        run("top: loop 30 top\n.data 0xEE", trapping, engine, threshold)
    assert caught.value.trace == (6,)


def test_the_parent_dialect_still_faults():
    with pytest.raises(ReadOnlyAddress, match="address 0x4000 of ram is read-only"):
        run(FAULTING, banked, "interp", None)


def test_all_of_it_compiles():
    assert check_dialect(trapping) == []


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_slices_and_snapshots_agree_across_banks(engine):
    program = load_text(SWITCHING, trapping)
    ours, theirs = runner_for(program, engine, 2), runner_for(program, "interp")
    for steps in [1, 2, 3, 5, 50, 97] * 8:
        saved = theirs.snapshot()
        for runner in ours, ours, theirs:
            runner.restore(saved)
            assert runner.advance(steps)
        assert ours.snapshot() == theirs.snapshot()
    assert ours.machine.code_version == 0 < ours.stats.compiled_steps


mapped = trapping.derive("mapped")
machines = []


@host()
def mapper(bank):
    if bank % 8 == 5:
        raise BadAddress("the mapper is busy", 1 << 70)
    machines[-1].low = bank


@mapped.instruction("map", opcode=11)
def map_bank(vm):
    mapper(vm.a)
    vm.pause()


@each_setting
def test_a_host_function_switches_banks_or_faults(engine, threshold):
    banks = "".join(f".org 0x{n}8000\nmap\nsay {48 + n}\nloop 32 top\nhalt\n" for n in range(4))
    text = ".define top 0x8000\njump top\n" + banks
    output = io.BytesIO()
    runner = runner_for(load_text(text, mapped), engine, threshold, stdout=output)
    machines[:] = [runner.machine]
    while runner.advance():
        assert runner.machine.pc == runner.machine.low << 16 | 0x8001
    assert output.getvalue() == b"01230<store at 8000 to %x>023" % (1 << 70) * 4
    assert not runner.stats.declined
