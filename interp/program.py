"""A loaded program: something that can say which instruction is at an address."""

from __future__ import annotations

from interp.dialect import Dialect, Instruction
from interp.faults import Fault, Stop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from interp.machine import Machine


class Decoded:
    """An instruction with its operands' values, and the address just past it."""

    __slots__ = ("handler", "instruction", "next", "operands")

    def __init__(self, instruction: Instruction, operands: tuple[object, ...], next: int) -> None:
        self.instruction = instruction
        self.handler = instruction.handler
        self.operands = operands
        self.next = next


def _end(vm: Machine[Any]) -> None:
    vm.halt()


def _trap(vm: Machine[Any], message: str) -> None:
    raise Fault(message)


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
    """Code for one dialect. It does not change as it runs, so machines can share it."""

    def __init__(self, dialect: Dialect, name: str = "<program>") -> None:
        self.dialect = dialect
        self.name = name
        self.entry = 0
        self.labels: dict[str, int] = {}
        """Guest names for addresses, functions among them."""
        self.functions: dict[str, int] = {}
        """The labels that are known to be the entries of functions."""

    def start(self, vm: Machine[Any]) -> None:
        """Put a new machine into the state in which the program begins."""

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        """The instruction at an address, which may be any integer. Never raises."""
        raise NotImplementedError

    def locate(self, address: int) -> str:
        """A short name for an address, such as `fib.tiny:12`."""
        return f"{self.name}@{address}"

    def report(self, stop: Stop) -> str:
        """The message for a run that ended early, with the guest's call stack."""
        return "\n".join([f"error: {stop}", *(f"\tat {self.locate(at - 1)}" for at in stop.trace)])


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

    def decode(self, vm: Machine[Any], address: int) -> Decoded:
        if address < 0:
            return trap(f"no instruction at address {address}", address + 1)
        if address >= len(self.code):
            return end(address)
        mnemonic, *operands = self.code[address]
        return Decoded(self.dialect.instructions[mnemonic], tuple(operands), address + 1)
