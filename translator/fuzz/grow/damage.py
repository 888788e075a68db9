"""Makes a well-formed program unruly, by changing a few of its instructions or bytes."""

from __future__ import annotations

from random import Random
from typing import Any

from interp import Dialect, Label, Operand, Reference, Routine, Statement
from interp.code.operands import Address
from interp.dialect import Instruction
from translator.fuzz import odds
from translator.fuzz.grow import values


class _Vandal:
    def __init__(self, dialect: Dialect, outline: list[Routine], random: Random) -> None:
        self.dialect = dialect
        self.outline = outline
        self.random = random
        routine = random.choices(outline, [len(each.body) + 1 for each in outline])[0]
        self.body = routine.body
        places = [at for at, item in enumerate(self.body) if isinstance(item, Statement)]
        self.at = random.choice(places) if places else len(self.body)

    def delete(self) -> None:
        del self.body[self.at : self.at + 1]

    def repeat(self) -> None:
        self.body[self.at : self.at] = self.body[self.at : self.at + 1]

    def move(self) -> None:
        if self.body:
            item = self.body.pop(self.random.randrange(len(self.body)))
            self.body.insert(self.at, item)

    def insert(self) -> None:
        instruction = self.random.choice(list(self.dialect.instructions.values()))
        self._put(self.at, self.at, instruction)

    def change_operands(self) -> None:
        statements = [it for it in self.body if isinstance(it, Statement) and it.operands]
        if statements:
            at = self.body.index(chosen := self.random.choice(statements))
            self._put(at, at + 1, chosen.instruction)

    def _put(self, start: int, stop: int, instruction: Instruction) -> None:
        statement = Statement(instruction)
        self.body[start:stop] = [statement]
        statement.operands = tuple(self._operand(kind, start) for kind in instruction.operands)

    def _operand(self, kind: Operand[Any], at: int) -> object:
        random = self.random
        if not isinstance(kind, Address):
            return values.operand(random, self.dialect, kind)
        if random.random() < odds.TARGET_ANYWHERE:
            return random.choice((-1, random.randrange(60), kind.cell.max))
        if not isinstance(kind, Label) and len(self.outline) > 1:
            return Reference(random.choice(self.outline[1:]).name)
        body = (
            self.body
            if random.random() < odds.TARGET_IN_SAME_ROUTINE
            else random.choice(self.outline).body
        )
        low = min(at + 1, len(body)) if kind.direction == "forward" else 0
        high = min(at, len(body)) if kind.direction == "backward" else len(body)
        body.insert(random.randint(low, high), label := f"stray{random.getrandbits(20)}")
        return Reference(label)


_HARMS = (_Vandal.delete, _Vandal.repeat, _Vandal.move, _Vandal.change_operands)


def damage_outline(dialect: Dialect, outline: list[Routine], random: Random) -> list[Routine]:
    """A copy, which the dialect may not be able to save. Raises ValueError."""
    copy = [Routine(each.name, list(each.body), each.arity) for each in outline]
    for _ in range(random.choice((1, 1, 2, 3))):
        random.choice([*_HARMS, _Vandal.insert, _Vandal.insert])(_Vandal(dialect, copy, random))
    return copy


def damage_bytes(data: bytes, random: Random) -> bytes:
    """A copy, which may not load."""
    damaged = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 4)) if data else 0):
        at = random.randrange(len(data))
        flipped = data[at] ^ 1 << random.randrange(8)
        choices = flipped, data[at] + 1, data[at] - 1, random.choice(data), random.randrange(256)
        damaged[at] = random.choice(choices) % 256
    return bytes(damaged)
