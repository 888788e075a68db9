"""Everyday Python that goes beyond numbers and text: it is compiled, and means what it says."""

import math
import random
import re

import pytest

from interp import I64, U64
from tests.heap.expressions import check, check_native
from tests.lift import everyday
from tests.lift.bench import ANY, Bench, load_module, stacks_of
from tests.lift.everyday_expressions import HEADER, OF_ANYTHING, OF_INTEGERS

CASES = [
    *((text, cell) for text in OF_INTEGERS for cell in (I64, U64)),
    *((text, ANY) for text in OF_ANYTHING),
]


@pytest.fixture(scope="module")
def handlers(tmp_path_factory):
    texts = list(dict.fromkeys(text for text, _ in CASES))
    source = HEADER + "".join(
        f"def case{index}(vm):\n    b, a = vm.pop(), vm.pop()\n    vm.write(repr(({text})))\n"
        for index, text in enumerate(texts)
    )
    module = load_module(tmp_path_factory.mktemp("lift") / "uses.py", source)
    return {text: getattr(module, f"case{index}") for index, text in enumerate(texts)}


@pytest.mark.parametrize(("text", "cell"), CASES, ids=str)
def test_it_means_what_python_says(handlers, text, cell):
    needs_both = re.search(r"\bb\b", text)
    stacks = stacks_of(cell, 2) if needs_both else [(a, a) for (a,) in stacks_of(cell, 1)]
    Bench(cell, everyday.Cpu).check(handlers[text], stacks=stacks)


def integers(a, b):
    if type(a) is int and type(b) is int:
        swapped = int.from_bytes(a.to_bytes(8, "little", signed=True), "big", signed=True)
        power = pow(a, b & 0xFFFF, abs(b) + 1)
        return swapped, power, math.gcd(a, b | 1), math.isqrt(a * a) >> 1, (a, b) < (b, a)
    return None


def test_wide_integers_need_no_python_in_native_code():
    for a, b in stacks_of(I64, 2):
        check_native(integers, a, b)


def rounded(bits, nudge):
    if type(bits) is int and type(nudge) is int:
        return everyday.single(bits), everyday.single_bits(everyday.near(bits, nudge & 7))
    return None


def difference(a, b):
    if type(a) is int and type(b) is int:
        return everyday.single_bits(everyday.single(a) - everyday.single(b))
    return None


def test_singles_are_rounded_as_struct_rounds_them():
    draw = random.Random(1)
    exponents, fractions = (0, 1, 2, 127, 253, 254, 255), (0, 1, 2, 0x40_0000, 0x7F_FFFF)
    edges = [s << 31 | e << 23 | f for s in (0, 1) for e in exponents for f in fractions]
    for bits in *edges, *(draw.getrandbits(32) for _ in range(40)):
        for nudge in range(5):
            check(rounded, bits, nudge)
        check(difference, bits, 0x7F80_0000)
        check(difference, 0x3F80_0001, bits)
