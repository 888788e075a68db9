"""Expressions over two values from the stack. Their `repr` shows type and value exactly."""

import re

import pytest

from interp import F64, I8, I64, U8, U64
from tests.lift.bench import ANY, Bench, load_module, stacks_of
from tests.lift.expressions import HEADER, OF_ANYTHING, OF_FLOATS, OF_INTEGERS

CASES = [
    *((text, ANY) for text in OF_ANYTHING),
    *((text, cell) for text in OF_INTEGERS for cell in (I8, I64, U64)),
    *((text, F64) for text in OF_FLOATS),
    *((text, U8) for text in ["a << b", "a / b", "SQUARES[a]", "'0123456789abcdef'[a]"]),
]


@pytest.fixture(scope="module")
def handlers(tmp_path_factory):
    texts = list(dict.fromkeys(text for text, _ in CASES))
    source = HEADER + "".join(
        f"def case{index}(vm):\n    b, a = vm.pop(), vm.pop()\n    vm.write(repr({text}))\n"
        for index, text in enumerate(texts)
    )
    module = load_module(tmp_path_factory.mktemp("lift") / "expressions.py", source)
    return {text: getattr(module, f"case{index}") for index, text in enumerate(texts)}


@pytest.mark.parametrize(("text", "cell"), CASES, ids=str)
def test_an_expression_means_what_python_says(handlers, text, cell):
    needs_both = re.search(r"\bb\b", text)
    stacks = stacks_of(cell, 2) if needs_both else [(a, a) for (a,) in stacks_of(cell, 1)]
    Bench(cell).check(handlers[text], stacks=stacks)
