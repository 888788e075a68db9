"""Edges, switches, calls, and the ways in which a run ends."""

import random
import sys

import pytest

from interp import I8, I32, I64, U8, Fault
from tests.backends.units import ANYTHING, COUNT, HOSTILE, WORD, Compiled, Writer, machine, same
from translator.ir import ranges
from translator.ir.facts import ANY_FLOAT, ANY_TEXT, NULL, Fact, held_by, integer
from translator.ir.graph import UNDEFINED, Branch, Edge, Raise, Switch
from translator.ir.ops import Arithmetic, CallPython, WriteText
from translator.ir.unit_ops import LoadFrame, Poll, Return, SaveFrame


def throw(*values):
    raise Fault(repr(values))


def descent(at_the_bottom):
    """A root that calls `down(depth, n)`, which recurses `n` times and then does as it is told."""
    down = Writer(COUNT, COUNT, name="down", results=[WORD])
    down.function.recursive = True
    depth, left = down.params
    deeper = down.fork(down.compare("eq", left, 0))
    at_the_bottom(down, depth)
    down.block = deeper
    below, rest = down.add(Arithmetic("add", depth, 1)), down.add(Arithmetic("sub", left, 1))
    below.fact = rest.fact = COUNT
    (result,) = down.call(down, depth, below, rest, address=20)
    down.end(Return(down.arithmetic("add", result, 1)))

    root = Writer(COUNT, COUNT)
    depth, count = root.params
    below = root.add(Arithmetic("add", depth, 1))
    below.fact = COUNT
    root.leave(*root.call(down, depth, below, count, address=10), depth=depth)
    return root, down


def test_edges_move_in_parallel(backend):
    root = Writer(WORD, WORD, WORD, WORD)
    loop = root.new_block(WORD, WORD, WORD, WORD)
    a, b, c, turns = root.enter(loop, *root.params)
    root.add(Poll())
    done = root.new_block()
    again = Edge(loop, b, c, a, root.arithmetic("sub", turns, 1))
    root.end(Branch(root.compare("gt", turns, 0), again, Edge(done)))
    root.block = done
    root.leave(a, b, c)
    run = Compiled(backend, root)
    assert [run(1, 2, 3, turns) for turns in (0, 1, 101)] == [[1, 2, 3], [2, 3, 1], [3, 1, 2]]


def test_edges_widen_and_narrow(backend):
    root = Writer(held_by(I8), ANYTHING, ANYTHING)
    wide = root.enter(root.new_block(ANYTHING, ANYTHING, ANYTHING), *root.params)
    root.leave(*root.enter(root.new_block(held_by(I32), ANY_FLOAT, ANY_TEXT), *wide))
    assert same(Compiled(backend, root)(-5, -0.0, "x"), [-5, -0.0, "x"])


def test_an_undefined_argument_may_be_passed_on(backend):
    root = Writer(WORD)
    first, second = root.new_block(ANYTHING, WORD), root.new_block(WORD, ANYTHING)
    otherwise = root.fork(root.compare("eq", root.params[0], 0))
    root.jump(first, UNDEFINED, 0)
    root.block = otherwise
    flag, text = root.enter(second, *root.enter(first, "set", 1)[::-1])
    otherwise = root.fork(root.compare("eq", flag, 0))
    root.leave(None)
    root.block = otherwise
    root.leave(text)
    run = Compiled(backend, root)
    assert (run(0), run(1)) == ([None], ["set"])


@pytest.mark.parametrize(
    ("fact", "cases"),
    [
        (WORD, []),
        (WORD, [7, I64.max, -1, 0, 1, I64.min, 300]),
        (held_by(U8), [*range(256)]),
        (held_by(U8), [-1, 0, 254, 256]),
        (ANYTHING, [2, 3, 5]),
    ],
)
def test_switch(backend, fact, cases):
    root = Writer(fact)
    join = root.new_block(WORD)
    targets = {case: root.new_block() for case in cases}
    edges = {case: Edge(block) for case, block in targets.items()}
    root.end(Switch(root.params[0], edges, Edge(join, -1)))
    for index, root.block in enumerate(targets.values()):
        root.jump(join, index)
    root.block = join
    root.leave(*join.params)
    run = Compiled(backend, root)
    for number in {case + step for case in [4, *cases] for step in (-1, 0, 1)}:
        if fact.low <= number <= fact.high:
            assert run(number) == [cases.index(number) if number in cases else -1]


class RandomProgram:
    """Nested loops and branches over a few variables, as IR and as steps for Python to follow."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.root = Writer(*[WORD] * 5)
        self.values = list(self.root.params)
        self.steps = self.sequence(3)
        self.root.leave(*self.values)

    def sequence(self, nesting):
        kinds = [self.assign, self.assign, self.copy, self.exit]
        kinds += [self.branch, self.loop] * bool(nesting)
        return [self.random.choice(kinds)(nesting - 1) for _ in range(self.random.randint(1, 5))]

    def pick(self, count):
        return self.random.choices(range(len(self.values)), k=count)

    def assign(self, nesting):
        operator = self.random.choice(["add", "sub", "mul", "xor", "min"])
        to, a, b = self.pick(3)
        self.values[to] = self.root.arithmetic(operator, self.values[a], self.values[b])
        return lambda state: state.__setitem__(
            to, I64(ranges.EVALUATE[operator](state[a], state[b]))
        )

    def copy(self, nesting):
        order = self.random.sample(range(5), 5) if self.random.random() < 0.7 else self.pick(5)
        self.values = [self.values[index] for index in order]
        return lambda state: state.__setitem__(slice(None), [state[index] for index in order])

    def exit(self, nesting):
        (a,) = self.pick(1)
        low = self.root.arithmetic("and", self.values[a], 31)
        onward = self.root.fork(self.root.compare("eq", low, 5), cold=True)
        self.root.leave(*self.values)
        self.root.block = onward
        return lambda state: state[a] & 31 == 5

    def branch(self, nesting):
        root, before, (a, b) = self.root, list(self.values), self.pick(2)
        join, arm = root.new_block(*[WORD] * 5), root.new_block(cold=self.random.random() < 0.3)
        root.end(Branch(root.compare("lt", before[a], before[b]), Edge(arm), Edge(join, *before)))
        root.block = arm
        steps = self.sequence(nesting)
        self.values = list(root.enter(join, *self.values))
        return lambda state: state[a] < state[b] and follow(steps, state)

    def loop(self, nesting):
        root = self.root
        head, done = root.new_block(*[WORD] * 6), root.new_block()
        turn, *self.values = root.enter(head, 0, *self.values)
        root.add(Poll())
        steps = self.sequence(nesting)
        again = Edge(head, root.arithmetic("add", turn, 1), *self.values)
        root.end(Branch(root.compare("lt", turn, 2), again, Edge(done)))
        root.block = done
        return lambda state: follow(steps * 3, state)


def follow(steps, state):
    """A step gives true to leave early."""
    return any(step(state) for step in steps)


@pytest.mark.parametrize("seed", range(25))
def test_random_control_flow(backend, seed):
    program = RandomProgram(seed)
    run = Compiled(backend, program.root)
    for _ in range(20):
        state = [program.random.randint(-1000, 1000) for _ in range(5)]
        actual = run(*state)
        follow(program.steps, state)
        assert actual == state


@pytest.mark.parametrize("count", [0, 1, 2, 7, 300])
def test_any_number_of_arguments_and_results(backend, count):
    facts = ([WORD, ANY_FLOAT, ANYTHING] * 100)[:count]
    values = [[index, index / 2, str(index)][index % 3] for index in range(count)]
    mirror = Writer(*facts, name="mirror", results=facts[::-1])
    mirror.end(Return(*mirror.params[::-1]))
    root = Writer(*facts)
    root.call(mirror, 0, *root.params)
    root.leave(*root.call(mirror, 0, *root.params))
    assert same(Compiled(backend, root, mirror)(*values), values[::-1])


def test_a_million_frames(backend):
    limit = sys.getrecursionlimit()
    run = Compiled(backend, *descent(lambda down, depth: down.end(Return(0))))
    assert run(0, 999_999) == [999_999]
    assert sys.getrecursionlimit() == limit


@pytest.mark.parametrize("count", [0, 3, 999_997])
def test_raise_gives_the_trace(backend, count):
    def fail(down, depth):
        down.end(Raise(throw, depth, depth, "text", None, 0.5), address=30)

    limit = sys.getrecursionlimit()
    run = Compiled(backend, *descent(fail))
    run.vm.frames.extend([(1, 0), (2, 0)])
    with pytest.raises(Fault) as caught:
        run(2, count)
    assert str(caught.value) == repr((count + 3, "text", None, 0.5))
    assert run.vm.trace() == (30, *[20] * count, 10, 2, 1)
    assert sys.getrecursionlimit() == limit


def test_a_fault_in_a_python_call_gives_the_trace(backend):
    def fail(down, depth):
        down.end(Return(down.add(CallPython(throw, WORD, depth), address=30)))

    run = Compiled(backend, *descent(fail))
    with pytest.raises(Fault):
        run(0, 2)
    assert run.vm.trace() == (30, 20, 20, 10)


def test_any_exception_reaches_the_caller_and_the_code_runs_again(backend):
    errors = [AttributeError("mine"), KeyboardInterrupt()]

    def host():
        if errors:
            raise errors[-1]
        return 40

    def ask(down, depth):
        down.end(Return(down.add(CallPython(host, WORD, depth))))

    run = Compiled(backend, *descent(ask))
    while errors:
        with pytest.raises(type(errors[-1])) as caught:
            run(0, 50)
        assert caught.value is errors.pop()
        assert caught.type is KeyboardInterrupt or caught.traceback[-1].name == "host"
        del run.vm.frames[:]
    assert run(0, 2) == [42]


def test_python_calls_happen_in_order_after_the_output(backend):
    vm, seen = machine(), []

    def host(*values):
        vm.console.flush()
        seen.append((vm.output.getvalue(), *values))
        return values[0] if values else None

    root = Writer(ANYTHING)
    root.add(WriteText("a"))
    first = root.add(CallPython(host, ANYTHING, 0, root.params[0], True))
    root.add(WriteText("b"))
    second = root.add(CallPython(host, integer(-9, 9), 0, -9))
    root.add(CallPython(host, Fact(NULL), 0))
    root.leave(second, first)
    assert Compiled(backend, root, vm=vm)("é") == [-9, "é"]
    assert seen == [(b"a", "é", True), (b"ab", -9), (b"ab",)]


def test_leaving_saves_frames_innermost_first(backend):
    inner = Writer(name="inner")
    inner.add(SaveFrame(2, 30, -8))
    inner.end(Return())
    root = Writer()
    root.call(inner, 1, address=20)
    root.add(SaveFrame(1, 20, 7))
    root.leave(depth=3)
    run = Compiled(backend, root, inner)
    run.vm.frames.append((10, 6))
    run()
    assert list(run.vm.frames) == [(10, 6), (20, 7), (30, -8)]


def test_leaving_cuts_the_frames_to_the_depth(backend):
    root = Writer(COUNT)
    otherwise = root.fork(root.compare("eq", root.params[0], 2))
    root.leave("both", "saved", depth=2)
    root.block = otherwise
    root.leave("one", depth=root.params[0])
    run = Compiled(backend, root)
    run.vm.frames.extend([(10, 0), (20, 1)])
    assert (run(2), run(1)) == (["both", "saved"], ["one"])
    assert list(run.vm.frames) == [(10, 0)]


def test_frames_are_read_whoever_made_them(backend):
    root = Writer(COUNT)
    root.add(SaveFrame(1, I64.min, -1))
    root.leave(*[root.add(LoadFrame(index, root.params[0])) for index in (0, 1)], depth=1)
    run = Compiled(backend, root)
    run.vm.frames.append((10, 6))
    assert (run(0), run(1)) == ([10, 6], [I64.min, -1])
    assert list(run.vm.frames) == [(10, 6)]


def test_names_are_only_data(backend):
    root, callees = Writer(WORD, name="\n"), []
    total = root.params[0]
    for name in HOSTILE:
        callee = Writer(WORD, WORD, name=name, results=[WORD])
        callee.block.name = callee.params[0].name = callee.params[1].name = name
        callee.end(Return(callee.arithmetic("sub", *callee.params)))
        (total,) = root.call(callee, 0, total, len(callees))
        total.name = name
        callees.append(callee)
    root.leave(total)
    assert Compiled(backend, root, *callees)(0) == [-sum(range(len(HOSTILE)))]
