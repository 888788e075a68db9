"""A machine with one of everything, whose `ask` calls whatever a test gives it."""

import io

import pytest

from hotchunk import (
    I64,
    U8,
    U16,
    Dialect,
    Fault,
    Integer,
    Label,
    Machine,
    Memory,
    Name,
    Procedure,
    Register,
    Registers,
    Runner,
    host,
    load_text,
)

SETTINGS = [("interp", None), ("baseline", 0), ("cpython", 0), ("cpython", 4)]
SETTINGS += [("llvm", 0), ("llvm", 4)]
each_setting = pytest.mark.parametrize(("engine", "threshold"), SETTINGS)


class Box(Machine[int]):
    total = Register(I64)
    r = Registers(U16, 4)
    ram = Memory(U8, 256)


box = Dialect("box", machine=Box)


class Device:
    answer = None


@host(returns=I64)
def ask_device(value):
    return Device.answer(value) or 0


@box.instruction("push", Integer(I64))
def push(vm, number):
    vm.push(number)


@box.instruction("drop")
def drop(vm):
    vm.pop()


@box.instruction("add")
def add(vm):
    vm.push(vm.pop() + vm.pop())


@box.instruction("local", Integer(U8))
def local(vm, slot):
    vm.push(vm.get(vm.base + slot))


@box.instruction("set", Integer(U8), Integer(U16))
def set_register(vm, number, value):
    vm.r[number] = value


@box.instruction("get", Integer(U8))
def get_register(vm, number):
    vm.push(vm.r[number])


@box.instruction("loop", Integer(U8), Label)
def loop(vm, number, target):
    vm.r[number] -= 1
    if vm.r[number]:
        vm.jump(target)


@box.instruction("tally")
def tally(vm):
    vm.total += vm.pop()


@box.instruction("keep", Name)
def keep(vm, name):
    vm.set_global(name, vm.pop())


@box.instruction("store")
def store(vm):
    value = vm.pop()
    vm.ram[vm.pop()] = value


@box.instruction("ask")
def ask(vm):
    vm.push(ask_device(vm.pop()))


@box.instruction("askpc")
def ask_and_push_pc(vm):
    ask_device(0)
    vm.push(vm.pc)


@box.instruction("askif", Integer(U16))
def ask_if(vm, wanted):
    vm.ram[0] += 1
    if vm.r[0] == wanted:
        vm.total += ask_device(wanted)


@box.instruction("failif", Integer(U16))
def fail_if(vm, wanted):
    vm.ram[1] += 1
    vm.total += 1000
    if vm.r[0] == wanted:
        raise Fault(f"reached {vm.r[0]}")


@box.instruction("say")
def say(vm):
    vm.write(f"{vm.pop()} ")


@box.instruction("frame", Label)
def frame(vm, target):
    vm.jump(target)
    vm.pause()


@box.instruction("wait")
def wait(vm):
    vm.pause()
    vm.total += 1


@box.instruction("exit")
def exit_with(vm):
    vm.halt(vm.pop())


@box.instruction("call", Procedure, Integer(U8))
def call(vm, target, count):
    vm.call(target, count)


@box.instruction("ret")
def ret(vm):
    vm.ret()


def start(text, engine, threshold, answer=None, **options):
    """A runner for some lines, which `|` may part. Its `output` has what it has written."""
    output = io.BytesIO()
    program = load_text(text.replace("|", "\n"), box)
    runner = Runner(
        program, engine=engine, threshold=threshold, stdout=output, strict=True, **options
    )
    runner.output = output
    Device.answer = answer and (lambda value: answer(runner, value))
    return runner


def was_compiled(runner, engine):
    """Did compiled code do nearly all of the work?"""
    stats = runner.stats
    return engine == "interp" or (not stats.declined and stats.compiled_steps > 0)
