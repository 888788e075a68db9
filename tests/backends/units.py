"""Builds units by hand. Nothing is folded or rewritten, so a back end gets just what is written."""

import io
import itertools
import math
from functools import partial

from interp import I64, Dialect, Dynamic, Listing, Machine
from interp.machine.console import Console
from tests.backends.drivers import DONE
from translator.ir.facts import INT, NOTHING, held_by, identical, integer
from translator.ir.graph import Block, Branch, Const, Edge, FunctionIR, Jump, Unit, Value
from translator.ir.ops import Arithmetic, CallPython, Compare, Wrap
from translator.ir.unit_ops import Call, Leave, Load, Result, Save
from translator.ir.variables import BASE, DEPTH, SIZE, TARGET
from translator.ir.verifier import verify_unit
from translator.native.state import layout
from translator.native.state.homes import HomeWord
from translator.native.state.widths import payload_words

DYNAMIC = Dynamic(I64)
ANYTHING = held_by(DYNAMIC)
WORD = held_by(I64)
COUNT = integer(0, (1 << 30) - 1)

FLOATS = [
    *(sign * x for x in (0.0, 5e-324, 0.5, 1.0, 2.5, 3.0, 2.0**53, 1.7e308) for sign in (1, -1)),
    *(math.inf, -math.inf, math.nan),
]
TEXTS = ["", "a", "ab", "b", "a\0", "é", "\ud800", "\udc00", "\uffff", "😀", "long " * 20]
HOSTILE = ["", "a b", '"\\\n\0', "\ud800", "😀", "__class__", "__builtins__", "stack", "main", "%0"]


def machine(cell=DYNAMIC, kind=Machine, limits=None):
    """A machine with no code. `vm.output` collects what it writes."""
    output = io.BytesIO()
    program = Listing(Dialect("test", cell=cell, machine=kind), [])
    vm = kind(program, limits, Console(io.BytesIO(), output))
    vm.output = output
    return vm


def value_of(thing):
    return thing if isinstance(thing, Value) else Const(thing)


class Writer:
    """One function, written block by block. Python values may stand for constants."""

    def __init__(self, *facts, name="root", results=()):
        self.block = self.new_block(*facts)
        self.function = FunctionIR(name, self.block)
        self.function.results = list(results)
        self.params = self.block.params
        self.inputs = None
        """A variable for each parameter, once this has become a root."""
        self.outputs = []
        """The variables that each call to `leave` has saved."""
        self.wide = {}
        """No home holds an integer of several words, so Python passes those, by variable."""
        self._words = itertools.count(layout.COUNTERS - 2, -2)

    def new_block(self, *facts, cold=False):
        block = Block(cold=cold)
        block.params = [Value(fact) for fact in facts]
        return block

    def param(self, fact):
        self.params.append(Value(fact))
        return self.params[-1]

    def add(self, op, address=0):
        op.args = [value_of(arg) for arg in op.args]
        op.fact = op.infer(*[arg.fact for arg in op.args])
        op.address = address
        self.block.ops.append(op)
        return op

    def arithmetic(self, operator, left, right, cell=I64):
        return self.add(Wrap(cell, self.add(Arithmetic(operator, left, right))))

    def compare(self, relation, left, right):
        return self.add(Compare(relation, INT, left, right))

    def call(self, callee, depth, *args, address=0):
        call = self.add(Call(callee.function, depth, *args), address)
        return [self.add(Result(*each, call)) for each in enumerate(callee.function.results)]

    def end(self, terminator, address=0):
        for user in terminator, *terminator.edges:
            user.args = [value_of(arg) for arg in user.args]
        terminator.address = address
        self.block.end = terminator

    def jump(self, block, *args):
        self.end(Jump(Edge(block, *args)))

    def enter(self, block, *args):
        """Jump to a block and go on there. Gives its parameters."""
        self.jump(block, *args)
        self.block = block
        return block.params

    def fork(self, condition, cold=False):
        """Go on where the condition is true, and give the block for where it is false."""
        if_true, if_false = self.new_block(cold=cold), self.new_block()
        self.end(Branch(condition, Edge(if_true), Edge(if_false)))
        self.block = if_true
        return if_false

    def choose(self, condition):
        """1 or 0, by branching."""
        join = self.new_block(integer(0, 1))
        otherwise = self.fork(condition)
        self.jump(join, 1)
        self.block = otherwise
        return self.enter(join, 0)[0]

    def leave(self, *values, size=0, depth=0):
        """End the root. These values are what `Compiled` gives."""
        self.outputs.append([self._save(value_of(value)) for value in values])
        self.add(Save(DEPTH, depth))
        self.end(Leave(DONE.number, len(self.outputs) - 1, size, 0))

    def become_root(self):
        """Have a root's parameters, and load this function's own from their homes."""
        if self.inputs is None:
            body = self.function.blocks[0]
            self.block = self.new_block(TARGET.fact, SIZE.fact, BASE.fact)
            self.function.blocks.insert(0, self.block)
            self.inputs = [self._new_variable(param.fact) for param in self.params]
            self.jump(body, *map(self._load, self.inputs))

    def _new_variable(self, fact):
        index = next(self._words)
        return HomeWord(f"word{index}", index, fact)

    def _load(self, variable):
        if payload_words(variable.fact) > 1:
            return self.add(CallPython(partial(self.wide.get, variable), variable.fact, 0))
        return self.add(Load(variable))

    def _save(self, value):
        variable = self._new_variable(value.fact)
        if payload_words(value.fact) > 1:
            self.add(CallPython(partial(self.wide.__setitem__, variable), NOTHING, 0, value))
        else:
            self.add(Save(variable, value))
        return variable


def unit_of(*writers):
    writers[0].become_root()
    for writer in writers:
        writer.function.order_blocks()
    unit = Unit([writer.function for writer in writers])
    verify_unit(unit)
    return unit


class Compiled:
    def __init__(self, backend, root, *callees, vm=None):
        self.vm = vm or machine()
        self.driver = backend(self.vm)
        self.use(root, *callees)

    def use(self, root, *callees):
        """Run another unit from now on, on the same machine."""
        self.code = self.driver.compile(unit_of(root, *callees))
        self.root = root

    def __call__(self, *arguments):
        wide, inputs = self.root.wide, {}
        for variable, value in zip(self.root.inputs, arguments, strict=True):
            (wide if payload_words(variable.fact) > 1 else inputs)[variable] = value
        self.driver.run(self.code, inputs)
        saved = self.root.outputs[self.vm.pc]
        return [wide[each] if each in wide else self.driver.read(each) for each in saved]


class Batch:
    """Many small cases in one unit, each with parameters of its own."""

    def __init__(self):
        self.root = Writer()
        self.cases = []

    def case(self, label, facts, rows, build, expect):
        """`build` takes a value for each fact and `expect` a row; each gives a list of results.

        A fact may be a Const instead, which is then used as it is.
        """
        values = [each if isinstance(each, Const) else self.root.param(each) for each in facts]
        rows = list(rows)
        assert rows, label
        self.cases.append((label, values, rows, build(*values), expect))

    def check(self, backend):
        self.root.leave(*[result for case in self.cases for result in case[3]])
        run = Compiled(backend, self.root)
        for turn in range(max(len(case[2]) for case in self.cases)):
            chosen = [(case, case[2][turn % len(case[2])]) for case in self.cases]
            pairs = [pair for case, row in chosen for pair in zip(case[1], row, strict=True)]
            results = iter(run(*[each for value, each in pairs if not isinstance(value, Const)]))
            for (label, values, _, built, expect), row in chosen:
                actual = list(itertools.islice(results, len(built)))
                assert same(actual, expect(*row)), (label, [v.fact for v in values], row, actual)


def same(actual, expected):
    pairs = zip(actual, expected, strict=True)
    # Which NaN an operation gives is unspecified.
    return all(identical(one, other) or (one != one and other != other) for one, other in pairs)


def boundaries(fact):
    """The integers of a fact at which something is likely to go wrong."""
    if isinstance(fact, Const):
        return [fact.value]
    near = [fact.low, fact.low + 1, fact.high - 1, fact.high, -7, -1, 0, 1, 3]
    near += [(1 << 30) - 1, 1 << 31, -(1 << 31) - 1, 1 << 63]
    return sorted({n for n in near if fact.low <= n <= fact.high})
