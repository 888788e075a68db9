"""A host function cannot swallow a budget. Nothing is timed: if one could, the test would hang."""

import ctypes  # noqa: F401 (once it is loaded, the interpreter too is stopped in mid-instruction)
import sys
import time

import pytest

from interp import Dialect, HotchunkError, Label, Limits, OutOfMemory, OutOfTime, host, load_text
from tests.engines.support import BACKENDS
from translator import Runner

each_engine = pytest.mark.parametrize("engine", ["interp", *BACKENDS])

hosted = Dialect("hosted")
actions = []


@host()
def act():
    actions[-1]()


@hosted.instruction("act")
def call_act(vm):
    act()


@hosted.instruction("jump", Label)
def jump(vm, target):
    vm.jump(target)


def stop_of(action, engine, **limits):
    """What ends a guest that calls the action for ever. Compiling comes first, with no budget."""
    runner = Runner(load_text("again: act\njump again", hosted), engine=engine, threshold=0)
    calls = iter(range(5))
    actions.append(lambda: next(calls))
    try:
        with pytest.raises(StopIteration):
            runner.run()
        actions[-1], runner.machine.limits, runner.machine.pc = action, Limits(**limits), 0
        with pytest.raises(HotchunkError) as caught:
            runner.run()
    finally:
        actions.pop()
    return caught.type


@each_engine
def test_except_exception_never_sees_it(engine):
    seen = []

    def action():
        try:
            time.sleep(0.005)
        except Exception as error:
            seen.append(error)

    assert (stop_of(action, engine, seconds=0.05), seen) == (OutOfTime, [])


@each_engine
def test_a_bare_except_only_delays_it(engine):
    def retry_for_ever():
        while True:
            try:
                time.sleep(0.005)
            except BaseException:
                pass

    assert stop_of(retry_for_ever, engine, seconds=0.05) is OutOfTime


@each_engine
def test_a_bare_except_that_goes_on_to_other_work(engine):
    def action():
        try:
            time.sleep(0.005)
        except BaseException:
            pass
        for _ in range(3):
            time.monotonic()

    def tracer(frame, event, argument):
        return None

    before = sys.gettrace()
    sys.settrace(tracer)
    try:
        assert stop_of(action, engine, seconds=0.05) is OutOfTime
        assert sys.gettrace() is tracer
    finally:
        sys.settrace(before)


def test_one_that_is_kept_does_nothing_after_the_run():
    kept = []

    def action():
        try:
            time.sleep(0.005)
        except BaseException as error:
            kept.append(error)

    assert stop_of(action, "interp", seconds=0.05) is OutOfTime
    assert kept
    kept.clear()
    assert sum(range(9)) == 36


def test_the_memory_budget_gets_through_too():
    hoard = []

    def action():
        try:
            hoard.append(b"x" * (1 << 20))
            time.sleep(0.001)
        except Exception:
            hoard.clear()

    assert stop_of(action, "interp", memory=16 << 20) is OutOfMemory


@pytest.mark.parametrize("seconds", [None, 0.01])
def test_a_run_inside_a_host_function_has_budgets_of_its_own(seconds):
    endless, inner_stops = load_text("again: jump again", hosted), []

    def action():
        try:
            Runner(endless, engine="interp", limits=Limits(seconds=seconds)).run()
        except OutOfTime as stop:
            inner_stops.append(stop)

    assert stop_of(action, "interp", seconds=0.3) is OutOfTime
    assert seconds or not inner_stops
