"""A program in no particular format: what a tool builds, and `Dialect.save` turns into a file."""

from __future__ import annotations

from interp import hints


class Reference:
    """An operand that names a label or a routine."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"Reference({self.name!r})"


class Statement:
    """An instruction with a value or a Reference for each operand."""

    def __init__(self, instruction: hints.Instruction, *operands: object) -> None:
        self.instruction = instruction
        self.operands = operands

    def __repr__(self) -> str:
        return " ".join([self.instruction.mnemonic, *map(repr, self.operands)])


class Routine:
    """A procedure, or the main program. A string in the body is a label, unique in the program.

    An outline is a list of routines. The first is the main program: it runs first, and if it runs
    off its end it does not run into another.
    """

    def __init__(self, name: str, body: list[Statement | str], arity: int = 0) -> None:
        self.name = name
        self.body = body
        self.arity = arity
