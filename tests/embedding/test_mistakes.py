"""What a newcomer tries from Python either works, or is refused with the way to mend it."""

import copy
import io
import sys
import threading

import pytest

from hotchunk import (
    F32,
    U8,
    U16,
    Bank,
    BankedMachine,
    Dialect,
    Encoding,
    Int,
    Label,
    Limits,
    Machine,
    Memory,
    OutOfSteps,
    Registers,
    Runner,
    load_text,
)
from tests.embedding.box import each_setting, start, was_compiled
from translator.tiers import tiering
from translator.veil import Veil


class Chip(Machine[int]):
    x = Registers(U16, 3, names=["acc", "sp", "lr"])
    ram = Memory(U8, 1 << 32)
    nibbles = Memory(Int(4, signed=False), 4)
    singles = Memory(F32, 4)


chip = Dialect("chip", machine=Chip)


@chip.instruction("count", Label)
def count(vm, again):
    vm.x["acc"] += 1
    vm.x["sp"] = vm.x[0] // 50
    vm.jump(again)


@chip.instruction("echo")
def echo(vm):
    vm.write_byte(vm.read_byte())
    vm.write(vm.read_line())
    vm.write_block(vm.ram, 0, vm.read_block(vm.ram, 0, 99), error=True)


def counter(**options):
    return Runner(load_text("again: count again", chip), strict=True, **options)


@each_setting
def test_a_register_s_name_serves_for_its_number(engine, threshold):
    runner = counter(engine=engine, threshold=threshold)
    runner.machine.x["acc"] = 10
    runner.watchpoints.add("sp")
    assert runner.advance(1000) and runner.changed == ["sp"]
    assert (runner.machine.steps, runner.machine.x["sp"]) == (40, 1)
    assert was_compiled(runner, engine)


@each_setting
def test_what_is_put_in_the_registers_lists_is_fitted(engine, threshold):
    runner = counter(engine=engine, threshold=threshold)
    runner.advance(20)
    runner.machine.registers["x"][2] = -1
    assert runner.advance(20) and list(runner.machine.x) == [40, 0, 0xFFFF]
    runner.machine.registers["x"] = [0x10064, 0, 7]
    assert runner.advance(20) and list(runner.machine.x) == [120, 2, 7]


@pytest.mark.parametrize(
    ("statement", "error", "message"),
    [
        ("vm.x = [1, 2, 3]; runner.run()", TypeError, r"assign to `x\[n\]`"),
        ("vm.ram = bytearray(4); runner.snapshot()", TypeError, "`ram` cannot be replaced"),
        ("vm.registers['x'] = [1]; runner.advance()", ValueError, "3 registers, not 1"),
        ("vm.registers['x'][0] = 'a'; runner.call('again')", TypeError, "cannot hold a str"),
        ("vm.x['pc']", TypeError, "one of acc sp lr, not 'pc'"),
        ("vm.x[:2]", TypeError, "cannot be sliced"),
        ("vm.nibbles.view()[0] = 16", TypeError, "read-only"),
        ("vm.singles.view()[0] = 0.1", TypeError, "read-only"),
        ("vm.jump('again'); runner.advance()", TypeError, "see program.labels"),
        ("runner.watchpoints.add('ram'); runner.advance()", ValueError, "at most 1,048,576"),
        ("copy.deepcopy(runner)", TypeError, "snapshot"),
        ("Runner('game.hasm')", TypeError, "what `load` gives"),
        ("counter(limits=100)", TypeError, r"Limits\(steps="),
        ("counter(stdin=b'text')", TypeError, "stdin is an open file"),
        ("Limits(steps=0.5)", ValueError, "whole number"),
    ],
)
def test_a_mistake_is_refused(statement, error, message):
    runner = counter()
    with pytest.raises(error, match=message):
        exec(statement, globals(), {"runner": runner, "vm": runner.machine, "copy": copy})
    assert runner.machine.steps == 0


@pytest.mark.parametrize(("name", "remedy"), [("accu", "mean 'acc'"), ("pc", "`breakpoints`")])
def test_a_watchpoint_that_may_never_fire_is_warned_of(name, remedy):
    runner = counter()
    runner.watchpoints.add(name)
    with pytest.warns(RuntimeWarning, match=remedy):
        runner.advance(1)


def test_a_limit_may_be_a_whole_float():
    runner = counter(limits=Limits(steps=1e2))
    with pytest.raises(OutOfSteps):
        runner.run()
    assert runner.machine.steps == 100


@pytest.mark.parametrize("is_given", [True, False])
def test_streams_may_be_of_text(is_given, monkeypatch):
    streams = {"stdin": io.StringIO("aé\nrest"), "stdout": io.StringIO(), "stderr": io.StringIO()}
    for name, stream in () if is_given else streams.items():
        monkeypatch.setattr(sys, name, stream)
    Runner(load_text("echo", chip), **streams if is_given else {}).run()
    assert (streams["stdout"].getvalue(), streams["stderr"].getvalue()) == ("aé\n", "rest")


@each_setting
def test_another_thread_can_pause_an_endless_loop(engine, threshold):
    runner = counter(engine=engine, threshold=threshold, limits=Limits(seconds=60))
    runner.advance(100)
    has_returned = threading.Event()

    def insist():
        while not has_returned.wait(0.01):
            runner.machine.pause()

    (thread := threading.Thread(target=insist)).start()
    try:
        assert runner.advance() and runner.stopped_by == "pause"
    finally:
        has_returned.set()
        thread.join()
    assert runner.machine.x["acc"] == U16(runner.machine.steps)


@each_setting
def test_no_stop_is_lost_where_a_long_slice_looks_for_a_pause(engine, threshold, monkeypatch):
    monkeypatch.setattr(tiering, "STRETCH", 2)
    monkeypatch.setattr(tiering, "CPYTHON_STRETCH", 2)
    text = "again: push 1|tally|push 0|drop|push 0|wait|drop|loop 0 again"
    runner = start(text, engine, threshold)
    runner.watchpoints.add("total")
    runner.breakpoints.add(4)
    stops = [(runner.advance(9), runner.machine.steps, runner.stopped_by)[1:] for _ in range(3)]
    assert stops == [(2, "watchpoint"), (4, "breakpoint"), (6, "watchpoint")]
    runner.watchpoints.clear()
    runner.breakpoints.clear()
    assert runner.advance(7) and (runner.machine.steps, runner.stopped_by) == (13, "steps")
    runner.machine.pc = 4
    assert runner.advance() and (runner.machine.steps, runner.stopped_by) == (15, "pause")


def test_a_function_in_a_hidden_bank_is_not_called():
    class Cartridge(BankedMachine[int]):
        ram = Memory(U8, 2 << 16, code=True)
        bank = Bank(range(0x8000, 0xC000), 2)

    cartridge = Dialect("cartridge", machine=Cartridge, encoding=Encoding(U8))
    cartridge.instruction("ret", opcode=1)(lambda vm: (vm.push(vm.pc), vm.ret(0))[1])
    runner = Runner(load_text(".org 0x8000\nret\n.org 0x18000\nfar: ret", cartridge))
    with pytest.raises(ValueError, match="far is in bank 1"):
        runner.call("far")
    runner.machine.bank = 1
    assert runner.call("far") == 0x18001


def test_a_host_function_cannot_swallow_a_failure_to_show_it_the_machine():
    vm = counter().machine
    veil = Veil(vm)
    veil.draw(lambda caller: 1 // 0)
    veil.caller = "a site"
    with pytest.raises(ZeroDivisionError):
        vm.jump(0)
    with pytest.raises(ZeroDivisionError):
        veil.end_call()
