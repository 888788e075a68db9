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
        "TABLE = [4, 5]\nALIAS = TABLE\nBOX = {'table': TABLE}\ndef f(): return BOX['table'][0]",
        "TABLE = [4, 5]\ndef first(row): return row[0]\ndef f(): return first(TABLE)",
        "TABLE = bytearray(b'ab')",
        "import array\nTABLE = array.array('h', [-4, 5])",
        "import types\nTABLE = types.MappingProxyType({0: 4, 5: 1})",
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
        "def f(table=TABLE): table.clear()",
        "def f(): (row := TABLE).sort()",
        "def f(): row = TABLE or []; row += [1]",
        "def f(): global KEPT; KEPT = TABLE",
        "def f(): [each.pop() for each in (TABLE, [])]",
        "ALIAS = TABLE; f = lambda: ALIAS.pop()",
        "BOX = {'table': TABLE}; f = lambda: BOX['table'].pop()",
        "BOX = type('Box', (), {})(); BOX.own = TABLE; f = lambda: BOX.own.pop()",
        "f = (lambda row: lambda: row.pop())(TABLE)",
        "clear = lambda row: row.clear(); f = lambda: clear(TABLE)",
        "id(lambda: TABLE.pop())",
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


ROWS = "TABLE = {0: [[4, 5], [6]], 1: ([7], [8, 9])}\n"
ROW_HANDLER = "def handler(vm):\n    row = TABLE[vm.pop()][1]\n    vm.push(row[vm.pop()])\n"


def test_the_rows_of_a_table_are_constant_too(load):
    reader = "def f():\n    for key, (first, _) in TABLE.items():\n        print(key + first[0])\n"
    stacks = [(a, b) for a in range(3) for b in range(3)]
    Bench().check(load(ROWS + reader + ROW_HANDLER).handler, stacks=stacks)


@pytest.mark.parametrize(
    "text",
    [
        "def f(): TABLE[0][1][0] = 1",
        "def f(): return TABLE.get(1)[0]",
        "def f(): first, *_ = TABLE[1]; first.pop()",
        "def f(): [rows[0].pop() for _, rows in enumerate(TABLE.values())]",
        "def f(): list(TABLE[0])[0].pop()",
        "def f(): sorted(TABLE[0], key=list.pop)",
        "ROW = TABLE[1][1]; f = lambda: ROW.pop()",
    ],
)
def test_a_change_to_a_row_is_seen(load, text):
    with pytest.raises(Declined, match=r"tables\.py:2 may change `TABLE`"):
        Bench().lift(load(f"{ROWS}{text}\n{ROW_HANDLER}").handler)


@pytest.mark.parametrize("holder", ["TABLE.append", "functools.partial(list.pop, TABLE)"])
def test_an_object_of_a_library_may_change_it(load, holder):
    module = load(f"import functools\nTABLE = [4, 5]\ng = {holder}\ndef f(): g()\n{HANDLER}")
    with pytest.raises(Declined, match="has `TABLE` too, and may change it"):
        Bench().lift(module.handler)


def test_a_closure_a_default_and_a_frozen_dataclass_may_have_tables(load):
    text = """
import dataclasses
@dataclasses.dataclass(frozen=True)
class Model:
    cycles: list
MODEL = Model([1, 2])
def make():
    table = [4, 5]
    def handler(vm, more={0: 1, 1: 2}):
        n = vm.pop()
        vm.push(table[n] + more[n] + MODEL.cycles[n])
    return handler
"""
    Bench().check(load(text).make(), stacks=STACKS)


@pytest.mark.parametrize("table", ["[4, 1]", "{0: 4, 1: 1}"])
@pytest.mark.parametrize("change", ["TABLE[1] = 1.0", "TABLE.pop(0)"])
def test_a_change_between_runs_is_noticed(load, table, change):
    module, bench = load(f"TABLE = {table}\n{HANDLER}"), Bench()
    bench.lift(module.handler)
    assert bench.lifter.is_current()
    exec(change, vars(module))
    assert not bench.lifter.is_current()


@pytest.mark.parametrize(("table", "change"), [("{4, 5}", "add"), ("bytearray(b'ab')", "append")])
def test_so_is_a_change_to_a_set_or_a_byte_array(load, table, change):
    module = load(f"TABLE = {table}\ndef handler(vm): vm.push(int(vm.pop() & 7 in TABLE))")
    bench = Bench()
    bench.lift(module.handler)
    assert bench.lifter.is_current()
    getattr(module.TABLE, change)(1)
    assert not bench.lifter.is_current()


def test_an_instance_may_hold_it_in_a_slot(load):
    holder = "class Holder:\n    __slots__ = ('rows',)\nHOLDER = Holder()\nHOLDER.rows = TABLE\n"
    module = load(f"TABLE = [4, 5]\n{holder}def f(): HOLDER.rows.pop()\n{HANDLER}")
    with pytest.raises(Declined, match="may change `TABLE`"):
        Bench().lift(module.handler)


def test_a_hidden_change_by_a_host_function_is_an_error(load):
    sly = "@host()\ndef sly(): getattr(__import__('tables'), 'table'.upper())[0] = 9\n"
    sly += "def other(vm): sly()"
    module, bench = load(f"from interp import host\nTABLE = [4, 5]\n{HANDLER}{sly}"), Bench()
    other = bench.lift(module.other)
    bench.lift(module.handler)
    with pytest.raises(RuntimeError, match=r"`TABLE` .* had changed when sly returned"):
        evaluate(other, bench.vm)
