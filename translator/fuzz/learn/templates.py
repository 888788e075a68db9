"""Short runs of instructions with holes for their operands, and a search for useful ones."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice, product
from typing import Any, NamedTuple, TypeAlias

from interp import (
    Constant,
    Function,
    Integer,
    Name,
    Operand,
    Real,
    Reference,
    RegisterNumber,
    Statement,
)
from interp.code.operands import Address
from translator.fuzz.learn.probing import Behaviour
from translator.fuzz.learn.recording import GLOBAL, MEMORY, REGISTER, STACK, Place, Watched
from translator.fuzz.learn.sandbox import Code

SEARCH_BUDGET = 2500
"""Candidates tried in one search. Most searches that succeed need under a tenth of this."""
MOST_FOUND = 8


class Blank(Enum):
    PLACE = auto()
    """The operand that names the place being worked on."""
    VALUE = auto()
    TARGET = auto()
    """A label or a routine."""
    NEXT = auto()
    """A label just after the instruction."""


class Step(NamedTuple):
    behaviour: Behaviour
    operands: tuple[object, ...]


Template: TypeAlias = tuple[Step, ...]


@dataclass(frozen=True)
class Filling:
    """What to put in a template's holes."""

    place: Place | None = None
    value: object = 0
    target: str = ""


def fill(template: Template, vm: Watched, filling: Filling, label: Callable[[], str]) -> Code:
    """The template as code that is to run with the machine as it is now."""
    code: Code = []
    for behaviour, holes in template:
        operands, after = list(holes), []
        for index, hole in enumerate(holes):
            if hole is Blank.PLACE and filling.place:
                operands[index] = name_place(behaviour, index, vm, filling.place)
            elif hole is Blank.VALUE:
                operands[index] = _literal(
                    behaviour, behaviour.instruction.operands[index], filling.value
                )
            elif hole is Blank.TARGET:
                operands[index] = Reference(filling.target)
            elif hole is Blank.NEXT:
                after.append(label())
                operands[index] = Reference(after[-1])
        code += [Statement(behaviour.instruction, *operands), *after]
    return code


def _literal(behaviour: Behaviour, kind: Operand[Any], number: object) -> object:
    types = (kind.types or [behaviour.literal]) if isinstance(kind, Constant) else [int]
    only_floats = int not in types or (behaviour.literal is float and float in types)
    return float(number) if only_floats and isinstance(number, int) else number


def name_place(behaviour: Behaviour, index: int, vm: Watched, place: Place) -> object:
    if index in behaviour.slots:
        return behaviour.slots[index].operand(vm, place.number)
    return place.name if place.kind == GLOBAL else place.number


def scratch_register(count: int) -> int:
    """The register that idioms may spoil. The very last is too often a flag or a link."""
    return max(count - 2, 0)


def steps(
    behaviour: Behaviour,
    place: Place | None,
    numbers: Sequence[object],
    registers: Sequence[object] = (),
    address: object = Blank.TARGET,
) -> list[Step]:
    """An instruction with each plausible choice of operands, for work on places like `place`."""
    kind_of_place, name = place[:2] if place else ("", "")

    def choices(index: int, kind: Operand[Any]) -> Sequence[object]:
        if index in behaviour.fixed:
            return [behaviour.fixed[index]]
        if index in behaviour.slots:
            return [Blank.PLACE] * (kind_of_place == STACK)
        if index in behaviour.addresses:
            return [Blank.PLACE] * (kind_of_place == MEMORY)
        if isinstance(kind, Name):
            return [Blank.PLACE] * (kind_of_place == GLOBAL)
        if isinstance(kind, RegisterNumber):
            own = kind_of_place == REGISTER and behaviour.banks.get(index, name) == name
            return [*[Blank.PLACE] * own, scratch_register(kind.count), *registers]
        if isinstance(kind, Address):
            return [address]
        if isinstance(kind, Constant):
            if kind.types == (Function,):
                return [Blank.TARGET] * (Blank.TARGET in numbers)
            numeric = {int, float} & {*(kind.types or [int])}
            return [_literal(behaviour, kind, number) for number in numbers] if numeric else []
        if isinstance(kind, Integer):
            flags = range(kind.low, kind.high + 1) if kind.high - kind.low < 8 else []
            wrapped = [kind.cell(it) if isinstance(it, int) else it for it in numbers]
            fitting = [
                it for it in wrapped if not isinstance(it, int) or kind.low <= it <= kind.high
            ]
            return list(dict.fromkeys([*fitting, *flags]))
        return numbers if isinstance(kind, Real) else list(kind.examples)[:8]

    each = [choices(index, kind) for index, kind in enumerate(behaviour.instruction.operands)]
    return [Step(behaviour, operands) for operands in islice(product(*each), 64)]


def search(
    moves: Iterable[Template],
    state: Callable[[Template], Hashable | None],
    finish: Callable[[Template], bool],
    endings: Sequence[Template] = (),
) -> list[Template]:
    """The shortest runs of moves that `finish` accepts, each with one of any `endings` after it.

    `state` says what a run leaves behind, or None if it is no use. Of several runs that leave the
    same, only the first is built on.
    """
    moves = list(moves)
    budget = iter(range(SEARCH_BUDGET))
    seen, level = {state(())}, [Template()]

    def affordable(starts: list[Template], ends: Sequence[Template]) -> Iterator[Template]:
        return (start + end for (start, end), _ in zip(product(starts, ends), budget, strict=False))

    while level:
        if found := list(islice(filter(finish, affordable(level, endings or moves)), MOST_FOUND)):
            return found
        longer, level = affordable(level, moves), []
        for template in longer:
            if (reached := state(template)) is not None and reached not in seen:
                seen.add(reached)
                level.append(template)
    return []
