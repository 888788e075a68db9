"""A handler may catch the faults that the machine's own operations raise."""

import pytest

from tests.lift.bench import Bench, load_module

FULL = (1,) * 64
STACKS = [(), (0,), (1,), (1, 0), (1, 1), (1, 2), (2, 5), (1, -1), FULL[1:], FULL]
CASES = [
    ("vm.pop()", "StackUnderflow"),
    ("vm.push(7)", "StackOverflow"),
    ("vm.get(top)", "BadPosition"),
    ("vm.set(top, 9)", "BadPosition"),
    ("vm.truncate(top)", "StackUnderflow"),
    ("vm.call(5, top)", "BadPosition"),
    ("vm.ret()", "CallStackUnderflow"),
]


@pytest.mark.parametrize(("statement", "fault"), CASES)
@pytest.mark.parametrize("is_caught", [True, False])
def test_it_is_caught_as_python_would_catch_it(tmp_path, statement, fault, is_caught):
    source = f"""
from interp import *
def handler(vm):
    top = vm.peek() if vm.size else 0
    try:
        {statement}
    except {fault if is_caught else "KeyError"}:
        vm.write("caught")
"""
    Bench().check(load_module(tmp_path / "catching.py", source).handler, stacks=STACKS)
