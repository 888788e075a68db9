"""How a dialect's instructions lie in a row of words."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from interp import hints
from interp.code.decoder import Decoder
from interp.code.operands import Address, Operand, Pool, Pooled, Site
from interp.code.program import Decoded, trap
from interp.dialect import Dialect, Instruction
from interp.machine.cells import U8, Int

Hook: hints.TypeAlias = Callable[[Sequence[int], int], tuple[int, str, *tuple[object, ...]] | None]


class Encoding:
    """Code is a row of words of type `word`, and an address is an index into it.

    An instruction with an `opcode` is that word and then its operands, each in as many words as
    its cell needs. One with `bits` is as many words as its pattern. Whatever takes several words,
    or several bytes of a file, is in the given `order`.

    A program's first word is at address `origin`. With an `extension`, a file of the words alone
    can be loaded. `decode(words, address)` is asked first, for what cannot be declared: it gives
    `(length, mnemonic, *operands)`, or None to leave the address to the declarations.
    """

    def __init__(
        self,
        word: Int = U8,
        order: hints.Literal["little", "big"] = "little",
        *,
        origin: int = 0,
        extension: str = "",
        decode: Hook | None = None,
    ) -> None:
        if order not in ("little", "big"):
            raise ValueError(f"order is 'little' or 'big', not {order!r}")
        self.word = word
        self.order: hints.Literal["little", "big"] = order
        self.origin = origin
        self.extension = extension
        self.custom_decode = decode

    def length(self, instruction: Instruction) -> int:
        """How many words an instruction takes."""
        if instruction.pattern is not None:
            if instruction.pattern.bits % self.word.bits:
                raise ValueError(
                    f"{instruction.mnemonic}'s pattern has {instruction.pattern.bits} bits, "
                    f"which is not a whole number of {self.word.bits}-bit words"
                )
            return instruction.pattern.bits // self.word.bits
        if instruction.opcode is None:
            raise ValueError(f"{instruction.mnemonic} has no opcode or bits to be encoded by")
        return 1 + sum([self.width(operand.cell) for operand in instruction.operands])

    def encode(
        self, instruction: Instruction, values: Sequence[object], address: int, pool: Pool
    ) -> list[int]:
        """An instruction's words. Raises ValueError if an operand does not fit."""
        length = self.length(instruction)
        site = Site(address, address + length, pool)
        pairs = zip(instruction.operands, values, strict=True)
        fields = [(encode_field(operand, value, site), operand.cell) for operand, value in pairs]
        if instruction.pattern is not None:
            code = instruction.pattern.pack([field & cell.mask for field, cell in fields])
            return self.split(code, length)
        words = self.split(instruction.opcode or 0, 1)
        for field, cell in fields:
            words += self.split(field, self.width(cell))
        return words

    def decode(self, dialect: Dialect, words: Sequence[int], address: int, pool: Pool) -> Decoded:
        """The instruction at an address within the words. Bad code decodes to a trap."""
        try:
            if self.custom_decode and (found := self.custom_decode(words, address)):
                length, mnemonic, *operands = found
                return Decoded(dialect.instructions[mnemonic], tuple(operands), address + length)
        except IndexError:
            return trap("the code ends in the middle of an instruction", len(words))
        except ValueError as error:
            return trap(str(error), address + 1)

        decoder = dialect.decoder
        if decoder is None or decoder.encoding is not self:
            decoder = self._new_decoder(dialect)
        form, code = decoder.match(words, address)
        return form if isinstance(form, Decoded) else form.decode(code, address, pool)

    def layout(
        self, dialect: Dialect, words: Sequence[int], address: int, pool: Pool | None = None
    ) -> hints.Layout | None:
        """Where the fields of the instruction at an address lie. Callers share the answer.

        It is None for a trap, and for any address if there is a `decode` function. Without the
        `pool`, every constant is taken to exist.
        """
        if self.custom_decode or not 0 <= address < len(words):
            return None
        decoder = dialect.decoder
        if decoder is None or decoder.encoding is not self:
            decoder = self._new_decoder(dialect)
        return decoder.layout(words, address, pool)

    def _new_decoder(self, dialect: Dialect) -> Decoder:
        dialect.decoder = decoder = Decoder(self, dialect)
        return decoder

    def width(self, cell: Int) -> int:
        """How many words a field takes after an opcode."""
        return -(-cell.bits // self.word.bits)

    def shifts(self, count: int) -> range:
        """Where each of `count` words lies in the number that they make together."""
        shifts = range(0, count * self.word.bits, self.word.bits)
        return shifts if self.order == "little" else shifts[::-1]

    def split(self, value: int, count: int) -> list[int]:
        """The `count` words that make a number together, in order."""
        low, mask = self.word.min, self.word.mask
        return [((value >> shift) - low & mask) + low for shift in self.shifts(count)]


def encode_field(operand: Operand[hints.Any], value: object, site: Site) -> int:
    """An operand's field. Raises ValueError if it does not fit."""
    field = operand.encode(value, site)
    cell = operand.cell
    if cell.min <= field <= cell.max:
        return field
    if isinstance(operand, Pooled):
        raise ValueError(f"too many constants: this instruction can reach {cell.max + 1:,}")
    subject = "the target" if isinstance(operand, Address) else operand.show(value)
    raise ValueError(f"{subject} is out of range: {field} is not from {cell.min} to {cell.max}")


def decode_fields(instruction: Instruction, fields: Sequence[int], site: Site) -> Decoded:
    """An instruction with the values of these fields, or a trap if one of them has none."""
    values = []
    try:
        for operand, field in zip(instruction.operands, fields, strict=True):
            values.append(operand.decode(operand.cell.fit(field), site))
    except ValueError as error:
        return trap(str(error), site.next)
    return Decoded(instruction, tuple(values), site.next)
