"""What is particular to code objects. tests/backends/ checks what the operations mean."""

import dis
import gc
import signal
import subprocess
import sys
import threading
import weakref
from collections import UserList
from pathlib import Path
from types import CodeType, SimpleNamespace

import pytest

from interp import I64, UNSET, Object
from tests.backends.drivers import CPythonDriver
from tests.backends.units import ANYTHING, COUNT, HOSTILE, WORD, Compiled, Writer, machine, unit_of
from translator.backend import BackendUnavailableError
from translator.cpython import versions
from translator.cpython.backend import CPythonBackend
from translator.ir import heap_ops, ops
from translator.ir.facts import ANY_OBJECT, MISSING, NULL, Fact, exactly
from translator.ir.graph import Branch, Edge, Raise
from translator.ir.unit_ops import LoadSlot, Reserve, Return, StoreSlot

FIELD = ANYTHING.join(exactly(UNSET))

assembles = pytest.mark.skipif(bool(versions.why_unavailable()), reason=versions.why_unavailable())


def instructions(code, **options):
    return [each.opname for each in dis.get_instructions(code, **options)]


def counting_loop(body=lambda root, turn: None):
    """Counts up to its first argument, and then writes "done". The second is an object."""
    root = Writer(WORD, ANY_OBJECT)
    head = root.new_block(WORD)
    (turn,) = root.enter(head, 0)
    done = root.fork(root.compare("lt", turn, root.params[0]))
    body(root, turn)
    root.jump(head, root.arithmetic("add", turn, 1))
    root.block = done
    root.add(ops.WriteText("done"))
    root.leave(turn)
    return root


def read_a_field(root, turn):
    value = root.add(heap_ops.GetField("x", FIELD, root.params[1]))
    present = root.fork(root.add(ops.IsType(MISSING, value)), cold=True)
    root.end(Raise(sys.exit, 0))
    root.block = present


def with_field():
    target = Object()
    target._set("x", 1)
    return target


@pytest.mark.parametrize(
    ("name", "version", "said"),
    [("cpython", (3, 99, 0), "this is cpython 3.99"), ("pypy", (3, 11, 0), "this is pypy 3.11")],
)
def test_an_unknown_python_is_refused(monkeypatch, name, version, said):
    pretended = SimpleNamespace(implementation=SimpleNamespace(name=name), version_info=version)
    monkeypatch.setattr(versions, "sys", pretended)
    with pytest.raises(BackendUnavailableError, match=said):
        CPythonBackend(machine())


@pytest.mark.parametrize(
    ("name", "value"),
    [("version", "3.14.0 free-threading build (main)"), ("_is_gil_enabled", lambda: False)],
)
def test_a_free_threaded_python_is_refused(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    with pytest.raises(BackendUnavailableError, match="with the GIL"):
        CPythonBackend(machine())


def test_importing_the_back_end_does_not_import_the_library():
    script = "import sys, translator.cpython.backend; sys.exit('bytecode' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])


@assembles
class TestGeneratedCode:
    def test_code_objects_and_their_disassembly(self):
        callees = [Writer(WORD, name=name) for name in HOSTILE]
        for callee in callees:
            callee.params[0].name = callee.function.name
            callee.add(heap_ops.SetField(callee.function.name, callee.add(heap_ops.NewObject()), 1))
            callee.end(Return())
        unit, backend = unit_of(counting_loop(), *callees), CPythonBackend(machine())
        objects = backend.code_objects(unit)
        assert list(objects) == ["root", *HOSTILE]
        assert all(isinstance(code, CodeType) for code in objects.values())
        text = backend.show(unit)
        assert "JUMP_BACKWARD" in text
        assert text.replace("\n", "").isprintable()

    def test_a_loop_variable_is_updated_in_place(self):
        code = Compiled(CPythonDriver, counting_loop()).code.__code__
        assert instructions(code).count("STORE_FAST") == 3  # its start, its step and the limit

    def test_locals_are_shared(self):
        root = Writer(WORD)
        (value,) = root.params
        for _ in range(300):
            square = root.arithmetic("mul", value, value)
            value = root.arithmetic("add", square, root.choose(root.compare("lt", square, 0)))
        root.leave(value)
        run = Compiled(CPythonDriver, root)
        assert run(1) == [1]
        assert run.code.__code__.co_nlocals <= 3

    def test_a_tall_expression(self):
        root = Writer(WORD)
        (value,) = root.params
        for _ in range(2000):
            value = root.arithmetic("sub", 1, root.arithmetic("sub", 0, value))
        root.leave(value)
        assert Compiled(CPythonDriver, root)(I64.max) == [I64.min + 1999]

    def test_adjacent_writes_become_one(self):
        root, vm, writes = Writer(WORD), machine(), []
        for op in ops.WriteText("n = "), ops.WriteInt(*root.params), ops.WriteChar(10):
            root.add(op)
        root.leave()
        vm.console.write = writes.append
        Compiled(CPythonDriver, root, vm=vm)(-5)
        assert writes == ["n = -5\n"]

    def test_cpython_specialises_a_loop_whose_cold_code_is_far_away(self):
        def body(root, turn):
            read_a_field(root, turn)
            for _ in range(100):
                root.add(heap_ops.SetField("x", root.params[1], turn))

        run = Compiled(CPythonDriver, counting_loop(body))
        run(200, with_field())
        found = instructions(run.code.__code__, adaptive=True)
        assert next(name for name in found if "COMPARE" in name).startswith("COMPARE_OP_INT")
        assert {"LOAD_ATTR", "STORE_ATTR", "LOAD_ATTR_ADAPTIVE"}.isdisjoint(found)

    @pytest.mark.parametrize(
        "steps",
        [
            lambda code, label: None,
            lambda code, label: code.emit("RETURN_VALUE"),
            lambda code, label: (code.place(label), code.constant(1), code.jump(label)),
        ],
        ids=["falls off the end", "pops too much", "uneven loop"],
    )
    def test_the_assembler_refuses_what_would_crash(self, steps):
        from translator.cpython.assembler import Assembler, Label, UnbalancedStackError

        code = Assembler()
        steps(code, Label())
        with pytest.raises(UnbalancedStackError):
            code.finish("bad", [])


def loop_on_a_branch():
    root = Writer(WORD, ANY_OBJECT)
    head, done = root.new_block(WORD), root.new_block()
    following = root.arithmetic("add", *root.enter(head, 0), 1)
    root.end(
        Branch(root.compare("lt", following, root.params[0]), Edge(head, following), Edge(done))
    )
    root.block = done
    root.add(ops.WriteText("done"))
    root.leave()
    return root


@assembles
class TestRunning:
    @pytest.mark.parametrize(
        "build", [counting_loop, loop_on_a_branch, lambda: counting_loop(read_a_field)]
    )
    def test_a_signal_ends_a_loop(self, build):
        run = Compiled(CPythonDriver, build())
        previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
                run(1 << 27, with_field())
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, previous)
        run.vm.console.flush()
        assert run.vm.output.getvalue() == b""

    def test_one_thread_finishing_leaves_another_its_depth(self):
        def recursion(at_the_top):
            down = Writer(COUNT, name="down")
            down.function.recursive = True
            bottom = down.fork(down.compare("gt", *down.params, 0))
            down.call(down, 0, down.arithmetic("sub", *down.params, 1))
            down.enter(bottom)
            down.end(Return())
            root = Writer()
            root.add(ops.CallPython(at_the_top, Fact(NULL), 0))
            root.call(down, 0, 50_000)
            root.leave("deep")
            return Compiled(CPythonDriver, root, down)

        def start_the_other():
            other.start()
            started.wait()

        def outlast_the_first():
            started.set()
            finished.wait()

        limit, results = sys.getrecursionlimit(), []
        started, finished = threading.Event(), threading.Event()
        first, second = recursion(start_the_other), recursion(outlast_the_first)
        other = threading.Thread(target=lambda: results.append(second()), daemon=True)
        results.append(first())
        finished.set()
        other.join()
        assert results == [["deep"], ["deep"]]
        assert sys.getrecursionlimit() == limit

    def test_code_can_use_state_that_is_in_native_memory(self):
        root = Writer(ANY_OBJECT)
        root.add(heap_ops.SetField("x", *root.params, root.add(LoadSlot(ANYTHING, 0))))
        value = root.add(heap_ops.GetField("x", FIELD, *root.params))
        present = root.fork(root.add(ops.IsType(MISSING, value)), cold=True)
        root.leave()
        root.block = present
        root.add(Reserve(2))
        root.add(StoreSlot(1, value))
        root.leave(size=2)
        run, target, fields = Compiled(CPythonDriver, root), Object(), {}
        run.vm.stack.append("attribute")
        run(target)
        assert run.vm.stack == ["attribute"] * 2

        run.vm.stack, run.vm.frames = UserList(["moved"]), UserList()
        run = Compiled(CPythonDriver, root, vm=run.vm)
        target._heap = SimpleNamespace(
            get_field=lambda _, name: fields[name],
            set_field=lambda _, name, value: fields.update({name: value}),
        )
        run(target)
        assert (run.vm.stack, fields) == (["moved"] * 2, {"x": "moved"})

    def test_a_machine_that_holds_its_code_can_be_collected(self):
        vm, root = machine(), Writer()
        root.add(ops.CallPython(vm.console.flush, Fact(NULL), 0))
        root.add(ops.CallPython(vm.forget_code, Fact(NULL), 0))
        root.leave()
        vm.compiled = Compiled(CPythonDriver, root, vm=vm)
        vm.compiled()
        watch = weakref.ref(vm)
        del vm, root
        gc.collect()
        assert watch() is None
