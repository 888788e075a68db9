"""Runs of instructions that an optimiser looks for, and that chance would seldom put together."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from interp import Integer, Statement
from translator.fuzz import odds
from translator.fuzz.grow import operands, straight_line, values
from translator.fuzz.grow.draft import Draft, StuckError
from translator.fuzz.learn.algebra import FIRST, TARGET, Operator
from translator.fuzz.learn.probing import Behaviour
from translator.fuzz.learn.recording import MEMORY, REGISTER, STACK, Place
from translator.fuzz.learn.sandbox import Trial

FORMULAS = (
    "-a*/abb",
    "-a*b/ab",
    "-a*/abc",
    "-a*/abb",
    "++abc",
    "-+abc",
    "-+ab+ac",
    "/*abb",
    "*+ab-ab",
)
"""In prefix form. The first are how a machine without a remainder spells one."""
LETTERS = "abc"
TRAFFIC = ("sl", "lsl", "lsl", "ssl", "ssl", "sll", "lssl", "sls", "sls")
"""Orders of stores and loads."""


class Term(NamedTuple):
    symbol: str
    parts: tuple[Term, ...] = ()


def formula(draft: Draft) -> None:
    """An identity of arithmetic or, with one symbol changed, something that only looks like one."""
    operators = draft.knowledge.operators
    text = draft.random.choice([it for it in FORMULAS if {*it} <= {*LETTERS, *operators}])
    symbols = list(text)
    if draft.chance(odds.NEAR_MISS):
        at = draft.random.choice([at for at, it in enumerate(text) if it in LETTERS] + [0, 1])
        symbols[at] = draft.random.choice([*(operators if text[at] in operators else LETTERS)])
    letters, term = [it for it in LETTERS if it in symbols], _parse(iter(symbols))
    if bank := draft.random.choice(operators["-"]).bank:
        _in_registers(draft, term, letters, bank)
    else:
        _on_stack(draft, term, letters)


def _parse(symbols: Iterator[str]) -> Term:
    symbol = next(symbols)
    return Term(symbol, () if symbol in LETTERS else (_parse(symbols), _parse(symbols)))


def _operator(draft: Draft, symbol: str, bank: str) -> Operator:
    operators = [each for each in draft.knowledge.operators[symbol] if each.bank == bank]
    if not operators:
        raise StuckError
    return draft.random.choice(operators)


def _number(draft: Draft) -> int:
    """Small ones leave a remainder that says something."""
    cell = values.integer_cell(draft.knowledge.dialect)
    if draft.chance(odds.ANY_NUMBER_IN_FORMULA):
        return values.integer(draft.random, cell.min, cell.max)
    return draft.random.randint(2, 23) * draft.random.choice((1, -1))


def _varies(draft: Draft, letter: str) -> bool:
    """Is a counter to be taken from it? A compiler folds what does not change round the loop."""
    return bool(draft.counters) and draft.chance(
        odds.FIRST_TERM_VARIES if letter == LETTERS[0] else odds.OTHER_TERM_VARIES
    )


def _on_stack(draft: Draft, term: Term, letters: list[str]) -> None:
    height, idioms = draft.vm.size, draft.idioms

    def evaluate(term: Term, leaf: Callable[[str], None]) -> None:
        if not term.parts:
            return leaf(term.symbol)
        behaviour, roles, _ = _operator(draft, term.symbol, "")
        for role in roles:
            evaluate(term.parts[role - FIRST], leaf)
        draft.emit([Statement(behaviour.instruction)])

    def start(symbol: str) -> None:
        if symbol == "counter":
            home, place = draft.random.choice(draft.counters)
            draft.emit(draft.idiom((idioms.local if home is idioms.top else home).load, place))
        else:
            draft.emit(draft.idiom(idioms.top.assign, value=_number(draft)))

    def load(letter: str) -> None:
        draft.emit(draft.idiom(idioms.local.load, Place(STACK, "", height + letters.index(letter))))

    number = Term("number")
    for letter in letters:
        evaluate(Term("-", (number, Term("counter"))) if _varies(draft, letter) else number, start)
    evaluate(term, load)
    if not draft.attempt(partial(straight_line.use_top, last=True, printing=True)):
        straight_line.use_results(draft, draft.vm.size - 1, as_they_are=True)
    draft.settle(height)


def _in_registers(draft: Draft, term: Term, letters: list[str], bank: str) -> None:
    home = straight_line.home_of(draft, Place(REGISTER, bank))
    if home is None:
        raise StuckError
    count = len(draft.vm.registers[bank])
    taken = [*draft.protected, *draft.idioms.zeros]
    numbers = dict.fromkeys([*(it % count for it in draft.registers), *range(count)])
    free = [it for it in numbers if Place(REGISTER, bank, it) not in taken]
    counters = [it.place.number for it in draft.counters if it.place[:2] == (REGISTER, bank)]
    if len(free) < len(letters) + 3:
        raise StuckError

    def operate(symbol: str, target: int, first: int, second: int) -> None:
        behaviour, roles, _ = _operator(draft, symbol, bank)
        if TARGET not in roles and first != target:
            draft.emit(draft.idiom(home.copy, Place(REGISTER, bank, target), first))
            first = target
        draft.emit(
            [Statement(behaviour.instruction, *[(target, first, second)[it] for it in roles])]
        )

    def evaluate(term: Term, depth: int) -> int:
        if not term.parts:
            return free[letters.index(term.symbol)]
        if depth >= len(free):
            raise StuckError
        left, right = term.parts
        operate(term.symbol, free[depth], evaluate(left, depth), evaluate(right, depth + 1))
        return free[depth]

    for letter, number in zip(letters, free, strict=False):
        draft.assign(home, Place(REGISTER, bank, number), _number(draft))
        if counters and _varies(draft, letter):
            operate("-", number, number, draft.random.choice(counters))
    result = Place(REGISTER, bank, evaluate(term, len(letters)))
    draft.attempt(partial(straight_line.show, place=result))


def traffic(draft: Draft) -> None:
    """Loads and stores with nothing between them, which reach one cell or its neighbour."""
    height = draft.vm.size
    wide = draft.random.choice(("", "", "s", "l", "sl"))  # which may take several cells
    touched: list[Place] = []
    loaded: list[Place] = []
    earlier: list[tuple[Behaviour, Statement]] = []

    def access(draft: Draft, kind: str) -> None:
        storing = kind == "s"
        uses = [it for it in draft.knowledge.accesses if (MEMORY in it[0].writes) == storing]
        uses = [it for it in uses if it[0].cells == 1 or kind in wide] or uses
        behaviour, signature = straight_line.choose(draft, uses)
        for wanted in signature.takes:
            straight_line.push(draft, wanted, 0)
        # An optimiser is tempted when the first way comes up again.
        beside = len(earlier) == 1 and draft.chance(odds.ACCESS_BESIDE_LAST)
        statement = _access(draft, behaviour, earlier[0] if beside or earlier[1:] else None)
        straight_line.request(draft, behaviour)
        if touched:
            statement = _aimed(draft, behaviour, statement, touched[0].number + beside)
        draft.emit([statement])
        assert draft.trial is not None
        cells = _cells(draft.trial)
        if (
            touched
            and not beside
            and not {*cells} & {*touched}
            and draft.chance(odds.INSIST_ON_OVERLAP)
        ):
            raise StuckError
        results = [place for place in draft.trial.record.writes if place.kind == REGISTER]
        lost = behaviour.targets and (not results or results[0] in loaded)
        if lost and draft.chance(odds.INSIST_ON_KEEPING_LOAD):
            raise StuckError
        touched.extend(cells)
        loaded.extend(results)
        earlier.append((behaviour, statement))

    for kind in draft.random.choice(TRAFFIC):
        draft.insist(partial(access, kind=kind), 6)
    for place in dict.fromkeys(loaded):
        draft.attempt(partial(straight_line.show, place=place))
    straight_line.use_results(draft, height, as_they_are=True)


def _access(
    draft: Draft, behaviour: Behaviour, like: tuple[Behaviour, Statement] | None
) -> Statement:
    """A load or a store. A counter makes a pointer, or a value, that cannot be folded."""
    chosen = list(operands.statement(draft, behaviour).operands)
    model = [like[1].operands[index] for index in sorted(like[0].pointers)] if like else []
    for index in sorted(behaviour.sources - behaviour.targets):
        bank = behaviour.banks[index]
        counters = [it.place.number for it in draft.counters if it.place[:2] == (REGISTER, bank)]
        if index in behaviour.pointers and model:
            chosen[index] = model.pop(0)
        elif counters and draft.chance(
            odds.POINTER_IS_COUNTER
            if index in behaviour.pointers
            else odds.OTHER_REGISTER_IS_COUNTER
        ):
            chosen[index] = draft.random.choice(counters)
        elif isinstance(number := chosen[index], int):
            place = Place(REGISTER, bank, number)
            home = straight_line.home_of(draft, place)
            if home and place not in [*draft.protected, *draft.idioms.zeros]:
                if index in behaviour.pointers:
                    straight_line.point(draft, home, place)
                else:
                    straight_line.initialise(draft, home, place)
    return Statement(behaviour.instruction, *chosen)


def _aimed(draft: Draft, behaviour: Behaviour, statement: Statement, cell: int) -> Statement:
    """With its offset or its address changed, if it has one, so that it reaches a cell."""
    before = draft.sandbox.snapshot()
    cells = _cells(draft.sandbox.run([statement]))
    draft.sandbox.restore(before)
    chosen = list(statement.operands)
    for index in sorted([*behaviour.offsets, *behaviour.addresses])[:1]:
        kind, number = behaviour.instruction.operands[index], chosen[index]
        if cells and isinstance(kind, Integer) and isinstance(number, int):
            aimed = number + cell - cells[0].number
            chosen[index] = aimed if kind.low <= aimed <= kind.high else number
    return Statement(behaviour.instruction, *chosen)


def _cells(trial: Trial) -> list[Place]:
    return [place for place in [*trial.record.writes, *trial.record.reads] if place.kind == MEMORY]
