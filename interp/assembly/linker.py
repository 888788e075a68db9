"""From parsed assembly to a program: give each instruction an address, and each name its value."""

from __future__ import annotations

from itertools import chain, pairwise

from interp.assembly.expressions import evaluate, name_in
from interp.assembly.positions import LineTable, Pairs
from interp.code.image import Image
from interp.code.operands import (
    Address,
    Constant,
    Integer,
    MisalignedError,
    Pool,
    Pooled,
    Procedure,
    Real,
    RegisterNumber,
)
from interp.code.outline import Reference, Routine, Statement
from interp.code.program import Listing
from interp.code.segments import Segment
from interp.machine.banks import BankedMachine
from interp.machine.cells import Int
from interp.machine.faults import LoadError
from interp.machine.values import Function

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    from interp.assembly.source import Source
    from interp.assembly.words import Word
    from interp.code.encoding import Encoding
    from interp.code.operands import Operand
    from interp.code.program import Program
    from interp.dialect import Dialect, Instruction

_SAME_ANYWHERE = {Integer.encode, Pooled.encode, Real.encode, RegisterNumber.encode}
"""The ways to encode an operand that do not depend on its address."""


class Item:
    """An instruction and its operands or, with none, words of data. Equal lines may share one."""

    __slots__ = ("instruction", "linked", "values")

    def __init__(self, instruction: Instruction | None, values: tuple[object, ...]) -> None:
        self.instruction = instruction
        self.values = values
        self.linked: Any = None
        """What it became in the program, if it would become the same at any address."""


class Origin(Item):
    """`.org`: what follows is laid out from an address. Once it has been, that is `linked`."""

    __slots__ = ("address",)

    def __init__(self, address: object) -> None:
        super().__init__(None, ())
        self.address = address


class WideData(Item):
    """`.data16` and the like: each value is laid out as an operand of that size would be."""

    __slots__ = ("operand",)

    def __init__(self, operand: Integer, values: tuple[object, ...]) -> None:
        super().__init__(None, values)
        self.operand = operand


class Assembly:
    """It keeps no text. An error has the words of its line split again."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.items: list[Item] = []
        self.places = Pairs()
        """Each item's line, and the offset from which its words can be read."""
        self.labels: dict[str, int] = {}
        """The index of the item after each label or `.routine`, and once laid out its address."""
        self.arities: dict[str, int] = {}
        """Of the labels that begin routines."""
        self.numbers: dict[str, int] = {}
        """The names that `.define` gives."""
        self.entry: tuple[object, Word] | None = None

    def add(self, item: Item, line: int, at: int) -> None:
        self.items.append(item)
        self.places.append(line, at)

    def words(self, index: int, item: Item) -> Sequence[Word]:
        """An item's mnemonic and operands. A word of data stands for all of them."""
        words = self.source.assembly_words_at(self.places[index][1])
        return words if item.instruction else [words[0]] * (len(item.values) + 1)

    def take_items(self) -> Iterator[tuple[int, Item]]:
        """Each is let go in turn, so that the program can grow in its memory."""
        self.items.reverse()
        for index in range(len(self.items)):
            yield index, self.items.pop()


def link(dialect: Dialect, source: Source, assembly: Assembly) -> Program:
    """An Image if the dialect can encode it, else what its saver makes of it, else a Listing."""
    encoding = dialect.encoding
    instructions = {item.instruction for item in assembly.items}
    if None not in instructions and any(_has_no_binary_form(each) for each in instructions):
        encoding = None
    linker = _AssemblyLinker(dialect, assembly, encoding)
    if encoding is None and dialect.own_saver is not None:
        for index, item in enumerate(assembly.items):
            linker.values(index, item)
        return _through_saver(dialect, source, assembly)
    program = linker.listing() if encoding is None else linker.image(encoding)
    program.labels = assembly.labels
    program.functions = {name: program.labels[name] for name in [*assembly.arities, *linker.called]}
    program.set_lines(linker.lines)
    if assembly.entry is not None:
        value, word = assembly.entry
        entry = linker.resolve(None, value, lambda: word)
        assert isinstance(entry, int)
        program.entry = entry
    return program


def _has_no_binary_form(instruction: Instruction | None) -> bool:
    return instruction is not None and instruction.opcode is None and instruction.pattern is None


class _AssemblyLinker:
    def __init__(self, dialect: Dialect, assembly: Assembly, encoding: Encoding | None) -> None:
        self.dialect = dialect
        self.source = assembly.source
        self.assembly = assembly
        self.labels = assembly.labels
        self.mask = address_mask(dialect)
        self.lines = LineTable(0 if encoding is None else encoding.origin)
        if encoding is None:
            for line, _ in assembly.places:
                self.lines.add(1, line)
        else:
            self.lay_out(encoding)
        self.functions = {
            name: Function(name, arity, self.labels[name])
            for name, arity in assembly.arities.items()
        }
        self.called: dict[str, None] = {}

    def lay_out(self, encoding: Encoding) -> None:
        """Give each address its line and each label its address. Labels are in the items' order."""
        lengths: dict[Instruction, int] = {}
        labels = iter(self.labels.items())
        name, labelled = next(labels, ("", -1))
        address, placed = encoding.origin, dict[str, int]()
        has_origins = Origin in map(type, self.assembly.items)
        items = zip(self.assembly.items, self.assembly.places, strict=True)
        for index, (item, (line, _)) in enumerate(items):
            while labelled == index:
                self.labels[name] = address
                if has_origins:
                    placed[name] = address
                name, labelled = next(labels, ("", -1))
            if isinstance(item, Origin):
                address = item.linked = self.origin(
                    item, placed, self.assembly.words(index, item)[0]
                )
                self.lines.move(address)
                continue
            if item.instruction is None:
                length = len(item.values)
                if isinstance(item, WideData):
                    length *= encoding.width(item.operand.cell)
            elif not (length := lengths.get(item.instruction, 0)):
                try:
                    length = lengths[item.instruction] = encoding.length(item.instruction)
                except ValueError as error:
                    word = self.assembly.words(index, item)[0]
                    raise self.source.error(str(error), word) from None
            self.lines.add(length, line)
            address += length
        while labelled >= 0:
            self.labels[name] = address
            name, labelled = next(labels, ("", -1))

    def origin(self, item: Origin, placed: dict[str, int], word: Word) -> int:
        address = item.address
        if isinstance(address, Reference):
            address = evaluate(address.name, placed, self.assembly.numbers)
        if not isinstance(address, int) or address < 0:
            remedy = "give a number, or a label that comes before it"
            raise self.source.error(f"'{word}' is not a known address", word, help=remedy)
        return address

    def number(self, operand: Operand[Any] | None, text: str, word: Callable[[], Word]) -> int:
        """What a label stands for, perhaps with an offset or as one of its bytes."""
        value = self.labels.get(text)
        if value is None and (value := evaluate(text, self.labels, self.assembly.numbers)) is None:
            kind = "routine" if isinstance(operand, Procedure) else "label"
            near = [*self.labels, *self.assembly.numbers]
            message = f"unknown {kind} '{name_in(text)}'"
            if name_in(text).partition("+")[0] in near:
                raise self.source.error(message, word(), help="a label takes one number: 'name+1'")
            from interp.assembly.habits import remedy_for_operand

            remedy = remedy_for_operand(operand, text)
            raise self.source.error(message, word(), help=remedy, near=near)
        if isinstance(operand, Procedure) and text in self.labels:
            self.called[text] = None
        is_label = isinstance(operand, Integer) and name_in(text) in self.labels
        return value & self.mask if is_label and value >= 0 else value

    def resolve(
        self, operand: Operand[Any] | None, value: object, word: Callable[[], Word]
    ) -> object:
        if isinstance(value, Reference) and not isinstance(operand, Constant):
            value = self.number(operand, value.name, word)
        elif isinstance(value, Reference):
            if value.name not in self.functions:
                message = f"unknown routine '{value.name}'"
                raise self.source.error(message, word(), near=self.functions)
            value = self.functions[value.name]
        if isinstance(operand, Integer) and isinstance(value, int):
            if not operand.low <= value <= operand.high:
                address = self.dialect.show_number(value)
                message = f"the address of '{word()}', {address}, is out of range"
                raise self.source.error(message, word())
            return value
        if isinstance(operand, Constant):
            try:
                fitted = self.dialect.cell.fit(value)
            except TypeError as error:
                raise self.source.error(str(error), word()) from None
            if type(value) is int and fitted != value:
                raise self.source.error(f"'{word()}' is out of range", word())
            return fitted
        return value

    def values(self, index: int, item: Item) -> list[object]:
        values: list[object] = []

        def word() -> Word:
            return self.assembly.words(index, item)[1 + len(values)]

        of_data = item.operand if isinstance(item, WideData) else None
        for value in item.values:
            operand = item.instruction.operands[len(values)] if item.instruction else of_data
            values.append(self.resolve(operand, value, word))
        return values

    def listing(self) -> Listing:
        code: list[tuple[str, *tuple[object, ...]]] = []
        for index, item in self.assembly.take_items():
            if item.linked is None:
                assert item.instruction is not None
                item.linked = item.instruction.mnemonic, *self.values(index, item)
            code.append(item.linked)
        return Listing(self.dialect, code, self.source.name)

    def image(self, encoding: Encoding) -> Image:
        pool = Pool()
        row = bytearray if (encoding.word.min, encoding.word.max) == (0, 0xFF) else list[int]
        start, words = encoding.origin, row()
        segments, entry = [Segment(start, words)], None
        directives: dict[Segment, Word] = {}
        movable = {None, *filter(_is_same_anywhere, self.dialect.instructions.values())}
        for index, item in self.assembly.take_items():
            encoded = item.linked
            if isinstance(item, Origin):
                start, words = encoded, row()
                segments.append(Segment(start, words, code=False))
                directives[segments[-1]] = self.assembly.words(index, item)[0]
                continue
            if item.instruction is not None:
                segments[-1].code, entry = True, start if entry is None else entry
            if encoded is None:
                encoded = self.encode(index, item, encoding, start + len(words), pool)
                if item.instruction in movable:
                    item.linked = encoded
            words.extend(encoded)
        filled = sorted((it for it in segments if it.words), key=lambda it: it.address)
        for lower, upper in pairwise(filled):
            if upper.address < lower.stop:
                message = f"the words at {self.dialect.show_address(upper.address)} overlap others"
                raise self.source.error(message, directives.get(upper) or directives[lower])
        first, *rest = segments
        name, constants = self.source.name, pool.values
        return Image(
            self.dialect, first.words, name, constants=constants, entry=entry, segments=rest
        )

    def encode(
        self, index: int, item: Item, encoding: Encoding, address: int, pool: Pool
    ) -> list[int]:
        values: list[Any] = self.values(index, item)
        if isinstance(item, WideData):
            count = encoding.width(item.operand.cell)
            return [word for each in values for word in encoding.split(each, count)]
        try:
            if item.instruction is None:
                return [_data_word(each, encoding) for each in values]
            return encode_at(self.dialect, encoding, item.instruction, values, address, pool)
        except ValueError as error:
            words = self.assembly.words(index, item)
            length = words[-1].at + len(words[-1]) - words[0].at
            raise self.source.error(str(error), words[0].at, length) from None


def address_mask(dialect: Dialect) -> int:
    """The bits of a full address that the guest's own code holds."""
    machine = dialect.machine
    return (1 << machine.address_bits) - 1 if issubclass(machine, BankedMachine) else -1


def encode_at(
    dialect: Dialect,
    encoding: Encoding,
    instruction: Instruction,
    values: Sequence[Any],
    address: int,
    pool: Pool,
) -> list[int]:
    """An instruction's words, which say nothing of its bank or its targets'."""
    if (mask := address_mask(dialect)) != -1:
        pairs = zip(instruction.operands, values, strict=True)
        values = [value & mask if isinstance(kind, Address) else value for kind, value in pairs]
    try:
        return encoding.encode(instruction, values, address & mask, pool)
    except MisalignedError as error:
        raise ValueError(error.describe(dialect.show_address)) from None


def _is_same_anywhere(instruction: Instruction) -> bool:
    return all(type(operand).encode in _SAME_ANYWHERE for operand in instruction.operands)


def _data_word(value: object, encoding: Encoding) -> int:
    assert isinstance(value, int)
    if not Int(encoding.word.bits).min <= value <= encoding.word.mask:
        raise ValueError(f"{value} does not fit in a word")
    return encoding.word(value)


def _through_saver(dialect: Dialect, source: Source, assembly: Assembly) -> Program:
    """Only the dialect knows how its programs are laid out, so have it save an outline."""
    from interp.loading import load

    for index, item in enumerate(assembly.items):
        operands = item.instruction.operands if item.instruction else ()
        for position, (operand, value) in enumerate(zip(operands, item.values, strict=False), 1):
            if isinstance(operand, Address) and not isinstance(value, Reference):
                word = assembly.words(index, item)[position]
                raise source.error(f"{dialect.name} needs a name here, not an address", word)
            if isinstance(operand, Address) and getattr(value, "name", "") not in assembly.labels:
                word = assembly.words(index, item)[position]
                raise source.error(f"{dialect.name} needs a plain label here", word)
            if isinstance(operand, Integer) and isinstance(value, Reference):
                word = assembly.words(index, item)[position]
                raise source.error(f"expected an integer, found '{word}'", word)
    try:
        extension, data = dialect.save(_outline(source, assembly))
        program = load(data, dialect, name="<assembled>" + extension)
    except (ValueError, LoadError) as error:
        message = error.message if isinstance(error, LoadError) else str(error)
        raise LoadError(message, source.name) from None
    program.lines = {}  # they are lines of the saved file, which nobody sees
    return program


def _outline(source: Source, assembly: Assembly) -> list[Routine]:
    labels = iter(assembly.labels.items())
    name, labelled = next(labels, ("", -1))
    routines = [Routine("<main>", [])]
    for index, item in chain(assembly.take_items(), [(len(assembly.items), None)]):
        while labelled == index:
            if name in assembly.arities:
                routines.append(Routine(name, [], assembly.arities[name]))
            else:
                routines[-1].body.append(name)
            name, labelled = next(labels, ("", -1))
        if item is not None and item.instruction is not None:
            routines[-1].body.append(Statement(item.instruction, *item.values))
    if len(routines) > 1 and not routines[0].body:
        del routines[0]
    if assembly.entry is not None:
        entry, word = assembly.entry
        if not (isinstance(entry, Reference) and entry.name in assembly.arities):
            raise source.error("this dialect's entry point must be a .routine", word)
        routines.sort(key=lambda routine: routine.name != entry.name)
    return routines
