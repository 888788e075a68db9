"""Random handlers, which tangle branches, loops and ranges more than written ones do."""

import random
from functools import partial

import pytest

from interp import I8, Integer
from interp.dialect import Instruction
from tests.lift.bench import Bench, load_module, stacks_of
from translator.lift import Declined

OPERATORS = ["+", "-", "+", "-", "*", "&", "|", "^", "//", "%", ">>"]
RELATIONS = ["<", "<=", "==", "!=", ">", ">="]


class Author:
    def __init__(self, seed):
        self.pick = random.Random(seed).choice

    def number(self, depth=2):
        if not depth:
            return self.pick([*"abcabc", "0", "1", "2", "3", "-1", "7", "100"])
        x, y = self.number(depth - 1), self.number(self.pick(range(depth)))
        return self.pick(
            [
                *[f"({x} {self.pick(OPERATORS)} {y})"] * 4,
                *[x, x, f"I8({x})", f"abs({x})", f"min({x}, {y})", f"({x} or {y})", f"({x} < {y})"],
                f"({x} if {self.test(0)} else {y})",
                f"(5, -9, a)[{x} % 3]",
            ]
        )

    def test(self, depth=1):
        plain = f"{self.number(depth)} {self.pick(RELATIONS)} {self.number(0)}"
        if not depth:
            return plain
        other = self.test(0)
        return self.pick([plain, plain, f"{plain} and {other}", f"not ({plain} or {other})", "c"])

    def block(self, depth, in_loop=False):
        lines = [
            line for _ in range(self.pick([1, 2, 3])) for line in self.statement(depth, in_loop)
        ]
        return ["    " + line for line in lines]

    def statement(self, depth, in_loop):
        name = self.pick("abc")
        kind = self.pick(["simple", "simple", "if", "if", "for", "while"]) if depth else "simple"
        if kind == "simple":
            leave = self.pick(["break", "continue", "return"] if in_loop else ["return"])
            choices = [f"{name} = I8({self.number()})", f"{name} = {self.number(1)}", "a, b = b, a"]
            choices += [f"{name} += {self.number(0)}", f"vm.write(f'{{{self.number(1)}}} ')"]
            return [self.pick([*choices, f"if {self.test()}: {leave}"])]
        if kind == "if":
            heading, inside = [f"if {self.test()}:"], in_loop
        elif kind == "for":
            ends = self.pick(["3", "a & 7", "b % 5, 4", "c & 7, -2, -3", "0, 99, 3"])
            heading, inside = [f"for {self.pick([name, '_'])} in range({ends}):"], True
        else:
            counter = f"n{depth}"
            heading = [f"{counter} = 0", f"while {counter} < 4 and ({self.test()}):"]
            heading, inside = [*heading, f"    {counter} += 1"], True
        otherwise = self.pick([[], ["else:", *self.block(depth - 1, in_loop)]])
        return [*heading, *self.block(depth - 1, inside), *otherwise]

    def handler(self):
        lines = ["from interp import I8", "def handler(vm, c):", "    a, b = vm.pop(), vm.pop()"]
        return "\n".join([*lines, *self.block(2), *self.block(1), "    vm.write(repr((a, b, c)))"])


def agrees(tmp_path, seed):
    """False if the handler is declined, which only an integer that keeps growing may cause."""
    module = load_module(tmp_path / f"random{seed}.py", Author(seed).handler())
    bench, stacks = Bench(I8), stacks_of(I8, 2)
    instruction = Instruction("test", (Integer(I8),), module.handler)
    try:
        bench.check(partial(module.handler, c=0), stacks=stacks[::2])
        for operand in 0, 3, -128:
            bench.check_open(instruction, (operand,), stacks=stacks[operand % 5 :: 7])
    except Declined as declined:
        assert "wrap it" in declined.remedy
        return False
    return True


@pytest.mark.parametrize("batch", range(4))
def test_random_handlers_mean_what_python_says(tmp_path, batch):
    assert sum(agrees(tmp_path, 15 * batch + seed) for seed in range(15)) >= 10
