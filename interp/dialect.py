"""A dialect: one machine's instructions, state and file formats."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import FunctionType

from interp import hints
from interp.assembly.source import Source
from interp.code.operands import Operand
from interp.code.outline import Routine
from interp.hints import H
from interp.machine.banks import BankedMachine
from interp.machine.cells import I64, Cell, check_cell
from interp.machine.faults import Fault
from interp.machine.limits import DEFAULT_DEPTH, MAX_DEPTH, MAX_STACK
from interp.machine.state import Machine
from interp.machine.storage import Memory

Handler: hints.TypeAlias = Callable[..., None]
TextLoader: hints.TypeAlias = Callable[["Dialect", Source], "hints.Program"]
BinaryLoader: hints.TypeAlias = Callable[["Dialect", bytes, str], "hints.Program"]
Saver: hints.TypeAlias = Callable[["Dialect", list[Routine]], tuple[str, bytes]]
Setter: hints.TypeAlias = Callable[["Dialect", int], None]

ASSEMBLY = ".hasm"
"""The extension of the standard assembly text, which every dialect can load."""

_STAR_ARGS = 0x04


class Instruction:
    """A mnemonic, its operands, and the handler that is its whole meaning."""

    def __init__(
        self,
        mnemonic: str,
        operands: tuple[Operand[hints.Any], ...],
        handler: Handler,
        opcode: int | None = None,
        *,
        bits: str | None = None,
        aliases: Sequence[str] = (),
    ) -> None:
        self.mnemonic = mnemonic
        self.operands = operands
        self.handler = handler
        self.opcode = opcode
        self.bits = bits
        self.aliases = tuple(aliases)
        self.pattern: hints.Pattern | None = None
        if bits is not None:
            from interp.code import patterns

            self.pattern = patterns.Pattern(bits, len(operands))
            self.operands = tuple(
                operand.narrowed(width)
                for operand, width in zip(operands, self.pattern.widths, strict=True)
            )

    def __repr__(self) -> str:
        return f"<instruction {self.mnemonic}>"


class TextFormat:
    """A kind of text file. `recognise` says whether a file with another extension looks like it."""

    def __init__(self, load: TextLoader, recognise: Callable[[Source], bool] | None) -> None:
        self.load = load
        self.recognise = recognise


class BinaryFormat:
    """The same for a binary file."""

    def __init__(self, load: BinaryLoader, recognise: Callable[[bytes], bool] | None) -> None:
        self.load = load
        self.recognise = recognise


class Dialect:
    """A machine's definition. Add its instructions with the `instruction` decorator."""

    def __init__(
        self,
        name: str,
        *,
        cell: Cell[hints.Any] = I64,
        machine: type[Machine[hints.Any]] = Machine,
        stack_size: int | None = None,
        call_depth: int = DEFAULT_DEPTH,
        wording: Mapping[type[Fault], str] | None = None,
        encoding: hints.Encoding | None = None,
        summary: str = "",
        hexadecimal: bool = False,
    ) -> None:
        check_cell(cell)
        self.name = name
        self.cell = cell
        self.machine = machine
        self.stack_size = stack_size
        self.call_depth = call_depth
        self.wording = dict(wording or {})
        self.encoding = encoding
        self.summary = summary
        """One line for the list of dialects."""
        self.hexadecimal = hexadecimal
        self.memory_sizes: dict[str, int] = {}
        """Those that options have set, by the memory's name."""
        self.parent: Dialect | None = None
        self.settings: dict[str, int] | None = None
        """The options that made it from its parent, if `configure` did."""
        self.instructions: dict[str, Instruction] = {}
        self.opcodes: dict[int, Instruction] = {}
        self.decoder: hints.Decoder | None = None
        """The encoding's tables for these instructions, once it has needed them."""
        self.formats: dict[str, TextFormat | BinaryFormat] = {}
        """By extension. The first is for a file that no other claims."""
        self.catcher: tuple[tuple[type[Fault], ...], Handler] | None = None
        """What `on_fault` was given."""
        self.surrounded: dict[object, Handler] = {}
        """The handlers that `surround` has made, so that each is lifted once."""
        self.own_saver: Saver | None = None
        self.session: Callable[[Dialect, str | None], hints.Session] | None = None
        """Makes a REPL's session for an extension, if the default `Session` does not suit."""
        self._spellings: dict[str, str] = {}
        self._options: dict[str, tuple[int, int, Setter]] = {
            "stack_size": (1, MAX_STACK, lambda dialect, n: setattr(dialect, "stack_size", n)),
            "call_depth": (0, MAX_DEPTH, lambda dialect, n: setattr(dialect, "call_depth", n)),
        }
        if encoding is not None and encoding.extension:
            self.binary_format(encoding.extension)(_load_image)

    # Instructions.

    def instruction(
        self,
        mnemonic: str,
        *operands: Operand[hints.Any] | type[Operand[hints.Any]],
        opcode: int | None = None,
        bits: str | None = None,
        aliases: Sequence[str] = (),
    ) -> Callable[[H], H]:
        """Define an instruction. The handler takes the machine and then the operands' values.

        Its binary form is an `opcode` followed by the operands, or a pattern of `bits`. One that
        replaces another keeps that one's binary form and aliases, unless it is given its own.
        """
        if not isinstance(mnemonic, str):
            raise TypeError('an instruction needs a mnemonic, as in @dialect.instruction("add")')
        kinds = tuple(
            each() if isinstance(each, type) and issubclass(each, Operand) else each
            for each in operands
        )
        for kind in kinds:
            if not isinstance(kind, Operand):
                raise TypeError(f"expected a kind of operand such as Integer(U8), not {kind!r}")
        if old := self.instructions.get(mnemonic):
            aliases = aliases or old.aliases
            if opcode is None and bits is None:
                opcode, bits = old.opcode, old.bits
            elif self.parent is None:
                raise ValueError(f"{mnemonic} is already defined: give each form its own mnemonic")
        if opcode is not None and self.opcodes.get(opcode, old) is not old:
            raise ValueError(f"opcode {opcode} is already {self.opcodes[opcode].mnemonic}'s")

        def define(handler: H) -> H:
            _check_parameters(mnemonic, handler, len(kinds))
            new = Instruction(mnemonic, kinds, handler, opcode, bits=bits, aliases=aliases)
            self.instructions[mnemonic] = new
            self.decoder = None
            if old is not None and old.opcode is not None:
                del self.opcodes[old.opcode]
            if opcode is not None:
                self.opcodes[opcode] = new
            self._spellings.update({each.lower(): mnemonic for each in (mnemonic, *aliases)})
            return handler

        return define

    def find(self, word: str) -> Instruction | None:
        """The instruction with this mnemonic or alias, in any letter case."""
        exact = self.instructions.get(word)
        return exact or self.instructions.get(self._spellings.get(word.lower(), word))

    def on_fault(self, *kinds: type[Fault]) -> Callable[[H], H]:
        """Define how the guest itself deals with faults of these classes, in any instruction.

        `catch(vm, fault, address)` is a handler, and is given the instruction's address. Unless
        it jumps or raises, the run goes on with the next instruction.
        """
        if not (kinds and all(isinstance(it, type) and issubclass(it, Fault) for it in kinds)):
            raise TypeError("name the classes of Fault, as in @dialect.on_fault(BadAddress)")

        def define(catch: H) -> H:
            if self.catcher is not None and self.parent is None:
                raise ValueError("a dialect has one `on_fault`: give that all the classes")
            _check_parameters("on_fault", catch, 2)
            self.catcher, self.surrounded = (kinds, catch), {}
            return catch

        return define

    def surround(self, decoded: hints.Decoded, address: int) -> hints.Decoded:
        """For engines: an instruction as it is to be run, with `on_fault` and banks seen to."""
        if self.catcher is None and not issubclass(self.machine, BankedMachine):
            return decoded
        from interp.code.surroundings import surround

        return surround(self, decoded, address)

    # Numbers, as messages and tools show them.

    def show_number(self, number: int) -> str:
        return f"{number:#x}" if self.hexadecimal else f"{number:d}"

    def show_address(self, address: int) -> str:
        return f"{address:#06x}" if self.hexadecimal else f"{address:d}"

    # Files. A loader is given the dialect to load for, which may be one derived from this.

    def text_format(
        self, extension: str, *, recognise: Callable[[Source], bool] | None = None
    ) -> Callable[[TextLoader], TextLoader]:
        """Define how to load text: `load(dialect, source)` gives a Program or raises LoadError.

        `recognise` should accept a file with a slip in it, so that the slip can be reported.
        """

        def define(load: TextLoader) -> TextLoader:
            self.formats[extension.lower()] = TextFormat(load, recognise)
            return load

        return define

    def binary_format(
        self, extension: str, *, recognise: Callable[[bytes], bool] | None = None
    ) -> Callable[[BinaryLoader], BinaryLoader]:
        """Define how to load a binary file, with `load(dialect, data, name)`."""

        def define(load: BinaryLoader) -> BinaryLoader:
            self.formats[extension.lower()] = BinaryFormat(load, recognise)
            return load

        return define

    def saver(self, save: Saver) -> Saver:
        """Define `save(dialect, outline)`, for a dialect that lays out programs in its own way."""
        self.own_saver = save
        return save

    def save(self, outline: list[Routine]) -> tuple[str, bytes]:
        """The extension and contents of a file that holds the outline: by default, assembly.

        Raises ValueError if the format cannot hold it.
        """
        if self.own_saver is not None:
            return self.own_saver(self, outline)
        from interp.assembly.assembler import save_assembly

        return ASSEMBLY, save_assembly(self, outline).encode()

    # Variants.

    def derive(self, name: str, **settings: object) -> Dialect:
        """A copy in which to add or replace instructions. `settings` are the constructor's."""
        known = "cell", "machine", "stack_size", "call_depth", "wording", "encoding", "summary"
        if unknown := settings.keys() - {*known, "hexadecimal"}:
            raise TypeError(f"a dialect has no setting '{min(unknown)}'")
        derived = object.__new__(type(self))
        for attribute, value in {**vars(self), **settings, "name": name, "parent": self}.items():
            setattr(derived, attribute, dict(value) if isinstance(value, dict) else value)
        derived.decoder = derived.settings = None
        return derived

    def option(self, name: str, low: int, high: int) -> Callable[[Setter], Setter]:
        """Define an integer option: `set(dialect, value)` changes a fresh copy of the dialect."""

        def define(setter: Setter) -> Setter:
            self._options[name] = low, high, setter
            return setter

        return define

    @property
    def options(self) -> list[str]:
        """What `configure` takes. Every dialect has `stack_size` and `call_depth`."""
        return list(self._all_options())

    def _all_options(self) -> dict[str, tuple[int, int, Setter]]:
        def sizer(name: str) -> Setter:
            return lambda dialect, size: dialect.memory_sizes.update({name: size})

        options = dict(self._options)
        for name, memory in self.machine.declarations().items():
            if isinstance(memory, Memory) and memory.max_size is not None:
                options.setdefault(f"{name}_size", (1, memory.max_size, sizer(name)))
        return options

    def configure(self, **options: int) -> Dialect:
        """A copy with other options. Raises ValueError for a bad name or value."""
        configured, known = self.derive(self.name), self._all_options()
        for name, value in options.items():
            if name not in known:
                raise ValueError(f"{self.name} has no option '{name}'; it has {', '.join(known)}")
            low, high, setter = known[name]
            if type(value) is not int or not low <= value <= high:
                raise ValueError(f"{name} must be from {low} to {high}, not {value!r}")
            setter(configured, value)
        configured.settings = options
        return configured

    def __reduce__(self) -> tuple[hints.Any, ...]:
        from interp.references import reference_to

        return reference_to(self)

    def __copy__(self) -> Dialect:
        copy = self.derive(self.name)
        copy.parent, copy.settings = self.parent, self.settings
        return copy

    def __deepcopy__(self, memo: object) -> Dialect:
        return self

    def __repr__(self) -> str:
        return f"<dialect {self.name}>"


def _check_parameters(mnemonic: str, handler: Handler, operands: int) -> None:
    """Refuse a function that could never be called with the machine and its operands."""
    if not isinstance(handler, FunctionType):
        return
    code = handler.__code__
    least = code.co_argcount - len(handler.__defaults__ or ())
    if least > operands + 1 or (code.co_argcount <= operands and not code.co_flags & _STAR_ARGS):
        given = f"the machine and {operands} operand{'s' * (operands != 1)}"
        parameters = ", ".join(code.co_varnames[: code.co_argcount])
        raise TypeError(
            f"{mnemonic}'s handler is given {given}, but is {handler.__name__}({parameters})"
        )


def _load_image(dialect: Dialect, data: bytes, name: str) -> hints.Program:
    from interp.code.image import Image

    return Image.from_bytes(dialect, data, name)
