"""Runs of instructions that an optimiser looks for, and that chance would seldom put together."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from interp import Statement
from translator.fuzz.generate import operands, sentences
from translator.fuzz.generate.algebra import FIRST, SECOND, TARGET, Operator
from translator.fuzz.generate.draft import Draft, StuckError
from translator.fuzz.generate.sandbox import Code
from translator.fuzz.generate.watching import MEMORY, REGISTER, Place

FORMULAS = ("-a*/abb", "-a*b/ab", "-a*/abb", "++abc", "-+abc", "-+ab+ac", "/*abb", "*+ab-ab")
"""In prefix form. The first are how a machine without a remainder spells one."""
LETTERS = "abc"


def formula(draft: Draft) -> None:
    """An identity of arithmetic or, with one symbol changed, something that only looks like one."""
    operators = draft.knowledge.operators
    text = draft.random.choice([it for it in FORMULAS if {*it} <= {*LETTERS, *operators}])
    symbols = list(text)
    if draft.chance(0.4):
        at = draft.random.randrange(len(text))
        symbols[at] = draft.random.choice([*(operators if text[at] in operators else LETTERS)])
    if bank := draft.random.choice(operators["-"]).bank:
        _in_registers(draft, iter(symbols), bank)
    else:
        _on_stack(draft, iter(symbols))


def _operator(draft: Draft, symbol: str, bank: str) -> Operator:
    operators = [each for each in draft.knowledge.operators[symbol] if each.bank == bank]
    if not operators:
        raise StuckError
    return draft.random.choice(operators)


def _on_stack(draft: Draft, symbols: Iterator[str]) -> None:
    height = draft.vm.size
    leaves: dict[str, Code] = {}
    for letter in LETTERS:
        mark = draft.mark()
        sentences.push(draft, int, 0)
        leaves[letter] = draft.rewind(mark)
        if any(isinstance(item, str) for item in leaves[letter]):  # a label cannot be repeated
            raise StuckError

    def expression() -> Code:
        if (symbol := next(symbols)) in leaves:
            return leaves[symbol]
        behaviour, (first, second), _ = _operator(draft, symbol, "")
        parts = {FIRST: expression(), SECOND: expression()}
        return [*parts[first], *parts[second], Statement(behaviour.instruction)]

    draft.emit(expression())
    sentences.use_results(draft, height, as_they_are=True)


def _in_registers(draft: Draft, symbols: Iterator[str], bank: str) -> None:
    home = sentences.home_of(draft, Place(REGISTER, bank))
    if home is None:
        raise StuckError
    count = len(draft.vm.registers[bank])
    usual = [number % count for number in draft.registers]
    steady = [it.number for it in draft.protected if it[:2] == (REGISTER, bank)]
    leaves = {letter: draft.random.choice(usual + steady * 3) for letter in LETTERS}
    zeros = [it.number for it in draft.idioms.zeros]
    taken = [*leaves.values(), *steady, *zeros]
    free = [it for it in dict.fromkeys([*usual, *range(count)]) if it not in taken]
    for number in dict.fromkeys(leaves.values()):
        if number not in steady + zeros and draft.chance(0.5):
            sentences.initialise(draft, home, Place(REGISTER, bank, number))

    def expression(depth: int) -> int:
        if (symbol := next(symbols)) in leaves:
            return leaves[symbol]
        if depth >= len(free):
            raise StuckError
        behaviour, roles, _ = _operator(draft, symbol, bank)
        target, first, second = free[depth], expression(depth), expression(depth + 1)
        if TARGET not in roles and first != target:
            draft.emit(draft.idiom(home.copy, Place(REGISTER, bank, target), first))
            first = target
        numbers = target, first, second
        draft.emit([Statement(behaviour.instruction, *[numbers[role] for role in roles])])
        return target

    result = Place(REGISTER, bank, expression(0))
    draft.attempt(partial(sentences.show, place=result))


def traffic(draft: Draft) -> None:
    """Loads and stores with nothing between them, which reach the same cells by different ways."""
    height, memories = draft.vm.size, list(draft.vm.memories)
    centre = operands.address(draft, draft.random.choice(memories))
    touched: set[Place] = set()
    loaded: list[Place] = []
    pointers: list[Place] = []

    def access(draft: Draft, storing: bool) -> None:
        uses = [it for it in draft.knowledge.accesses if (MEMORY in it[0].writes) == storing]
        behaviour, signature = sentences.choose(draft, uses)
        for wanted in signature.takes:
            sentences.push(draft, wanted, 0)
        statement = operands.statement(draft, behaviour)
        for index in sorted(behaviour.pointers):
            number = statement.operands[index]
            assert isinstance(number, int)
            place = Place(REGISTER, behaviour.banks[index], number)
            home = sentences.home_of(draft, place)
            fixed = place in [*draft.protected, *draft.idioms.zeros, *pointers]
            if home and not fixed and draft.chance(0.6):
                draft.assign(home, place, centre)
        sentences.request(draft, behaviour)
        draft.emit([statement])
        assert draft.trial is not None
        record = draft.trial.record
        cells = {place for place in [*record.reads, *record.writes] if place.kind == MEMORY}
        if touched and not cells & touched and draft.chance(0.9):
            raise StuckError
        touched.update(cells)
        pointers.extend(place for place in record.reads if place.kind == REGISTER)
        loaded.extend(place for place in record.writes if place.kind == REGISTER)

    for storing in draft.random.choice(("sl", "lsl", "ssl", "sll", "lssl", "ls")):
        draft.insist(partial(access, storing=storing == "s"), 8)
    for place in dict.fromkeys(loaded):
        draft.attempt(partial(sentences.show, place=place))
    sentences.use_results(draft, height, as_they_are=True)
