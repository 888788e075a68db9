"""A loaded Jex program: decoding its instructions, and reporting its faults."""

from __future__ import annotations

from interp import Address, Decoded, Fault, Function, Name, Program, Site, end, trap
from interp.dialects.jex.chunks import MAX_BYTE, Chunk, ChunkNumber, chunk_names, write_chunks
from interp.dialects.jex.faults import runtime, wrong_constant
from interp.dialects.jex.values import SCRIPT
from interp.formats import Pooled, fold_trace, quote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from interp import Dialect, Machine, Operand, Source, Stop, Value

CHUNK_SPACE = 100_000
"""Addresses for each chunk: more than the longest code and a jump past it. #7:42 is 700042."""

QUOTED_FRAMES = 5
"""How many different places in a trace get their source line shown."""


class JexProgram(Program):
    """A program made for a later entry of a session shares the `earlier` one's function values."""

    def __init__(
        self,
        dialect: Dialect,
        chunks: list[Chunk],
        name: str = "<program>",
        earlier: JexProgram | None = None,
    ) -> None:
        super().__init__(dialect, name)
        self.chunks = chunks
        self.source = chunks[0].source
        reachable = chunks[: MAX_BYTE + 1]  # a constant cannot name a later chunk
        self._values: dict[int, Function] = dict(earlier._values) if earlier else {}
        for number, label in enumerate(chunk_names(reachable)):
            entry = self.labels[label] = number * CHUNK_SPACE
            if signature := chunks[number].signature():
                self._values.setdefault(number, Function(*signature, entry))
                if number or any(ChunkNumber(0) in chunk.constants for chunk in reachable):
                    self.functions[label] = entry
        for number, (prefix, chunk) in enumerate(zip(list(self.labels), reachable, strict=True)):
            for label, offset in chunk.labels.items():
                unique = f"{prefix}.{label}" if label in self.labels else label
                self.labels.setdefault(unique, number * CHUNK_SPACE + offset)

    def start(self, vm: Machine[Value]) -> None:
        vm.push(SCRIPT)

    def enter(self, vm: Machine[Any], name: str, arguments: Sequence[object]) -> None:
        """Call the function that a global holds, or else the chunk of that name."""
        callee = vm.globals.get(name)
        if name not in vm.globals:
            callee = self._values[self.functions[name] // CHUNK_SPACE]
        for value in callee, *arguments:
            vm.push(value)
        self.dialect.instructions["Call"].handler(vm, len(arguments))

    # Decoding

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        number, offset = divmod(address, CHUNK_SPACE)
        code = self.chunks[number].code if 0 <= number < len(self.chunks) else b""
        if offset >= len(code):
            return end(address)
        instruction = self.dialect.opcodes.get(code[offset])
        if instruction is None:
            message = f"No instruction with opcode {code[offset]} found"
            return trap(runtime("UnknownOpCode", message), address + 1)
        if not instruction.operands:
            return Decoded(instruction, (), address + 1)
        size = 1 + len(instruction.operands)
        if offset + size > len(code):
            message = "Expected an instruction argument but chunk code ended."
            return trap(runtime("ExpectedInstructionArgument", message), address + size)
        operands = []
        try:
            for kind in instruction.operands:
                offset += 1
                operands.append(self._operand(kind, code[offset], address, address + size))
        except (Fault, ValueError) as problem:
            return trap(str(problem), address + size)
        return Decoded(instruction, tuple(operands), address + size)

    def _operand(self, kind: Operand[Any], field: int, address: int, next: int) -> object:
        number = address // CHUNK_SPACE
        if not isinstance(kind, Pooled):
            value = kind.decode(field, Site(address, next))
            if isinstance(kind, Address) and value < number * CHUNK_SPACE:
                raise Fault(runtime("JumpOutOfBounds", "Jump before the start of the chunk"))
            return value
        constants = self.chunks[number].constants
        if field >= len(constants):
            raise Fault(runtime("ConstantNotFound", f"#{number}@{field}"))
        constant = constants[field]
        if isinstance(kind, Name) and not isinstance(constant, str):
            raise Fault(wrong_constant(constant, "string"))
        return self._function(constant.number) if isinstance(constant, ChunkNumber) else constant

    def _function(self, number: int) -> Function:
        if number in self._values:
            return self._values[number]
        if number >= len(self.chunks):
            raise Fault(f"[Syntax] NotFoundChunkForFunction: Chunk #{number}")
        match self.chunks[number].constants[:2]:
            case [name, _] if not isinstance(name, str):
                raise Fault(wrong_constant(name, "string"))
            case [_, arity] if not isinstance(arity, int):
                raise Fault(wrong_constant(arity, "int"))
        raise Fault(
            f"[Syntax] InvalidFunctionChunk: Chunk #{number} cannot be interpreted as a function "
            "because it has no name or arity"
        )

    # For tools

    def addresses(self) -> Iterator[int]:
        for number, chunk in enumerate(self.chunks):
            for offset, _, _ in chunk.instructions(self.dialect):
                yield number * CHUNK_SPACE + offset

    def to_bytes(self) -> bytes:
        return write_chunks(self.chunks)

    def disassemble(self) -> str:
        from interp.dialects.jex.disassembler import disassemble

        return disassemble(self.dialect, self.chunks)

    def function_at(self, address: int) -> str | None:
        return self.names().get(address - address % CHUNK_SPACE)

    def local_names(self, address: int) -> dict[str, int]:
        number, offset = divmod(address, CHUNK_SPACE)
        variables = self.chunks[number].variables if 0 <= number < len(self.chunks) else []
        return {name: slot for name, slot, start, end in variables if start <= offset < end}

    def line(self, address: int) -> int | None:
        found = self._origin(address)
        return found[0].position(found[1])[0] if found else None

    def locate(self, address: int) -> str:
        number, offset = divmod(address, CHUNK_SPACE)
        line = self.line(address)
        return f"#{number}:{offset}" if line is None else f"{_visible(self.name)}:{line}"

    def _origin(self, address: int) -> tuple[Source, int, int] | None:
        """The text, start and length of what the instruction around an address came from."""
        number, offset = divmod(address, CHUNK_SPACE)
        if not 0 <= number < len(self.chunks):
            return None
        chunk = self.chunks[number]
        span = chunk.span(offset)
        return (chunk.source, *span) if chunk.source and span else None

    # Faults

    def backtrace(self, trace: Sequence[int]) -> list[str]:
        def frame(after: int, outermost: bool = False) -> str:
            number, offset = divmod(after, CHUNK_SPACE)
            function = SCRIPT if outermost else self._values.get(number, SCRIPT)
            return f"\tat {_visible(function.name)} (#{number}:{offset})"

        return [*fold_trace(trace[:-1], frame), *(frame(at, True) for at in trace[-1:])]

    def report(self, stop: Stop) -> str:
        heading = _visible(str(stop) if isinstance(stop, Fault) else f"error: {stop}")
        return "\n".join([heading, *self.backtrace(stop.trace), *self._quotations(stop.trace)])

    def _quotations(self, trace: Sequence[int]) -> Iterator[str]:
        for after in list(dict.fromkeys(trace))[:QUOTED_FRAMES]:
            if found := self._origin(after - 1):
                source, start, length = found
                note = source.error("here" if after == trace[0] else "called here", start, length)
                yield f"{note.place}: {note.message}\n{note.excerpt}"


def _visible(text: str) -> str:
    """A name may hold any character. One that could drive a terminal is spelled as in `.jasm`."""
    return text if text.isprintable() else quote(text)[1:-1]
