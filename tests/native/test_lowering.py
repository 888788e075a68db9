import math
import random
from pathlib import Path

import pytest
from llvmlite import binding

from interp import I64, U64, Object
from interp.machine.arithmetic import float_from_bits
from interp.machine.faults import Fault
from tests.backends.drivers import NativeDriver
from tests.backends.units import COUNT, HOSTILE, WORD, Batch, Writer, machine, unit_of
from tests.native.support import churner, native
from translator.ir import graph, ops, unit_ops
from translator.ir.facts import ANY_FLOAT, BOOL, FLOAT, INT, held_by, integer
from translator.ir.ranges import DIVISIONS, EVALUATE
from translator.native.llvm import routines, toolchain
from translator.native.llvm.backend import show_unit
from translator.native.llvm.lowering.function import RULES

WIDE = [held_by(I64), held_by(U64), integer(0, (1 << 128) - 1), integer(-(1 << 191), 1 << 190)]


def samples(fact, count=150):
    """Of every magnitude, and often just beside a place where rounding changes."""
    chance = random.Random(fact.high)
    found = [fact.low, fact.high, 1]
    while len(found) < count:
        bits = chance.randrange(1, fact.high.bit_length() + 1)
        number = chance.getrandbits(bits)
        if chance.random() < 0.5 and bits > 54:
            number = (number >> bits - 54 << bits - 54) + chance.randint(-1, 1)
        found += [each for each in (number, -number) if each and fact.low <= each <= fact.high]
    return found[:count]


def test_every_operation_has_a_rule():
    kinds = [it for module in (graph, ops, unit_ops) for it in vars(module).values()]
    operations = {it for it in kinds if isinstance(it, type) and issubclass(it, graph.Op)}
    assert operations - set(RULES) == {
        graph.Op,
        graph.Terminator,
        ops.Computed,
        unit_ops.BeforeLoop,
    }


def test_wide_division():
    batch = Batch()
    for left, right in zip(WIDE, WIDE[1:] + WIDE[:1], strict=True):
        rows = [row for row in zip(samples(left), samples(right)[::-1], strict=True) if row[1]]
        batch.case(
            "division",
            [left, right],
            [*rows, (left.low, -1 if right.low else 1)],
            lambda a, b: [batch.root.add(ops.Arithmetic(name, a, b)) for name in sorted(DIVISIONS)],
            lambda a, b: [EVALUATE[name](a, b) for name in sorted(DIVISIONS)],
        )
    batch.check(NativeDriver)


def test_wide_integers_and_floats():
    batch = Batch()

    def build(whole, number):
        add = batch.root.add
        return [
            add(ops.IntToFloat(whole)),
            add(ops.FloatToInt(whole.fact.join(integer(0, whole.fact.high + 1)), number)),
            add(ops.Compare("eq", BOOL | INT | FLOAT, whole, number)),
        ]

    for fact in WIDE:
        rows = [(each, float(each)) for each in samples(fact)]
        batch.case("float", [fact, ANY_FLOAT], rows, build, lambda n, x: [float(n), int(x), n == x])
    batch.check(NativeDriver)


def test_pow_of_a_signalling_nan():
    root = Writer(ANY_FLOAT, ANY_FLOAT)
    root.leave(root.add(ops.FloatArithmetic("pow", *root.params)))
    run, signalling = native(root), float_from_bits(0x7FF0_0000_0000_0001)
    assert run(signalling, 0.0) == run(1.0, signalling) == [1.0]
    assert math.isnan(*run(signalling, 1.0))


def test_a_product_is_rounded_before_it_is_added():
    root = Writer(ANY_FLOAT, ANY_FLOAT)
    x, y = root.params
    root.leave(root.add(ops.FloatArithmetic("add", root.add(ops.FloatArithmetic("mul", x, x)), y)))
    assert native(root)(1 + 2**-30, -1.0) == [2**-29]


NAMES = ["fmod", "pow", "memset", "_setjmp", "llvm.trap", "coroutine.poll", "stack.limit", "state"]
NAMES += ["guest.fmod", ".Lfmod", "\x01fmod", "a@b", "a@@b", "n" * 2000, "n" * 2001, *HOSTILE]


@pytest.mark.parametrize("root_name", ["fmod", "a@@b \\", "😀"])
def test_guest_names_capture_nothing(root_name):
    root = Writer(ANY_FLOAT, name=root_name)
    (value,) = root.params
    callees = [Writer(ANY_FLOAT, name=name, results=[ANY_FLOAT]) for name in NAMES]
    for callee in callees:
        callee.block.name = callee.params[0].name = callee.function.name
        rest = callee.add(ops.FloatArithmetic("fmod", callee.params[0], 1000.0))
        callee.end(unit_ops.Return(callee.add(ops.FloatArithmetic("add", rest, 1.0))))
        (value,) = root.call(callee, 0, value)
    root.leave(root.add(ops.FloatArithmetic("pow", value, 2.0)))
    with pytest.MonkeyPatch.context() as patch:  # inlining would hide the names from the linker
        patch.setattr(toolchain, "effort_for", lambda module: toolchain.Effort((), 0))
        assert native(root, *callees)(2000.0) == [float(len(NAMES)) ** 2]


def test_dumps_have_guest_names_and_no_addresses():
    double = Writer(WORD, name="double", results=[WORD])
    double.block.name, double.params[0].name = "start", "r3"
    double.end(unit_ops.Return(double.arithmetic("mul", double.params[0], 2)))
    root = churner()
    root.block = root.function.blocks[0]
    root.call(double, 0, root.params[1])
    unit = unit_of(root, double)
    homes = NativeDriver(machine()).native.homes
    text = show_unit(unit, homes, "llvm")
    binding.parse_assembly(text).verify()
    assert "define internal fastcc i64 @double(i64 %r3, i64 %return)" in text and "\nstart:" in text
    assert "@double" not in show_unit(unit, homes, "llvm-opt")
    assert "\nroot:" in show_unit(unit, homes, "asm")
    assert show_unit(unit, NativeDriver(machine()).native.homes, "llvm") == text


def test_unrolled_recursion_keeps_its_results_and_its_trace():
    def refuse():
        raise Fault("too deep")

    fib = Writer(WORD, COUNT, name="fib", results=[WORD])
    fib.function.recursive = True
    number, depth = fib.params
    shallow = fib.fork(fib.compare("ge", depth, 23), cold=True)
    fib.end(graph.Raise(refuse, depth), address=9)
    fib.block = shallow
    branching = fib.fork(fib.compare("lt", number, 2))
    fib.end(unit_ops.Return(number))
    fib.block = branching
    deeper = fib.arithmetic("add", depth, 1)
    parts = [
        fib.call(fib, depth, fib.arithmetic("sub", number, step), deeper, address=step)[0]
        for step in (2, 1)
    ]
    fib.end(unit_ops.Return(fib.arithmetic("add", *parts)))
    root = Writer(WORD)
    root.leave(*root.call(fib, 0, root.params[0], 1, address=7))
    run, unit = native(root, fib), unit_of(root, fib)
    assert show_unit(unit, run.driver.native.homes, "llvm").count("call fastcc i64 @fib") == 3
    assert show_unit(unit, run.driver.native.homes, "llvm-opt").count("call fastcc i64 @fib") > 8
    assert run(20) == [6765]
    with pytest.raises(Fault):
        run(30)
    # The first path of 22 calls from 30: seven take away 2, and 14 take away 1 to leave 2.
    assert run.vm.trace() == (9, 2, *[1] * 14, *[2] * 7, 7)


@pytest.mark.parametrize("effort", [toolchain.FULL_EFFORT, toolchain.LIGHT_EFFORT], ids=repr)
def test_objects_survive_at_every_effort(effort, monkeypatch):
    monkeypatch.setattr(toolchain, "effort_for", lambda module: effort)
    target = Object()
    assert native(churner())(target, 500_000) == [target]


def test_the_runtime_refuses_what_it_cannot_mean(monkeypatch, tmp_path):
    source = "def between(x: int) -> int:\n    return 1 < x < 5\n"
    (tmp_path / "odd.py").write_text(source)
    monkeypatch.setattr(routines, "_RUNTIME", str(tmp_path))
    with pytest.raises(SyntaxError, match=r"odd\.between cannot use `1 < x < 5`"):
        routines.build("odd")


def test_a_symbol_names_one_file_of_the_runtime():
    paths = (Path(routines.__file__).parents[1] / "runtime").glob("*/[!_]*.py")
    names = [path.stem for path in paths]
    assert len(set(names)) == len(names)
    assert [routines.build(name).llvm.name for name in names] == names
