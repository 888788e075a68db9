"""Which lists, dicts and sets are constant tables, and what happens if one changes after all."""

import sys

import pytest

from tests.lift.bench import Bench, load_module
from tests.lift.evaluator import evaluate
from translator.lift import Declined

HANDLER = "def handler(vm):\n    vm.push(TABLE[vm.pop()])\n"
STACKS = [(0,), (1,), (5,)]


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text, name="tables"):
        module = load_module(tmp_path / f"{name}.py", text)
        monkeypatch.setitem(sys.modules, name, module)
        return module

    return load


@pytest.mark.parametrize(
    "text",
    [
        "TABLE = [4, 5]",
        "TABLE: dict = {n: -n for n in range(2)}",
        "TABLE = []\nfor n in range(2):\n    TABLE.append(n)\nTABLE[0] += 3",
        "def make():\n    return [4, 5]\nTABLE = make()",
        "TABLE = {0: 4}\ndef show():\n    return len(TABLE), [*TABLE.items()], f'{TABLE}'",
    ],
)
def test_a_table_that_is_only_read_is_constant(load, text):
    Bench().check(load(f"{text}\n{HANDLER}").handler, stacks=STACKS)


@pytest.mark.parametrize(
    "text",
    [
        "def f(): TABLE[0] = 1",
        "def f(): TABLE[0] += 1",
        "def f(): del TABLE[0]",
        "f = lambda: TABLE.reverse()",
        "def f(): return TABLE",
        "def f(): change(TABLE)",
        "def f(table=TABLE): pass",
        "ALIAS = TABLE",
        "BOX = {'table': TABLE}",
        "add = TABLE.append",
        "ALIAS = TABLE = [4, 5]",
        "TABLE = {'table': [4, 5]}['table']",
    ],
)
def test_the_line_that_may_change_it_is_named(load, text):
    module = load(f"TABLE = [4, 5]\n{text}\n{HANDLER}")
    with pytest.raises(Declined, match=r"tables\.py:4: .*tables\.py:2 may change `TABLE`"):
        Bench().lift(module.handler)


@pytest.mark.parametrize(
    "text",
    [
        "import tables\ndef f(): tables.TABLE[0] = 1",
        "from tables import TABLE as T\ndef f(): T.pop()",
    ],
)
def test_another_module_may_change_it(load, text):
    module = load(f"TABLE = [4, 5]\n{HANDLER}")
    load(text, "frontend")
    with pytest.raises(Declined, match=r"frontend\.py:2 may change"):
        Bench().lift(module.handler)


def test_a_class_may_have_a_table(load):
    text = "class A(Machine):\n    T = [4, 5]\ndef handler(vm): vm.push(vm.T[vm.pop()] + A.T[0])"
    module = load(f"from interp import Machine\n{text}")
    Bench(machine=module.A).check(module.handler, stacks=STACKS)


def test_a_method_may_change_the_table_of_its_class(load):
    text = "class A:\n    T = [4, 5]\n    def f(self): self.T[0] = 1\n"
    module = load(text + "def handler(vm): vm.push(A.T[0])")
    with pytest.raises(Declined, match=r"tables\.py:3 may change `T`"):
        Bench().lift(module.handler)


@pytest.mark.parametrize("blank", ["[0] * 16", "{}"])
def test_a_blank_one_is_taken_for_state(load, blank):
    with pytest.raises(Declined, match="yet to be filled in"):
        Bench().lift(load(f"TABLE = {blank}\n{HANDLER}").handler)


@pytest.mark.parametrize("table", ["[*map(str, range(5000))]", "{n: n for n in range(5000)}"])
@pytest.mark.parametrize("use", ["TABLE[vm.pop()]", "vm.pop() in TABLE", "sum(TABLE)"])
def test_a_long_table_is_not_searched(load, table, use):
    module = load(f"TABLE = {table}\ndef handler(vm): vm.push({use})")
    with pytest.raises(Declined, match="more than 1024 items"):
        Bench().lift(module.handler)


def test_a_list_inside_a_table_is_not_constant(load):
    module = load("TABLE = [[4], [5]]\ndef handler(vm): vm.push(TABLE[0][0])")
    with pytest.raises(Declined, match="reads a list, which Python code could change"):
        Bench().lift(module.handler)


@pytest.mark.parametrize("table", ["[4, 1]", "{0: 4, 1: 1}"])
@pytest.mark.parametrize("change", ["TABLE[1] = 1.0", "TABLE.pop(0)"])
def test_a_change_between_runs_is_noticed(load, table, change):
    module, bench = load(f"TABLE = {table}\n{HANDLER}"), Bench()
    bench.lift(module.handler)
    assert bench.lifter.is_current()
    exec(change, vars(module))
    assert not bench.lifter.is_current()


def test_a_hidden_change_by_a_host_function_is_an_error(load):
    sly = "@host()\ndef sly(): globals()['TABLE'][0] = 9\ndef other(vm): sly()"
    module, bench = load(f"from interp import host\nTABLE = [4, 5]\n{HANDLER}{sly}"), Bench()
    other = bench.lift(module.other)
    bench.lift(module.handler)
    with pytest.raises(RuntimeError, match=r"`TABLE` .* had changed when sly returned"):
        evaluate(other, bench.vm)
