"""Slices, pauses, exit statuses, breakpoints and watchpoints."""

from types import SimpleNamespace

import pytest

from hotchunk import I64, Dialect, Limits, Machine, OutOfSteps, Register, Runner, load_text
from tests.embedding.box import each_setting, start, was_compiled
from translator.tiers import optimiser, pace
from translator.tiers.background import Job

SUM = "set 0 40 | again: get 0 | tally | loop 0 again | done: push 7 | exit"
NESTED = """
set 0 40
again: get 0
call double 1
tally
loop 0 again
push 0
exit
.routine double 1
local 0
inner: add
ret
"""


@each_setting
@pytest.mark.parametrize("steps", [1, 7, 50])
def test_slices_have_exactly_so_many_steps(engine, threshold, steps):
    runner = start(SUM, engine, threshold)
    slices = 0
    while runner.advance(steps):
        slices += 1
        assert (runner.machine.steps, runner.stopped_by) == (slices * steps, "steps")
        assert runner.status is None
    assert (runner.machine.steps, runner.machine.total) == (123, 820)
    assert (runner.status, runner.stopped_by) == (7, "end")
    assert not runner.advance() and runner.machine.steps == 123
    assert was_compiled(runner, engine)


@each_setting
def test_a_pause_comes_after_its_instruction_and_run_ignores_it(engine, threshold):
    text = "set 0 20 | again: wait | loop 0 more | push 0 | exit | more: frame again"
    runner = start(text, engine, threshold)
    seen = []
    for _ in range(30):
        assert runner.advance() and runner.stopped_by == "pause"
        seen.append((runner.machine.pc, runner.machine.total))
    assert seen == [(pc, total) for total in range(1, 16) for pc in (2, 1)]
    assert (runner.run().total, runner.status) == (20, 0)
    assert was_compiled(runner, engine)


@each_setting
def test_a_run_goes_on_after_its_step_budget(engine, threshold):
    text = "set 0 20 | again: get 0 | say | loop 0 again"
    runner = start(text, engine, threshold, limits=Limits(steps=7))
    for _ in range(8):
        with pytest.raises(OutOfSteps):
            runner.run()
    runner.run()
    assert runner.output.getvalue().split() == [b"%d" % n for n in range(20, 0, -1)]


@each_setting
def test_a_step_budget_lasts_from_slice_to_slice(engine, threshold):
    runner = start(NESTED, engine, threshold, limits=Limits(steps=100))
    with pytest.raises(OutOfSteps):
        while runner.advance(30):
            assert runner.call("double", 4) == 8
    assert runner.machine.steps == 100 + 3 * 3


@each_setting
def test_breakpoints_come_and_go_in_compiled_code(engine, threshold):
    runner = start(NESTED, engine, threshold)
    vm, inner = runner.machine, runner.machine.program.labels["inner"]
    runner.advance(1 + 7 * 20)
    runner.breakpoints.add(inner)
    for count in (20, 19, 18):
        assert runner.advance() and runner.stopped_by == "breakpoint"
        assert (vm.pc, list(vm.stack), vm.trace()) == (inner, [count, count], (inner, 3))
        assert runner.call("double", 2) == 4
    runner.breakpoints = {5}
    assert runner.advance() and (vm.pc, vm.total) == (5, 1640)
    assert not runner.advance()
    assert was_compiled(runner, engine)


@each_setting
def test_a_breakpoint_is_met_at_the_start_and_where_python_jumps(engine, threshold):
    runner = start(SUM, engine, threshold)
    runner.breakpoints |= {0, 4}
    assert runner.advance() and runner.machine.steps == 0
    assert runner.advance(5) and runner.machine.steps == 5
    runner.machine.pc = 4
    assert runner.advance() and (runner.machine.steps, runner.stopped_by) == (5, "breakpoint")
    assert runner.run().steps == 7


WRITER = """
set 0 60
again: get 0
push 9
store
push 200
push 0
store
set 1 0
push 0
keep same
loop 0 again
set 1 5
push 3
keep same
push 2
tally
"""


@each_setting
@pytest.mark.parametrize(
    ("watchpoint", "steps"),
    [
        (("ram", 10), [1 + 50 * 10 + 3]),
        (("ram", range(4, 6)), [554, 564]),
        (("ram", 200), []),
        (("r", 1), [602]),
        ("same", [10, 604]),
        ("total", [606]),
    ],
)
def test_a_watchpoint_stops_after_a_change(engine, threshold, watchpoint, steps):
    runner = start(WRITER, engine, threshold)
    runner.watchpoints.add(watchpoint)
    seen = []
    while runner.advance():
        assert (runner.stopped_by, runner.changed) == ("watchpoint", [watchpoint])
        seen.append(runner.machine.steps)
    assert seen == steps
    assert engine == "interp" or runner.stats.compiled_steps > 400


@each_setting
def test_a_watchpoint_sees_a_host_function_and_can_be_added_late(engine, threshold):
    def answer(runner, count):
        runner.machine.ram[77] = count < 5

    runner = start("set 0 40 | again: get 0 | ask | drop | loop 0 again", engine, threshold, answer)
    runner.advance(80)
    runner.watchpoints = {("ram", n) for n in range(7, 200, 10)}
    assert runner.advance() and (runner.changed, runner.machine.r[0]) == ([("ram", 77)], 4)
    assert not runner.advance()


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("watchpoints", ("ram", 256), "ram goes from 0 to 255"),
        ("watchpoints", ("rom", 0), "no such bank or memory"),
        ("watchpoints", 5, "is not a watchpoint"),
        ("breakpoints", "again", "a breakpoint is an address"),
    ],
)
def test_a_bad_stop_is_refused_before_anything_runs(attribute, value, message):
    runner = start(SUM, "interp", None)
    getattr(runner, attribute).add(value)
    with pytest.raises((TypeError, ValueError), match=message):
        runner.advance()
    getattr(runner, attribute).clear()
    assert not runner.advance() and runner.machine.total == 820


@each_setting
def test_a_machine_keeps_its_own_names(engine, threshold):
    class Own(Machine[int]):
        status, pause, control = Register(I64), Register(I64), Register(I64)

    own = Dialect("own", machine=Own)

    @own.instruction("go")
    def go(vm):
        vm.status, vm.pause, vm.control = 1, 2, 3
        Machine.pause(vm)

    runner = Runner(load_text("go\ngo", own), engine=engine, threshold=threshold, strict=True)
    assert runner.advance() and runner.machine.steps == 1
    assert not runner.stats.declined
    assert (runner.run().status, runner.machine.pause, runner.status) == (1, 2, 0)


@pytest.mark.parametrize("engine", ["interp", "baseline", "cpython", "auto"])
def test_after_warming_up_slices_make_no_stencil_and_stay_native(engine):
    text = NESTED.replace("set 0 40", "set 0 4000") + ".routine handler 0 | get 1 | say | ret"
    runner = start(text, engine, None)
    runner.warm_up()
    assert runner.machine.steps == 0
    made = dict(vars(runner.stats.baseline))
    while runner.advance(1001):
        pass
    assert runner.machine.total == 4000 * 4001
    assert runner.call("handler") is None and runner.output.getvalue() == b"0 "
    if engine in ("baseline", "auto"):
        assert runner.stats.baseline.stencils == made["stencils"]
        assert runner.stats.baseline.blocks <= made["blocks"] + 1
        assert runner.stats.interpreted_steps < 7 * 29


def test_no_unit_is_started_while_the_host_sleeps_between_slices(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(pace, "perf_counter", lambda: clock.now)
    monkeypatch.setattr(pace, "thread_time", lambda: 0.0)
    monkeypatch.setattr(optimiser, "Job", lambda *work: jobs.append(work) or Job(*work))
    jobs, runner = [], start("again: set 0 2 | loop 0 again", "llvm", None)
    for _ in range(60):
        runner.advance(5000)
        clock.now += 0.016
    assert not jobs and runner.stats.compiled_steps > 8 * optimiser.FIRST_HOT
    while not jobs:
        runner.advance(5000)
