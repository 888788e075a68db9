"""What is declined. The line to blame is marked with a comment that holds part of the reason."""

import sys

import pytest

from interp import F64, I64, U64, Constant, Dialect, Fault, Integer, Label, Name
from tests.lift.bench import ANY, Bench, load_module
from translator.lift import Declined, check_dialect
from translator.lift.symbols import unreadable

HEADER = """
import enum, functools, math, random, time
from interp import *

LIST, DICT, SET = [1], {1: 2}, {1}
NESTED = (LIST, DICT, SET)
SHARED = Object()
counter = 0

class Box:
    size = 1
    def __init__(self):
        self.value = 1

class Tally:
    total = 0

class Flags(enum.IntFlag):
    ONE = 1

class Odd(tuple):
    def __getitem__(self, index):
        return time.time()

class Extra(Machine):
    r = Registers(I64, 2)
    calls = 0
    def __init__(self, *args):
        super().__init__(*args)
        self.extra = 0

BOX = Box()

def change():
    return NESTED

def bump(vm):
    global counter
    counter += 1
    Tally.total += 1
    vm.calls += 1

def make_counter():
    count = 0
    def add():
        nonlocal count
        count += 1
    return lambda: count  # through `nonlocal`

COUNT = make_counter()

@host()
def outside(*args):
    pass

@functools.cache
def cached(x):
    return x

top = functools.cache(lambda vm: vm.peek())
listed, noisy = functools.cache(lambda x: [x]), functools.cache(lambda x: outside(x))
"""

DECLINES = [
    "try:  # known in advance\n    vm.pop()\nexcept KeyError if a else Fault:\n    pass",
    # Side effects
    "global counter  # `global`",
    "BOX.value = a  # changes Python's state",
    "vm.extra = a  # changes Python's state",
    "vm.base = a  # changes Python's state",
    "LIST[0] = a  # changes a list",
    "DICT[1] += 1  # reads a dict",
    "LIST.append(a)  # changes a list",
    "SET.add(1)  # side effects",
    "print(a)  # `print` may have side effects",
    "vm.push(int(random.random() > 0.5))  # side effects",
    "vm.push(random.randint(1, 2))  # ",
    "time.time()  # side effects",
    "cached(a / 2)  # 1, 1.0 and True",
    "cached(vm.r)  # which changes",
    "top(vm)  # the machine's state",
    "listed(a)  # would share a list",
    "noisy(a)  # calls the host",
    "id(a)  # `id`",
    "Box().other  # no attribute",
    "box = Box()\nif a:\n    box.size = 2\nvm.push(box.size)  # may have no value",
    "box = Box()\nwhile vm.pop() < box.size:  # a function changes\n    box.size = 2",
    "outside(Box())  # cannot pass a Box",
    "vm.push(int.from_bytes(str(a).encode()))  # any size",
    # Mutable state
    "vm.push(LIST[0])  # may change `LIST`",
    "vm.push(DICT[1])  # reads a dict",
    "vm.push(DICT.get(1))  # reads a dict",
    "vm.push(a in SET)  # reads a set",
    "vm.push(len(LIST))  # reads a list",
    "vm.push(1 if LIST else 2)  # reads a list",
    "vm.push(NESTED == ([1], 2, 3))  # reads a list",
    "vm.write(f'{NESTED}')  # reads a list",
    "for x in LIST:  # reads a list\n    pass",
    "vm.push(Odd((1,))[0])  # cannot make",
    "vm.push(BOX.value)  # can change",
    "vm.push(BOX.size)  # reads a Box",
    "vm.push(vm.extra)  # Python state",
    "vm.push(len(vm.stack))  # Python state",
    "vm.push(vm.steps)  # Python state",
    "vm.push(vm.calls)  # a function changes",
    "vm.push(Tally.total)  # a function changes",
    "vm.push(counter)  # through `global`",
    "vm.push(undefined)  # not defined",
    # Statements
    "with BOX:  # `with`\n    pass",
    "a = yield a  # `yield`",
    "import never_loaded  # `import`",
    "del BOX.value  # `del`",
    "raise  # bare",
    "if a:\n    c = 1\nvm.push(c)  # may have no value",
    "def endless(x):\n    return endless(x - 1) if x else 0  # recur\nendless(a)",
    "def tree(n): return n and tree(n - 1) + tree(n - 1)  # too large\ntree(20)",
    "outside(vm)  # the machine",
    "outside((vm.r,))  # its registers",
    "outside([a])  # could change",
    "vm.push()  # do not fit",
    "pairs = zip((a,), (a,))\ntuple(pairs)\ntuple(pairs)  # used already",
    "items = [a]\nfor item in items:\n    items.append(1)  # resizes",
    "raise Fault(1 // a, vm.pop())  # order",
    # After a transfer
    "vm.jump(1)\nvm.pop()  # after a jump",
    "vm.call(1)\nvm.push(vm.pc)  # after a jump",
    "vm.ret()\na = 1 // a  # after a jump",
    "vm.jump(1)\nvm.jump(2)  # after a jump",
    "vm.jump(1)\nraise Fault  # after a jump",
    "vm.jump(a + 1)  # 64 signed bits",
    # Numbers
    "vm.push(1 << a)  # can exceed 256",
    "vm.push(a ** 9)  # past 512 bits",
    "vm.push(3 ** a)  # from 0 to 64",
    "vm.push(10 ** 10 ** 10 if a else 0)  # too large",
    "for _ in range(vm.pop() & 3):  # without bound\n    a += a",
    "while vm.pop():\n    a *= a  # past 512 bits",
    "vm.push(a is vm.pop())  # `is` on numbers",
    "vm.push(a | Flags.ONE)  # negative",
    "vm.push((a > 0) | Flags.ONE)  # neither its own kind nor an int",
    "vm.push(~Flags(a & 3))  # its own form",
    "vm.push(Flags(a & 3) is Flags.ONE)  # `is` on numbers or flags",
    "vm.r[0:2] = a, a  # cannot be sliced",
    "vm.set_global(str(a), 1)  # must be a constant",
]
CASES = [
    *((text, I64) for text in DECLINES),
    ("vm.jump(int(a))  # too large", F64),
    ("if a > 0:\n    vm.push(1 // math.ceil(a))  # too large", F64),
    ("vm.push(int(a) is int(a))  # `is` on numbers", F64),
    ("vm.push(a ** 0.5)  # complex", F64),
    ("vm.push(sum((a, a)))  # round floats", F64),
    ("vm.push(a in (a,))  # NaN", F64),
    ("vm.push(math.copysign(1, a))  # sign of a NaN", F64),
    ("list.extend(a, ())  # changes", ANY),
    ("vm.write(Flags.ONE)  # cannot hold", ANY),
    ("vm.jump(a)  # may not be an integer", ANY),
    ("vm.push(a is str(1))  # `is` on numbers or text", ANY),
    ("vm.push(int(a) if type(a) is str else 0)  # any size", ANY),
    ("vm.push(a is SHARED)  # cannot hold an Object", ANY),
    ("if type(a) is Object:\n    a.x = 1  # changes Python's state", ANY),
    ("b = (1, 2)\nvm.push(a is b)  # `is` on tuples", ANY),
    ("vm.get_global('g')  # U64", U64),
]


def lift_text(tmp_path, monkeypatch, text, cell):
    body = "".join(f"    {line}\n" for line in text.split("\n"))
    source = f"{HEADER}def handler(vm):\n    a = vm.pop()\n{body}"
    module = load_module(tmp_path / "declined.py", source)
    monkeypatch.setitem(sys.modules, "declined", module)
    with pytest.raises(Declined) as caught:
        Bench(cell, module.Extra).lift(module.handler)
    assert caught.value.file == str(tmp_path / "declined.py")
    return caught.value, source.split("\n")[caught.value.line - 1]


@pytest.mark.parametrize(("text", "cell"), CASES, ids=str)
def test_the_line_and_the_reason_are_given(tmp_path, monkeypatch, text, cell):
    declined, line = lift_text(tmp_path, monkeypatch, text, cell)
    assert "  # " in line
    assert line.partition("  # ")[2] in declined.reason
    assert declined.remedy


def test_the_line_is_in_the_helper_that_is_to_blame(tmp_path, monkeypatch):
    declined, line = lift_text(tmp_path, monkeypatch, "vm.push(COUNT())", I64)
    assert line.partition("  # ")[2] in declined.reason


@pytest.mark.parametrize(
    ("value", "remedy"), [([1], "make it a tuple or a frozenset"), (object(), "a frozen dataclass")]
)
def test_the_remedy_suits_what_was_read(value, remedy):
    assert remedy in unreadable(value).remedy


def test_a_report_reads_well():
    declined = Declined("it cannot be", "do otherwise", "machine.py", 7)
    assert str(declined) == "machine.py:7: it cannot be\nhelp: do otherwise"


def test_checking_a_dialect_tries_each_type_of_constant():
    dialect = Dialect("test", cell=ANY)

    @dialect.instruction("Fine", Integer, Label, Name)
    def fine(vm, number, target, name):
        vm.set_global(name, number)
        vm.jump(target)

    @dialect.instruction("Noisy", Constant)
    def noisy(vm, value):
        if type(value) is str:
            print(value)

    ((instruction, declined),) = check_dialect(dialect)
    assert (instruction.mnemonic, declined.line) == ("Noisy", noisy.__code__.co_firstlineno + 3)


def test_checking_a_dialect_tells_a_slip_from_a_fault_that_is_meant():
    dialect = Dialect("test")

    @dialect.instruction("Meant")
    def meant(vm):
        raise Fault("always")

    @dialect.instruction("Slip")
    def slip(vm):
        vm.push(vm.pop() // 0)

    assert [instruction.mnemonic for instruction, _ in check_dialect(dialect)] == ["Slip"]
