"""An instruction's binary form, worked out once: which of its bits are fixed, and which fields."""

from __future__ import annotations

from interp.code.operands import Integer, RegisterNumber, Site
from interp.code.program import Decoded, trap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, TypeAlias

    from interp.code.encoding import Encoding
    from interp.code.operands import Operand, Pool
    from interp.code.patterns import Run
    from interp.dialect import Instruction

    WordRun: TypeAlias = tuple[int, int, int, int]


class Layout:
    """Where one instruction's operands lie in its words, for code that patches them."""

    def __init__(self, length: int, fields: list[list[WordRun]], decisive: list[int]) -> None:
        self.length = length
        self.fields = fields
        """For each operand, runs of `(word_offset, shift_in_word, bit_count, shift_in_field)`.
        Together they are its field, unsigned."""
        self.decisive = decisive
        """For each word, the bits that choose the instruction. While they stay as they are, the
        words decode to the same one, or to a trap for a field that has no value."""


class Form:
    """Its *code* is the instruction's words joined into one number, in the encoding's order."""

    def __init__(
        self,
        encoding: Encoding,
        instruction: Instruction,
        length: int,
        mask: int,
        fixed: int,
        runs: Sequence[Sequence[Run]],
    ) -> None:
        self.instruction = instruction
        self.length = length
        self.mask = mask
        self.fixed = fixed
        self.runs = runs
        self.word = encoding.word
        self.places = tuple(enumerate(encoding.shifts(length)))
        """Each word's offset, and its shift in the code."""
        self._readers = tuple(map(_reader, instruction.operands, runs))

    @classmethod
    def of_opcode(cls, encoding: Encoding, instruction: Instruction, opcode: int) -> Form:
        widths = [encoding.width(operand.cell) for operand in instruction.operands]
        shifts = encoding.shifts(1 + sum(widths))
        runs, at = [], 1
        for operand, width in zip(instruction.operands, widths, strict=True):
            runs.append([(min(shifts[at : at + width]), operand.cell.bits, 0)])
            at += width
        mask = encoding.word.mask
        return cls(encoding, instruction, at, mask << shifts[0], (opcode & mask) << shifts[0], runs)

    def decode(self, code: int, address: int, pool: Pool) -> Decoded:
        next = address + self.length
        values = []
        for shift, mask, other_runs, sign, decode in self._readers:
            field = code >> shift & mask
            if other_runs:
                for shift, mask, shift_in_field in other_runs:
                    field |= (code >> shift & mask) << shift_in_field
            if sign:
                field = (field ^ sign) - sign
            if decode is not None:
                try:
                    field = decode(field, Site(address, next, pool))
                except ValueError as error:
                    return trap(str(error), next)
            values.append(field)
        return Decoded(self.instruction, tuple(values), next)

    def fields(self, code: int) -> list[int]:
        """Unsigned."""
        return [
            sum((code >> shift & (1 << count) - 1) << to for shift, count, to in runs)
            for runs in self.runs
        ]

    def layout(self, rivals: Sequence[Form]) -> Layout:
        """`rivals` are the forms that are tried before this one, none of which is longer."""
        decisive = self._split(self.mask)
        own = list(zip(decisive, self._split(self.fixed), strict=True))
        for rival in rivals:
            masks = rival._split(rival.mask)
            words = zip(own, masks, rival._split(rival.fixed), strict=False)
            if not any((fixed ^ theirs) & mask & also for (mask, fixed), also, theirs in words):
                for offset, mask in enumerate(masks):
                    decisive[offset] |= mask
        fields = [[part for run in runs for part in self._by_word(run)] for runs in self.runs]
        return Layout(self.length, fields, decisive)

    def _split(self, code: int) -> list[int]:
        return [code >> shift & self.word.mask for _, shift in self.places]

    def _by_word(self, run: Run) -> list[WordRun]:
        start, count, shift_in_field = run
        parts = []
        for offset, shift in self.places:
            low, high = max(start, shift), min(start + count, shift + self.word.bits)
            if low < high:
                parts.append((offset, low - shift, high - low, shift_in_field + low - start))
        return parts


def _reader(
    operand: Operand[Any], runs: Sequence[Run]
) -> tuple[int, int, tuple[tuple[int, int, int], ...], int, Any]:
    """The shift and mask of the run at a field's bit 0, its other runs, its sign bit, and what
    turns it into a value unless it is one already. Most fields need only the first two."""
    masked = [(shift, (1 << count) - 1, to) for shift, count, to in runs]
    shift, mask, _ = masked.pop(0) if masked[0][2] == 0 else (0, 0, 0)
    decode = None if _is_its_field(operand) else operand.decode
    return shift, mask, tuple(masked), -operand.cell.min, decode


def _is_its_field(operand: Operand[Any]) -> bool:
    decode = getattr(operand.decode, "__func__", None)
    if isinstance(operand, Integer) and decode is Integer.decode:
        return operand.low <= operand.cell.min and operand.cell.max <= operand.high
    return decode is RegisterNumber.decode
