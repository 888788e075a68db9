import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from interp import I64
from interp.machine.faults import OutOfMemory
from interp.machine.limits import MAX_DEPTH, Limits
from tests.backends.units import COUNT, WORD, Writer, machine
from tests.native.support import make_chain, make_garbage, native, repeat, sum_chain
from translator.ir.facts import ANY_FLOAT, ANY_TEXT, NOTHING
from translator.ir.ops import CallPython, FloatArithmetic, WriteByte, WriteInt, WriteText
from translator.ir.unit_ops import Return


@contextmanager
def nudged(run, on_tick=lambda: None):
    """Interrupt native code every millisecond. That this thread runs shows that the GIL is free."""
    done = threading.Event()

    def watch():
        while not done.wait(0.001):
            on_tick()
            run.driver.native.interrupt()

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def endless_loop():
    root = Writer()
    root.add(WriteText("started"))
    repeat(root, I64.max, [], [], lambda turn: [])
    root.leave()
    return [root]


def endless_tree():
    tree = Writer(COUNT, name="tree")
    tree.function.recursive = True
    (depth,) = tree.params
    leaf = tree.fork(tree.compare("lt", depth, 200))
    for _ in range(2):
        tree.call(tree, depth, tree.arithmetic("add", depth, 1))
    tree.end(Return())
    tree.block = leaf
    tree.end(Return())
    root = Writer()
    root.add(WriteText("started"))
    root.call(tree, 0, 1)
    root.leave()
    return [root, tree]


@pytest.mark.parametrize("program", [endless_loop, endless_tree])
def test_ctrl_c_stops_native_code_and_keeps_its_output(program):
    run = native(*program())
    sent = []

    def press_once_started():
        if run.vm.console.pending and not sent:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)

    with nudged(run, press_once_started), pytest.raises(KeyboardInterrupt):
        run()
    assert run.vm.console.pending == b"started"


def test_interrupts_disturb_neither_registers_nor_output():
    root = Writer(COUNT)

    def body(turn, *values):
        root.add(WriteInt(turn))
        root.add(WriteByte(10))
        whole = [root.arithmetic("add", each, turn) for each in values[:16]]
        return whole + [root.add(FloatArithmetic("add", each, 1.0)) for each in values[16:]]

    starts = [*range(16), *map(float, range(18))]
    root.leave(*repeat(root, root.params[0], [WORD] * 16 + [ANY_FLOAT] * 18, starts, body))
    run, count = native(root), 1_000_000
    with nudged(run):
        results = run(count)
    run.vm.console.flush()
    total = sum(range(count))
    assert results == [each + (total if type(each) is int else count) for each in starts]
    assert run.vm.output.getvalue().split() == [b"%d" % turn for turn in range(count)]


def test_a_text_longer_than_the_buffer_is_written_whole():
    root = Writer(ANY_TEXT)
    root.add(WriteByte(33))
    root.add(WriteText(root.params[0]))
    root.add(WriteText("ü" * 70_000))
    root.leave()
    run = native(root)
    run("é" * 100_000)
    run.vm.console.flush()
    assert run.vm.output.getvalue().decode() == "!" + "é" * 100_000 + "ü" * 70_000


def test_a_run_that_ends_with_a_full_buffer_leaves_it_empty():
    root = Writer(ANY_TEXT)
    repeat(root, 30_000, [], [], lambda turn: [root.add(WriteInt(123_456_789))][:0])
    root.add(WriteText(root.params[0]))
    root.leave()
    run = native(root)
    run.vm.output.write = None
    with pytest.raises(TypeError):
        run("")
    del run.vm.output.write
    run("x" * 100_000)
    run.vm.console.flush()
    assert run.vm.output.getvalue() == b"123456789" * 30_000 + b"x" * 100_000


@pytest.mark.parametrize("width", [1, 200])
def test_running_out_of_native_stack_is_out_of_memory(width):
    down = Writer(COUNT, *[WORD] * width, name="down", results=[WORD])
    down.function.recursive = True
    depth, *values = down.params
    stop = down.fork(down.compare("ne", values[0], 0))
    following = [down.arithmetic("mul", each, 3) for each in values]
    (result,) = down.call(down, depth, down.arithmetic("add", depth, 1), *following)
    for each in values:
        result = down.arithmetic("mul", down.arithmetic("xor", result, each), 5)
    down.end(Return(result))
    down.block = stop
    down.end(Return(0))
    root = Writer(*[WORD] * width)
    root.leave(*root.call(down, 0, 1, *root.params))
    run = native(root, down, vm=machine(limits=Limits(depth=MAX_DEPTH, memory=32 << 20)))
    with pytest.raises(OutOfMemory):
        run(*[1] * width)
    assert run(*[0] * width) == [0]


def test_machines_run_in_threads_at_once():
    def work(count):
        root = Writer()
        head = make_chain(root, count)
        root.add(CallPython(barrier.wait, WORD, 0))
        make_garbage(root, 500_000)
        root.leave(sum_chain(root, head, count))
        return native(root)()

    counts = [10_000, 20_000, 30_000]
    barrier = threading.Barrier(len(counts), timeout=60)
    with ThreadPoolExecutor(len(counts)) as pool:
        assert list(pool.map(work, counts)) == [[sum(range(count))] for count in counts]


def test_a_machine_cannot_be_entered_twice():
    root = Writer()
    root.add(CallPython(lambda: run(), NOTHING, 0))
    root.leave()
    run = native(root)
    with pytest.raises(RuntimeError, match="already running"):
        run()


def test_a_value_of_the_wrong_type_is_refused():
    root = Writer()
    root.leave(root.add(CallPython(lambda: 5, ANY_TEXT, 0)))
    with pytest.raises(TypeError, match="expected text, not a int"):
        native(root)()


def in_new_process(script):
    root = Path(__file__).parents[2]
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout


def test_dropped_machines_leave_nothing_behind():
    growth = in_new_process("""
import gc
from interp import Object
from tests.native.support import churner, native
from translator.tiers.watchdog import resident_bytes

for turn in range(40):
    if turn == 10:
        gc.collect()
        before = resident_bytes()
    native(churner())(Object(), 1000)
gc.collect()
print(resident_bytes() - before)
""")
    assert int(growth) < 30 * 20_000


def test_the_areas_shrink_to_fit_a_limit_on_address_space():
    output = in_new_process("""
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
from interp import Object
from tests.native.support import churner, native

print(len(native(churner())(Object(), 1_000_000)))
""")
    assert output == "1\n"


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_several_machines_have_native_code_under_a_limit(limit):
    output = in_new_process(f"""
import resource
resource.setrlimit(resource.{limit}, (2 << 30, 2 << 30))
from interp import Object
from tests.native.support import churner, native

machines = [native(churner()) for _ in range(7)]
print(sum(len(run(Object(), 100_000)) for run in machines))
""")
    assert output == "7\n"
