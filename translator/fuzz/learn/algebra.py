"""Finds the instructions that add, subtract, multiply and divide, by what they make of numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations
from random import Random
from typing import NamedTuple

from interp import Statement
from translator.fuzz.learn.probing import Behaviour, StackEffect, furnish
from translator.fuzz.learn.recording import REGISTER, Place, put, value_at
from translator.fuzz.learn.sandbox import Ending, Sandbox

LEFT, RIGHT = 23, 5
SYMBOLS = {LEFT + RIGHT: "+", LEFT - RIGHT: "-", LEFT * RIGHT: "*", LEFT // RIGHT: "/"}
TARGET, FIRST, SECOND = range(3)


class Operator(NamedTuple):
    behaviour: Behaviour
    roles: tuple[int, ...]
    """What each operand is or, with no `bank`, the order in which to push."""
    bank: str = ""


def find_operators(sandbox: Sandbox, behaviours: Sequence[Behaviour]) -> dict[str, list[Operator]]:
    """By symbol. Empty unless the machine can at least add and subtract."""
    found: dict[str, list[Operator]] = {}
    # Small integers are the bits of tiny floats, which add up just as they do.
    for behaviour in (each for each in behaviours if not each.float_bits):
        for operator in _candidates(sandbox, behaviour):
            result = _result(sandbox, operator)
            if type(result) is int and result in SYMBOLS:
                found.setdefault(SYMBOLS[result], []).append(operator)
                break
    return found if found.keys() >= {"+", "-"} else {}


def _candidates(sandbox: Sandbox, behaviour: Behaviour) -> Iterator[Operator]:
    count, banks = len(behaviour.instruction.operands), {*behaviour.banks.values()}
    if count == 0 and StackEffect((int, int), (int,)) in behaviour.signatures:
        yield from (Operator(behaviour, roles) for roles in permutations((FIRST, SECOND)))
    elif count == len(behaviour.banks) in (2, 3) and len(banks) == 1 and behaviour.quiet:
        (bank,) = banks
        if len(sandbox.vm.registers[bank]) > 3:
            # With two operands, the first is also the target.
            for roles in permutations((TARGET, FIRST, SECOND)[-count:]):
                yield Operator(behaviour, roles, bank)


def _result(sandbox: Sandbox, operator: Operator) -> object:
    behaviour, roles, bank = operator
    furnish(sandbox, (0,), Random(0))
    vm, numbers = sandbox.vm, (0, LEFT, RIGHT)
    for role in roles:
        if bank:
            put(vm, Place(REGISTER, bank, role + 1), numbers[role])
        else:
            vm.stack.append(numbers[role])
    statement = Statement(behaviour.instruction, *[role + 1 for role in roles if bank])
    if sandbox.run([statement]).ending is not Ending.THROUGH:
        return None
    return value_at(vm, Place(REGISTER, bank, min(roles) + 1)) if bank else vm.stack[-1]
