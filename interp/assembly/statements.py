"""What all assembly formats share: an instruction's words, and the names that they refer to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from interp import hints
from interp.assembly.source import Source
from interp.assembly.words import Word
from interp.code.operands import Operand
from interp.code.outline import Reference
from interp.dialect import Dialect, Instruction
from interp.hints import Generic, T

_UNCHANGING = frozenset([int, float, bool, str, type(None), Reference])


class LineCache(Generic[T]):
    """What recent lines were read as. Most lines of a large program repeat, and can share it."""

    CAPACITY = 4096
    """Enough for a compiler's common lines, in about a megabyte."""

    def __init__(self) -> None:
        self._meanings: dict[str, T] = {}
        self.get = self._meanings.get

    def add(self, line: str, meaning: T, values: Iterable[object] = ()) -> None:
        """Remember a line, unless one of its operands' `values` is an object of its own."""
        if _UNCHANGING.issuperset(map(type, values)):
            if len(self._meanings) == self.CAPACITY:
                self._meanings.clear()
            self._meanings[line] = meaning


def find_instruction(dialect: Dialect, source: Source, word: Word) -> Instruction:
    instruction = dialect.find(word)
    if instruction is None:
        raise source.error(f"unknown instruction '{word}'", word, near=dialect.instructions)
    return instruction


def check_operand_count(source: Source, words: Sequence[Word], count: int) -> None:
    """Refuse a line that has not exactly `count` words after its first."""
    if len(words) != count + 1:
        expected = {0: "no operands", 1: "1 operand"}.get(count, f"{count} operands")
        culprit = words[count + 1] if len(words) > count else words[0]
        has_sum = any(word in ("+", "-") for word in words[2:-1])
        remedy = "write an offset with no spaces: 'name+1'" * has_sum
        message = f"{words[0]} takes {expected}, not {len(words) - 1}"
        raise source.error(message, culprit, help=remedy)


def parse_operand(source: Source, operand: Operand[hints.Any], word: Word) -> object:
    try:
        return operand.parse(word)
    except ValueError as error:
        raise source.error(str(error), word) from None


def look_up(source: Source, names: Mapping[str, int], word: Word, kind: str = "label") -> int:
    if word not in names:
        raise source.error(f"unknown {kind} '{word}'", word, near=names)
    return names[word]


def is_statement(dialect: Dialect, words: Sequence[Word]) -> bool:
    """For a recogniser: are the words an instruction and its operands?"""
    instruction = dialect.find(words[0])
    if instruction is None:
        return False
    try:
        for operand, word in zip(instruction.operands, words[1:], strict=True):
            operand.parse(word)
    except ValueError:
        return False
    return True


def mostly(verdicts: Sequence[bool]) -> bool:
    """For a recogniser: are most of a file's lines or words right? A slip must not hide it."""
    return 2 * sum(verdicts) > len(verdicts)
