"""State that one handler changes and another reads gives Python's answer, wherever it is kept."""

import linecache
import sys
from itertools import count
from types import ModuleType

import pytest

from interp import load_text
from translator import Runner

HEADER = """
import dataclasses, enum, sys, types
from interp import *
class Cpu(Machine):
    level = 0
    def speed(self): return 0
machine = Dialect("machine", machine=Cpu)
@dataclasses.dataclass(frozen=True)
class Frozen:
    n: int
class Mode(enum.Enum):
    A = 1
class Config:
    n = 0
FROZEN, STATE, ROWS, COUNT, NAME = Frozen(0), {"n": 0}, ([1], [0]), 0, "n"
Mode.A.n = 0
this = sys.modules[__name__]
def counter():
    n, box = 0, [0]
    def add():
        nonlocal n
        n += 1
    return add, lambda: n, lambda: box.insert(0, box[0] + 1), lambda: box[0]
add, total, add_to_box, in_box = counter()
"""
CHANGES = [
    ("STATE['n'] += 1", "STATE['n']"),
    ("STATE.update(n=STATE['n'] + 1)", "STATE.get('n')"),
    ("row = ROWS[1]; row[0] += 1", "ROWS[1][0]"),
    ("global COUNT; COUNT += 1", "COUNT"),
    ("global COUNT; COUNT += 1", "this.COUNT"),
    ("this.COUNT += 1", "COUNT"),
    ("sys.modules[__name__].COUNT += 1", "COUNT"),
    ("globals()['COUNT'] += 1", "COUNT"),
    ("globals()['STATE']['n'] += 1", "STATE['n']"),
    ("exec('global COUNT; COUNT += 1')", "COUNT"),
    ("Config.n += 1", "Config.n"),
    ("kind = Config; kind.n += 1", "Config.n"),
    ("setattr(Config, NAME, Config.n + 1)", "Config.n"),
    ("vm.level += 1", "vm.level"),
    ("type(vm).level += 1", "vm.level"),
    ("setattr(vm, 'level', vm.level + 1)", "vm.level"),
    ("vm.speed = lambda: 2", "vm.speed()"),
    ("Cpu.speed = lambda self: 2", "vm.speed()"),
    ("vm.program.n += 1", "vm.program.n"),
    ("program = vm.program; program.n += 1", "vm.program.n"),
    ("object.__setattr__(FROZEN, 'n', FROZEN.n + 1)", "FROZEN.n"),
    ("FROZEN.__dict__['n'] += 1", "FROZEN.n"),
    ("Mode.A.n += 1", "Mode.A.n"),
    ("add()", "total()"),
    ("add_to_box()", "in_box()"),
]
PROGRAM = ".routine f 0\nget\nbump\nbump\nget\nret"
_serial = count()


def notebook(monkeypatch, *cells):
    """A module with no file, each of whose cells is known only to linecache, if it has a name."""
    module = ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", module)
    for text, has_source in cells:
        name = f"<cell {next(_serial)}>"
        if has_source:
            monkeypatch.setitem(linecache.cache, name, (0, None, text.splitlines(True), name))
        exec(compile(text, name, "exec"), vars(module))
    return module


def run(monkeypatch, changer, read, has_source=True):
    reader = f"@machine.instruction('get')\ndef get(vm): vm.push({read})\n"
    reader += "@machine.instruction('ret')\ndef ret(vm): vm.ret()\n"
    module = notebook(monkeypatch, (HEADER, True), (changer, has_source), (reader, True))
    program = load_text(PROGRAM, module.machine)
    program.n = 0
    runner = Runner(program, engine="cpython", threshold=0, strict=True, on_warning=len)
    return runner.call("f"), runner.stats.declined


@pytest.mark.parametrize("has_source", [True, False])
@pytest.mark.parametrize(("change", "read"), CHANGES)
def test_what_another_cell_changes_is_not_constant(monkeypatch, change, read, has_source):
    changer = f"@machine.instruction('bump')\ndef bump(vm): {change}\n"
    result, declined = run(monkeypatch, changer, read, has_source)
    assert result == 2
    assert "get" in declined


@pytest.mark.parametrize(("change", "read"), [it for it in CHANGES if "vm" not in it[0]])
def test_nor_is_what_a_host_function_changes(monkeypatch, change, read):
    changer = f"@host()\ndef change(): {change}\n"
    changer += "@machine.instruction('bump')\ndef bump(vm): change()\n"
    assert run(monkeypatch, changer, read)[0] == 2


@pytest.mark.parametrize("read", dict.fromkeys(read for _, read in CHANGES if "box" not in read))
def test_what_nothing_changes_is_constant_in_a_notebook(monkeypatch, read):
    changer = "@machine.instruction('bump')\ndef bump(vm): pass\n"
    result, declined = run(monkeypatch, changer, read)
    assert (result, bool(declined)) == (0, read == "total()")


def test_setting_one_attribute_by_name_leaves_the_others_constant(monkeypatch):
    changer = "@machine.instruction('bump')\ndef bump(vm): setattr(Config, 'other', 1)\n"
    result, declined = run(monkeypatch, changer, "Config.n")
    assert result == 0 and "get" not in declined
