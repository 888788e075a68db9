"""From parsed assembly to a program: give each instruction an address, and each name its value."""

from __future__ import annotations

from interp.code.image import Image
from interp.code.operands import Address, Constant, Integer, Pool, Procedure
from interp.code.outline import Reference, Routine, Statement
from interp.code.program import Listing
from interp.machine.faults import LoadError
from interp.machine.values import Function

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp.assembly.source import Source, Word
    from interp.code.encoding import Encoding
    from interp.code.operands import Operand
    from interp.code.program import Program
    from interp.dialect import Dialect, Instruction


class Item:
    """A line's instruction and operands or, with no instruction, its words of data."""

    def __init__(
        self, instruction: Instruction | None, values: list[object], words: list[Word], line: int
    ) -> None:
        self.instruction = instruction
        self.values = values
        self.words = words
        self.line = line


class Assembly:
    def __init__(self) -> None:
        self.items: list[Item] = []
        self.labels: dict[str, int] = {}
        """The index of the item after each label or `.routine`."""
        self.arities: dict[str, int] = {}
        """Of the labels that begin routines."""
        self.entry: tuple[object, Word] | None = None


def link(dialect: Dialect, source: Source, assembly: Assembly) -> Program:
    """An Image if the dialect can encode it, else what its saver makes of it, else a Listing."""
    encoding = dialect.encoding
    instructions = [item.instruction for item in assembly.items]
    if None not in instructions and any(_has_no_binary_form(each) for each in instructions):
        encoding = None
    linker = _Linker(dialect, source, assembly, encoding)
    program = linker.listing() if encoding is None else linker.image(encoding)
    if encoding is None and dialect.own_saver is not None:
        return _through_saver(dialect, source, assembly)
    program.labels = linker.labels
    program.functions = {name: linker.labels[name] for name in [*assembly.arities, *linker.called]}
    for item, start, stop in zip(assembly.items, linker.starts, linker.starts[1:], strict=False):
        program.lines.update(dict.fromkeys(range(start, stop), item.line))
    if assembly.entry is not None:
        entry = linker.resolve(None, *assembly.entry)
        assert isinstance(entry, int)
        program.entry = entry
    return program


def _has_no_binary_form(instruction: Instruction | None) -> bool:
    return instruction is not None and instruction.opcode is None and instruction.pattern is None


class _Linker:
    def __init__(
        self, dialect: Dialect, source: Source, assembly: Assembly, encoding: Encoding | None
    ) -> None:
        self.dialect = dialect
        self.source = source
        self.items = assembly.items
        self.starts = [0 if encoding is None else encoding.origin]
        for item in self.items:
            self.starts.append(self.starts[-1] + self.length(item, encoding))
        self.labels = {name: self.starts[index] for name, index in assembly.labels.items()}
        self.functions = {
            name: Function(name, arity, self.labels[name])
            for name, arity in assembly.arities.items()
        }
        self.called: dict[str, None] = {}

    def length(self, item: Item, encoding: Encoding | None) -> int:
        if item.instruction is None:
            return len(item.values)
        try:
            return 1 if encoding is None else encoding.length(item.instruction)
        except ValueError as error:
            raise self.source.error(str(error), item.words[0]) from None

    def resolve(self, operand: Operand[Any] | None, value: object, word: Word) -> object:
        if isinstance(value, Reference):
            names = self.functions if isinstance(operand, Constant) else self.labels
            if value.name not in names:
                kind = "routine" if isinstance(operand, (Constant, Procedure)) else "label"
                raise self.source.error(f"unknown {kind} '{value.name}'", word, near=names)
            if isinstance(operand, Procedure):
                self.called[value.name] = None
            value = names[value.name]
        if isinstance(operand, Integer) and isinstance(value, int):
            if not operand.low <= value <= operand.high:
                raise self.source.error(f"the address of '{word}', {value}, is out of range", word)
            return value
        if isinstance(operand, Constant):
            try:
                fitted = self.dialect.cell.fit(value)
            except TypeError as error:
                raise self.source.error(str(error), word) from None
            if type(value) is int and fitted != value:
                raise self.source.error(f"'{word}' is out of range", word)
            return fitted
        return value

    def values(self, item: Item) -> list[object]:
        operands = item.instruction.operands if item.instruction else [None] * len(item.values)
        return list(map(self.resolve, operands, item.values, item.words[1:]))

    def listing(self) -> Listing:
        code: list[tuple[str, *tuple[object, ...]]] = []
        for item in self.items:
            assert item.instruction is not None
            code.append((item.instruction.mnemonic, *self.values(item)))
        return Listing(self.dialect, code, self.source.name)

    def image(self, encoding: Encoding) -> Image:
        pool = Pool()
        words: list[int] = []
        for item, address in zip(self.items, self.starts, strict=False):
            values = self.values(item)
            try:
                if item.instruction is None:
                    words += [_data_word(each, encoding) for each in values]
                else:
                    words += encoding.encode(item.instruction, values, address, pool)
            except ValueError as error:
                first, last = item.words[0], item.words[-1]
                length = last.at + len(last) - first.at
                raise self.source.error(str(error), first.at, length) from None
        return Image(self.dialect, words, self.source.name, constants=pool.values)


def _data_word(value: object, encoding: Encoding) -> int:
    assert isinstance(value, int)
    if value > encoding.word.mask:
        raise ValueError(f"{value} does not fit in a word")
    return value


def _through_saver(dialect: Dialect, source: Source, assembly: Assembly) -> Program:
    """Only the dialect knows how its programs are laid out, so have it save an outline."""
    from interp.loading import load

    for item in assembly.items:
        operands = item.instruction.operands if item.instruction else ()
        for operand, value, word in zip(operands, item.values, item.words[1:], strict=False):
            if isinstance(operand, Address) and not isinstance(value, Reference):
                raise source.error(f"{dialect.name} needs a name here, not an address", word)
            if isinstance(operand, Integer) and isinstance(value, Reference):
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
    labels: dict[int, list[str]] = {}
    for name, index in assembly.labels.items():
        labels.setdefault(index, []).append(name)
    routines = [Routine("<main>", [])]
    for index, item in enumerate([*assembly.items, None]):
        for name in labels.get(index, ()):
            if name in assembly.arities:
                routines.append(Routine(name, [], assembly.arities[name]))
            else:
                routines[-1].body.append(name)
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
