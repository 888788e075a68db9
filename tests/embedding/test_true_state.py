"""The machine as Python sees it in a host function, and after a fault."""

import threading

import pytest

from hotchunk import I64, Dialect, Dynamic, Fault, Limits, List, OutOfSteps, Runner, host, load_text
from tests.embedding.box import box, each_setting, start, was_compiled
from translator.tiers import tiering

ASKING = """
push 500
set 0 20
again: get 0
call work 1
tally
loop 0 again
end: push 0
exit
.routine work 1
local 0
keep last
ask
after: ret
.routine double 1
local 0
add
ret
.routine triangle 1
ask
ret
"""


def look(vm):
    state = vm.pc, vm.base, list(vm.stack), list(vm.frames), dict(vm.globals)
    return *state, vm.total, list(vm.r), vm.registers["r"][0]


@each_setting
def test_a_host_function_sees_the_whole_machine(engine, threshold):
    seen = []
    runner = start(ASKING, engine, threshold, lambda it, n: seen.append(look(it.machine)) or n)
    runner.run()
    total = 0
    for count, state in zip(range(20, 0, -1), seen, strict=True):
        assert state == (11, 1, [500], [(4, 0)], {"last": count}, total, [count, 0, 0, 0], count)
        total += count
    assert type(runner.machine).__mro__[1].__name__ == "Machine"


@each_setting
def test_what_it_holds_from_before_is_true_too(engine, threshold):
    seen = []
    runner = start(ASKING, engine, threshold, lambda it, n: seen.append((bank[0], vm.steps)))
    vm, bank = runner.machine, runner.machine.r
    runner.advance()
    assert seen == [(20 - turn, 7 + 8 * turn) for turn in range(20)]


@each_setting
def test_another_thread_can_look_for_it(engine, threshold):
    def answer(runner, count):
        thread = threading.Thread(target=lambda: seen.append(runner.machine.globals["last"]))
        thread.start()
        thread.join()

    seen = []
    start(ASKING, engine, threshold, answer).run()
    assert seen == [*range(20, 0, -1)]


@each_setting
def test_it_changes_registers_globals_and_the_stack(engine, threshold):
    def answer(runner, count):
        vm = runner.machine
        vm.total += 1
        if count == 6:
            vm.r[0] = 3 + (1 << 16)
            vm.stack[0] += 1
            vm.push(77)
            vm.set_global("mark", 1)

    vm = start(ASKING, engine, threshold, answer).run()
    assert (vm.total, list(vm.stack), vm.globals) == (17, [501, 77], {"last": 1, "mark": 1})


@each_setting
def test_it_raises_an_interrupt(engine, threshold):
    def answer(runner, count):
        vm = runner.machine
        if vm.r[0] % 5 == 0:
            vm.call(vm.program.labels["handler"])

    text = """set 0 20 | again: askpc | tally | loop 0 again | push 0 | exit
    handler: get 0 | say | ret"""
    runner = start(text, engine, threshold, answer)
    assert runner.run().total == 16 * 2 + 4 * 6
    assert runner.output.getvalue() == b"20 15 10 5 "


@each_setting
def test_it_pauses_and_halts(engine, threshold):
    def answer(runner, count):
        if count == 9:
            runner.machine.pause()
        if count == 4:
            runner.machine.halt(44)
        return count

    runner = start(ASKING, engine, threshold, answer)
    assert runner.advance() and (list(runner.machine.stack), runner.machine.pc) == ([500, 9], 11)
    assert not runner.advance() and (runner.status, list(runner.machine.stack)) == (44, [500])


@each_setting
def test_it_calls_the_guest_which_calls_it(engine, threshold):
    def answer(runner, count):
        if runner.machine.depth == 1:
            return runner.call("double", count) + runner.call("triangle", count)
        return count and count + runner.call("triangle", count - 1)

    runner = start(ASKING, engine, threshold, answer)
    while runner.advance(13):
        pass
    assert runner.machine.total == sum(2 * n + n * (n + 1) // 2 for n in range(21))
    assert (list(runner.machine.stack), runner.machine.steps) == ([500], 164 + 60 + 2 * 230)
    assert engine == "interp" or runner.stats.compiled_steps > 350


@each_setting
def test_its_calls_share_the_budget_and_it_cannot_advance(engine, threshold):
    def answer(runner, count):
        with pytest.raises(RuntimeError, match="in the middle of an instruction"):
            runner.advance()
        return runner.call("double", count)

    runner = start(ASKING, engine, threshold, answer, limits=Limits(steps=100))
    with pytest.raises(OutOfSteps):
        runner.run()
    assert runner.machine.steps == 100


@each_setting
def test_a_rare_call_after_a_store_in_a_callee(engine, threshold):
    text = """set 0 30 | again: push 5 | call work 1 | tally | loop 0 again | push 0 | exit
    .routine work 1 | askif 3 | ret"""
    runner = start(text, engine, threshold, lambda it, n: it.machine.total + it.machine.peek())
    assert (runner.run().total, runner.machine.ram[0]) == (150 + 27 * 5 + 5, 30)


FAILING = """
set 0 30
again: get 0
keep last
push 8
call work 1
tally
loop 0 again
push 0
exit
.routine work 1
set 2 9
call inner 0
set 2 0
ret
.routine inner 0
failif 3
ret
"""


@each_setting
@pytest.mark.parametrize("method", ["run", "advance"])
def test_the_machine_after_a_fault(engine, threshold, method):
    runner = start(FAILING, engine, threshold)
    with pytest.raises(Fault, match="reached 3") as caught:
        getattr(runner, method)()
    vm = runner.machine
    assert (vm.total, list(vm.r), vm.globals) == (27 * 1008 + 1000, [3, 0, 9, 0], {"last": 3})
    assert (vm.ram[1], caught.value.trace) == (28, (14, 11, 5))
    if method == "advance":
        assert (list(vm.stack), vm.base, list(vm.frames)) == ([8], 1, [(5, 0), (11, 0)])
        assert not runner.advance() and vm.total == 30 * 1008


@each_setting
def test_values_in_the_middle_of_an_instruction_outlive_a_call_that_collects(engine, threshold):
    script = Dialect("script", cell=Dynamic(I64))

    @host(returns=str)
    def call_back():
        return runner.call("litter")

    @script.instruction("outer")
    def outer(vm):
        held = List([f"kept {vm.depth}"])
        held.append(call_back())
        vm.push(held[0] + held[1])
        vm.ret()

    @script.instruction("litter")
    def litter(vm):
        text = str(vm.depth)
        for _ in range(22):
            text += text[::1] + "x"
        vm.push(List([text[:3]])[0])
        vm.ret()

    program = load_text("outer: outer\nlitter: litter", script)
    runner = Runner(program, engine=engine, threshold=threshold, strict=True)
    assert [runner.call("outer") for _ in range(6)] == ["kept 122x"] * 6
    assert not runner.stats.declined


@pytest.mark.parametrize("engine", ["baseline", "cpython"])
def test_short_and_long_calls_take_turns_over_one_stack(engine, monkeypatch):
    monkeypatch.setattr(tiering, "WARM", 0)
    text = "long: set 0 3000|again: push 1|add|loop 0 again|ret|short: push 1|add|ret"
    runner = start(text, engine, None)
    for below in [], [5], [5, 6], []:
        runner.machine.stack[:] = below
        assert [runner.call(name, 1) for name in ("long", "short", "long")] == [3001, 2, 3001]
        assert list(runner.machine.stack) == below and not runner.machine.frames
    assert type(runner.machine.stack) is list and runner.stats.interpreted_steps < 50_000


@each_setting
def test_a_host_call_inside_try_gives_its_number_or_its_exception(engine, threshold):
    seen = []

    @host(returns=I64)
    def divide_up(whole, parts):
        return -whole // parts

    @host()
    def note(port, number):
        seen.append((port, number))
        if number == -4:
            raise ZeroDivisionError

    trying = box.derive("trying")

    @trying.instruction("share")
    def share(vm):
        try:
            note(7, divide_up(12, vm.r[0] % 4))
        except ZeroDivisionError:
            vm.total += 1

    program = load_text("set 0 12\nagain: share\nloop 0 again", trying)
    runner = Runner(program, engine=engine, threshold=threshold, strict=True)
    assert not runner.advance() and was_compiled(runner, engine)
    assert (seen, runner.machine.total) == ([(7, -4), (7, -6), (7, -12)] * 3, 6)
