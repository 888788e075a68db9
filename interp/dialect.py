"""A dialect: one machine's instructions, state and file formats."""

from __future__ import annotations

from interp.cells import I64, Cell
from interp.limits import DEFAULT_DEPTH
from interp.machine import Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any, TypeAlias, TypeVar

    from interp.faults import Fault
    from interp.operands import Operand

    Handler: TypeAlias = Callable[..., None]
    H = TypeVar("H", bound=Handler)


class Instruction:
    """A mnemonic, its operands, and the handler that is its whole meaning."""

    def __init__(
        self,
        mnemonic: str,
        operands: tuple[Operand, ...],
        handler: Handler,
        opcode: int | None = None,
    ) -> None:
        self.mnemonic = mnemonic
        self.operands = operands
        self.handler = handler
        self.opcode = opcode

    def __repr__(self) -> str:
        return f"<instruction {self.mnemonic}>"


class Dialect:
    """A machine's definition. Add its instructions with the `instruction` decorator."""

    def __init__(
        self,
        name: str,
        *,
        cell: Cell[Any] = I64,
        machine: type[Machine[Any]] = Machine,
        stack_size: int | None = None,
        call_depth: int = DEFAULT_DEPTH,
        wording: Mapping[type[Fault], str] | None = None,
    ) -> None:
        self.name = name
        self.cell = cell
        self.machine = machine
        self.stack_size = stack_size
        self.call_depth = call_depth
        self.wording = dict(wording or {})
        self.instructions: dict[str, Instruction] = {}

    def instruction(
        self, mnemonic: str, *operands: Operand, opcode: int | None = None
    ) -> Callable[[H], H]:
        """Define an instruction. The handler takes the machine and then the operands' values."""

        def define(handler: H) -> H:
            self.instructions[mnemonic] = Instruction(mnemonic, operands, handler, opcode)
            return handler

        return define

    def __repr__(self) -> str:
        return f"<dialect {self.name}>"
