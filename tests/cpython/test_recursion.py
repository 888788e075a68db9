"""Guest calls get room beyond Python's recursion limit, and nothing else does."""

import io
import json
import sys
import threading

import pytest

from interp import Dialect, Fault, Label, Procedure, host, load_text
from translator import Runner

nested = Dialect("nested")
hooks = []


@host()
def call_hook():
    hooks[-1]()


@nested.instruction("hook")
def hook(vm):
    call_hook()


@nested.instruction("print")
def print_(vm):
    vm.write("x")


class HookedError(Fault):
    def __init__(self):
        hooks[-1]()
        super().__init__("hooked")


@nested.instruction("fail")
def fail(vm):
    raise HookedError()


@nested.instruction("down", Label)
def down(vm, bottom):
    vm.push(vm.pop() - 1)
    if vm.peek() == 0:
        vm.jump(bottom)


@nested.instruction("call", Procedure)
def call(vm, target):
    vm.call(target, 1)


@nested.instruction("ret")
def ret(vm):
    vm.ret()


def run(instruction, depth, action, stdout=None):
    """Run an instruction so many guest calls deep, in compiled code."""
    text = f".routine f 1\ndown bottom\ncall f\nret\nbottom: {instruction}\nret"
    program = load_text(text, nested)
    runner = Runner(program, engine="cpython", threshold=0, strict=True, stdout=stdout)
    hooks.append(action)
    try:
        runner.call("f", depth)
    finally:
        hooks.pop()
    assert runner.stats.interpreted_steps < 5 and not runner.stats.declined


def calls_left():
    try:
        return calls_left() + 1
    except RecursionError:
        return 0


def in_another_thread(action):
    thread = threading.Thread(target=action)
    thread.start()
    thread.join()


@pytest.mark.parametrize("depth", [2, 20_000])
@pytest.mark.parametrize("place", ["host function", "thread", "output", "fault"])
def test_foreign_code_has_the_usual_room(place, depth):
    usual, found = calls_left(), []

    def measure():
        found.append(calls_left())

    class Output(io.BytesIO):
        def isatty(self):
            return True

        def write(self, data):
            measure()

    if place == "fault":
        with pytest.raises(HookedError):
            run("fail", depth, measure)
    elif place == "output":
        run("print", depth, None, Output())
    else:
        run("hook", depth, (lambda: in_another_thread(measure)) if place == "thread" else measure)
    assert usual - 50 < found[0] <= sys.getrecursionlimit()
    assert calls_left() == usual


def test_a_host_function_that_recurses_in_c_gets_an_error():
    with pytest.raises(RecursionError):
        run("hook", 2, lambda: json.loads("[" * 400_000))


def test_a_host_function_may_set_the_limit():
    limit, usual = sys.getrecursionlimit(), calls_left()
    try:
        run("hook", 20_000, lambda: sys.setrecursionlimit(limit + 100))
        assert calls_left() == usual + 100
    finally:
        sys.setrecursionlimit(limit)
