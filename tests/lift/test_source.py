"""The source that is lifted must be the function's own."""

import functools
import subprocess
import sys

import pytest

from tests.lift.bench import Bench, load_module
from translator.lift import Declined

STACKS = [(5,), (-3,)]


def test_lambdas_on_one_line_are_told_apart():
    handlers = lambda vm: vm.push(1), lambda vm: vm.push(2), lambda vm: (lambda: vm.pop())()
    for handler in handlers:
        Bench().check(handler, stacks=STACKS)


def test_a_decorator_is_lifted_with_what_it_wraps():
    def twice(handler):
        @functools.wraps(handler)
        def wrapper(vm, *operands):
            handler(vm, *operands)
            handler(vm, *operands)

        return wrapper

    @twice
    def add(vm, amount):
        vm.push(vm.pop() + amount)

    Bench().check(add, 4, stacks=STACKS)
    Bench().check(functools.partial(add), 4, stacks=STACKS)


@pytest.mark.parametrize(
    "text",
    [
        "def handler(vm):\n    vm.push((\n1 +\n2\n))\n",
        "def handler(vm):\n    vm.write('''a\nb''')\n# comment\n    vm.pop()",
        "if True:\n\tdef handler(vm):\n\t\tvm.push(1)\n",
        "def handler(vm): vm.push(1); vm.push(2)\ndef other(vm): pass\n",
        "from interp import I8\ndef handler(vm):\n    vm.push(I8.fit(vm.pop() * 99))\n",
        "math = __import__('math')\ndef handler(vm):\n    vm.push(math.floor(2.5))\n",
        "class Handlers:\n    def run(self, vm):\n        vm.pop()\nhandler = Handlers().run\n",
        "def handler(vm):\r\n    vm.write('é')\r\n",
        "\x0c\ndef handler(vm, f=lambda: 1):\n    vm.push(f())\n",
    ],
)
def test_unusual_layouts(tmp_path, text):
    Bench().check(load_module(tmp_path / "layout.py", text).handler, stacks=STACKS)


@pytest.mark.parametrize("edited", ["vm.push(2)", "vm.push(1.0)", "vm.push(True)", "vm.push(1", ""])
def test_a_file_edited_since_import_is_declined(tmp_path, edited):
    module = load_module(tmp_path / "edited.py", "def handler(vm):\n    vm.push(1)\n")
    (tmp_path / "edited.py").write_text(f"def handler(vm):\n    {edited}\n")
    with pytest.raises(Declined, match=r"edited\.py:1: the source of handler does not match"):
        Bench().lift(module.handler)


def test_a_file_loaded_again_is_read_again(tmp_path):
    for number in 1, 22:
        module = load_module(tmp_path / "again.py", f"def handler(vm):\n    vm.push({number})\n")
        Bench().check(module.handler, stacks=STACKS)


def test_a_function_with_no_source_is_declined():
    with pytest.raises(Declined, match="cannot be found"):
        Bench().lift(eval("lambda vm: vm.pop()"))


def test_lifting_imports_nothing_slow():
    script = (
        "import sys; before = set(sys.modules)\n"
        "from interp import find_dialect; from translator.lift import check_dialect\n"
        "assert not check_dialect(find_dialect('jex'))\n"
        "slow = {'ast', 'inspect', 'dataclasses', 'linecache'}\n"
        "print(*slow & set(sys.modules) - before)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []
