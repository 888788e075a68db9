"""One function while it is being compiled: its instructions, constants and local variables."""

from __future__ import annotations

from interp.dialects.jex.chunks import MAX_BYTE, MAX_LENGTH, Chunk
from interp.dialects.jex.compiler.layout import JumpTarget, Ops, lay_out, too_much_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import Source
    from interp.dialects.jex.chunks import Constant
    from interp.dialects.jex.compiler.tokens import Token


class ChunkBuilder:
    """Each method takes the token that a fault or an error is to be blamed on."""

    def __init__(self, number: int, header: list[Constant]) -> None:
        self.number = number
        self.chunk = Chunk(header)
        self.scopes: list[dict[str, int]] = []
        """For each open block, its variables' slots. With none open, variables are global."""
        self.slots = 1
        """How many slots hold the function, its variables, and operands that wait for another."""
        self._indexes = {constant: index for index, constant in enumerate(header)}
        self._ops = Ops()
        self._variables: list[tuple[str, int, JumpTarget, JumpTarget]] = []
        self._scope_ends: list[JumpTarget] = []

    def open_scope(self) -> None:
        self.scopes.append({})
        self._scope_ends.append(JumpTarget())

    def declare(self, name: str) -> None:
        """A local variable, whose value is on top of the stack."""
        self.scopes[-1][name] = self.slots
        self._variables.append((name, self.slots, self.place(JumpTarget()), self._scope_ends[-1]))
        self.slots += 1

    def close_scope(self) -> int:
        """Gives how many variables it had."""
        self.place(self._scope_ends.pop())
        count = len(self.scopes.pop())
        self.slots -= count
        return count

    def emit(self, token: Token, mnemonic: str, operand: int | JumpTarget | None = None) -> None:
        if len(self._ops.opcodes) >= MAX_LENGTH:
            raise too_much_code(token.source, token.span)
        self._ops.append(token.span, mnemonic, operand)

    def emit_constant(self, token: Token, mnemonic: str, constant: Constant) -> None:
        self.emit(token, mnemonic, self.index(token, constant))

    def emit_slot(self, token: Token, mnemonic: str, slot: int) -> None:
        if slot > MAX_BYTE:
            raise token.error(
                f"this needs slot {slot}, and a function can reach only {MAX_BYTE}",
                "use fewer local variables at once, or split the function",
            )
        self.emit(token, mnemonic, slot)

    def place(self, label: JumpTarget) -> JumpTarget:
        """Put a label on the next instruction."""
        self._ops.place(label)
        return label

    def mark(self) -> int:
        return len(self._ops.opcodes)

    def insert_constant(self, mark: int, token: Token, constant: Constant) -> None:
        """Push a constant before the code that was emitted since `mark`."""
        self._ops.insert(mark, token.span, "Constant", self.index(token, constant))

    def index(self, token: Token, constant: Constant) -> int:
        if constant not in self._indexes:
            if len(self.chunk.constants) == MAX_BYTE:
                raise token.error(
                    f"a function, or the top level, can hold only {MAX_BYTE} constants",
                    "each different number, string, global and field is one: "
                    "move some code into a function of its own",
                )
            self._indexes[constant] = len(self.chunk.constants)
            self.chunk.constants.append(constant)
        return self._indexes[constant]

    def slot(self, name: str) -> int | None:
        return next((scope[name] for scope in reversed(self.scopes) if name in scope), None)

    def finish(self, source: Source) -> Chunk:
        lay_out(self._ops, self.chunk, source)
        self.chunk.variables = [
            (name, slot, start.offset, end.offset) for name, slot, start, end in self._variables
        ]
        return self.chunk
