"""A loaded program: something that can say which instruction is at an address."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence

from interp import hints
from interp.assembly.positions import LineTable
from interp.assembly.source import Source, printable
from interp.assembly.words import Word
from interp.cached import cached_property
from interp.code.operands import Address, Integer, Operand, Procedure, spell
from interp.code.outline import Reference
from interp.dialect import Dialect, Instruction
from interp.machine.banks import BankedMachine
from interp.machine.faults import BadInstruction, LoadError, Stop
from interp.machine.state import Machine

_FEW_LINES = 1 << 14
"""A dict of this many addresses takes a megabyte, and a handler that reads it can be compiled."""


class Decoded:
    """An instruction with its operands' values, and the address just past it."""

    __slots__ = ("handler", "instruction", "next", "operands")

    def __init__(self, instruction: Instruction, operands: tuple[object, ...], next: int) -> None:
        self.instruction = instruction
        self.handler = instruction.handler
        self.operands = operands
        self.next = next


def _end(vm: Machine[hints.Any]) -> None:
    vm.halt()


def _trap(vm: Machine[hints.Any], message: str) -> None:
    raise BadInstruction(message)


END = Instruction("<end>", (), _end)
"""What lies past the end of the code. It is not a step."""
TRAP = Instruction("<fault>", (), _trap)
"""What bad code decodes to, so that it does no harm until it is reached."""


def end(address: int) -> Decoded:
    """Decode an address as the normal end of the program."""
    return Decoded(END, (), address)


def trap(message: str, next: int) -> Decoded:
    """Decode an address as a fault."""
    return Decoded(TRAP, (message,), next)


class Program:
    """Code for one dialect. It does not change as it runs, so machines can share it.

    A subclass must define `decode`, and `addresses` for the tools that list code.
    """

    def __init__(self, dialect: Dialect, name: str = "<program>") -> None:
        self.dialect = dialect
        self.name = name
        self.entry = 0
        self.labels: dict[str, int] = {}
        """Guest names for addresses, functions among them."""
        self.functions: dict[str, int] = {}
        """The labels that are known to be the entries of functions."""
        self.source: Source | None = None
        """The text that it was loaded from, if any."""
        self.lines = {}
        self._line_table: LineTable | None = None
        self.warnings: list[str] = []
        self._unstarted: Machine[hints.Any] | None = None
        self._names: dict[int, str] | None = None

    @cached_property
    def lines(self) -> dict[int, int]:
        """The source line of each address, those of operands included."""
        return self._line_table.as_dict() if self._line_table else {}

    def set_lines(self, table: LineTable) -> None:
        """Take `lines` from a table. A large one becomes a dict only if that is asked for."""
        if len(table) <= _FEW_LINES:
            self.lines = table.as_dict()
        else:
            self._line_table = table
            vars(self).pop("lines", None)

    def _known_lines(self) -> dict[int, int] | LineTable:
        if self._line_table is None or "lines" in vars(self):
            return self.lines
        return self._line_table

    def start(self, vm: Machine[hints.Any]) -> None:
        """Put a new machine into the state in which the program begins."""

    def decode(self, vm: Machine[hints.Any], address: int) -> Decoded:
        """The instruction at an address, which may be any integer. Never raises."""
        raise NotImplementedError

    def enter(self, vm: Machine[hints.Any], name: str, arguments: Sequence[object]) -> None:
        """Begin a call from Python, as guest code would. Raises KeyError for an unknown name.

        By default the arguments are pushed, and the dialect's call instruction is run: the first
        whose operands are a Procedure and perhaps the number of arguments.
        """
        entry = self.functions[name] if name in self.functions else self.labels[name]
        if isinstance(vm, BankedMachine) and vm.locate(entry) != entry:
            bank = entry >> vm.address_bits
            raise ValueError(f"{name} is in bank {bank}, which is not shown: switch to it first")
        for argument in arguments:
            vm.push(argument)
        if (call := self._call_instruction) is None:
            vm.call(entry, len(arguments))
        else:
            call.handler(vm, *[entry, len(arguments)][: len(call.operands)])

    @cached_property
    def _call_instruction(self) -> Instruction | None:
        for instruction in self.dialect.instructions.values():
            kinds = instruction.operands
            if 1 <= len(kinds) <= 2 and isinstance(kinds[0], Procedure):
                return instruction
        return None

    def __reduce__(self) -> tuple[object, ...]:
        """The dialect comes first, since the class may be in a file that it has to import."""
        state = vars(self) | {"_unstarted": None}
        state.pop("_call_instruction", None)
        shared = [
            key for key, it in state.items() if it is not None and it is self.dialect.encoding
        ]
        own = {key: it for key, it in state.items() if key not in shared}
        return _blank, (self.dialect, type(self), shared), own

    def __deepcopy__(self, memo: object) -> Program:
        """It never changes, and a copy of a machine's values must go on sharing its functions."""
        return self

    def nothing_at(self, address: int) -> Decoded:
        return trap(f"no instruction at address {self.dialect.show_address(address)}", address + 1)

    # For tools.

    def addresses(self) -> Iterable[int]:
        """The address of each instruction, in order."""
        raise NotImplementedError

    def at(self, address: int) -> Decoded:
        """The instruction at an address as the program begins, for a tool that has no machine."""
        if self._unstarted is None:
            from io import BytesIO

            from interp.machine.console import Console

            self._unstarted = self.dialect.machine(self, None, Console(BytesIO(), BytesIO()))
        return self.decode(self._unstarted, address)

    def names(self) -> dict[int, str]:
        """One name for each address that has any, a function's for preference."""
        if self._names is None:
            named = [*self.functions.items(), *self.labels.items()]
            self._names = {address: name for name, address in reversed(named)}
        return self._names

    def show(self, address: int, vm: Machine[hints.Any] | None = None) -> str:
        """One instruction as text. Given a machine, it is the one now in that machine's memory."""
        decoded = self.at(address) if vm is None else self.decode(vm, address)
        return show_instruction(decoded, self.names(), self.dialect)

    def disassemble(self) -> str:
        """Text that assembles back to this program: by default, the standard assembly."""
        from interp.assembly.disassembler import disassemble

        return disassemble(self)

    def to_bytes(self) -> bytes:
        """The binary file. Raises LoadError if the dialect has none."""
        raise LoadError(f"{self.dialect.name} programs have no binary form", self.name)

    def line(self, address: int) -> int | None:
        """The source line of the instruction that an address lies in."""
        return self._known_lines().get(address)

    def address_of_line(self, line: int) -> int | None:
        """The first instruction on a source line, or else on the nearest line after it."""
        found = ((self.line(address) or 0, address) for address in self.addresses())
        return min((each for each in found if each[0] >= line), default=(0, None))[1]

    def locate(self, address: int) -> str:
        """A short name for an address, such as `fib.tiny:12`."""
        line = self.line(address)
        place = f"@{self.dialect.show_address(address)}" if line is None else f":{line}"
        return printable(self.name) + place

    def address_before(self, after: int) -> int:
        """An address in the instruction that ends just before `after`: its first, if known."""
        return after - 1

    def function_at(self, address: int) -> str | None:
        """The name of the last function that starts at or before an address."""
        before = ((entry, name) for name, entry in self.functions.items() if entry <= address)
        return max(before, default=(0, None))[1]

    def local_names(self, address: int) -> dict[str, int]:
        """The variables that are in scope at an instruction, with their slots above the base."""
        return {}

    def backtrace(self, trace: Sequence[int]) -> list[str]:
        """The folded lines for a machine's `trace`."""
        from interp.machine.traces import fold_trace

        def frame(after: int, name: str = "") -> str:
            name = name or self.function_at(after - 1) or "<function>"
            return f"\tat {printable(name)} ({self.locate(self.address_before(after))})"

        return [*fold_trace(trace[:-1], frame), *(frame(after, "<main>") for after in trace[-1:])]

    def report(self, stop: Stop) -> str:
        """The message for a run that ended early, with the guest's call stack."""
        heading = f"error: {printable(str(stop))}"
        if not stop.trace:
            return heading
        address = self.address_before(stop.trace[0])
        lines = [f"{self.locate(address)}: {heading}"]
        if self.source is not None and (line := self.line(address)) is not None:
            lines.append("    " + self.source.excerpt(line))
        return "\n".join(lines + self.backtrace(stop.trace))


def _blank(dialect: Dialect, kind: type[Program], with_encoding: Iterable[str]) -> Program:
    program = object.__new__(kind)
    vars(program).update(dict.fromkeys(with_encoding, dialect.encoding))
    return program


def show_instruction(
    decoded: Decoded, names: Mapping[int, str], dialect: Dialect | None = None
) -> str:
    """An instruction as text, with names for the addresses that have them.

    Its numbers are as the `dialect` shows them, unless their kind has a spelling of its own.
    """
    if decoded.instruction is TRAP:
        return printable(f"<fault: {decoded.operands[0]}>")
    words = [decoded.instruction.mnemonic]
    for operand, value in zip(decoded.instruction.operands, decoded.operands, strict=False):
        if isinstance(operand, Address) and isinstance(value, int) and value in names:
            value = Reference(names[value])
        if dialect and type(value) is int and type(operand).show is Operand.show:
            show = dialect.show_address if isinstance(operand, Address) else dialect.show_number
            words.append(show(value) if isinstance(operand, (Address, Integer)) else str(value))
        else:
            words.append(spell(operand, value))
    return " ".join(words)


def name_targets(
    code: Iterable[Decoded],
    places: Container[int],
    known: dict[int, str],
    show: Callable[[int], str] = str,
) -> dict[int, str]:
    """Names for the `places` that have a known one, or that the code jumps to or calls."""
    names = {address: name for address, name in known.items() if address in places}
    taken = set(known.values())
    for decoded in code:
        for operand, target in zip(decoded.instruction.operands, decoded.operands, strict=False):
            if not (isinstance(operand, Address) and isinstance(target, int)):
                continue
            if target in places and target not in names:
                name = f"{'routine' if isinstance(operand, Procedure) else 'at'}_{show(target)}"
                while name in taken:
                    name += "_"
                names[target] = name
    return names


class Listing(Program):
    """A program that is a list of instructions with their operands, addressed by index."""

    def __init__(
        self,
        dialect: Dialect,
        code: Sequence[tuple[str, *tuple[object, ...]]],
        name: str = "<program>",
    ) -> None:
        super().__init__(dialect, name)
        self.code = code

    def decode(self, vm: Machine[hints.Any], address: int) -> Decoded:
        if address < 0:
            return self.nothing_at(address)
        if address >= len(self.code):
            return end(address)
        statement = self.code[address]
        operands = tuple(statement[1:])
        for operand in operands:
            # A loader naturally passes on the words of its source, but a cell holds a plain str.
            if type(operand) is Word:
                operands = tuple([str(each) if type(each) is Word else each for each in operands])
                break
        return Decoded(self.dialect.instructions[statement[0]], operands, address + 1)

    def addresses(self) -> Iterable[int]:
        return range(len(self.code))

    def to_bytes(self) -> bytes:
        if self.dialect.encoding is not None:
            for mnemonic, *_ in self.code:
                instruction = self.dialect.instructions[mnemonic]
                if instruction.opcode is None and instruction.pattern is None:
                    remedy = "give the instruction an `opcode` or `bits`"
                    raise LoadError(f"{mnemonic} has no binary form", self.name, help=remedy)
        return super().to_bytes()
