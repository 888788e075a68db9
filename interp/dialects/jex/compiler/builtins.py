"""The functions that every Jex program can use without declaring them."""

from __future__ import annotations

from interp.dialects.jex.chunks import Chunk, ChunkNumber
from interp.dialects.jex.compiler.builder import ChunkBuilder
from interp.dialects.jex.compiler.layout import JumpTarget

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp.dialects.jex.compiler.tokens import Token

PRIMITIVES = {
    "println": ("Print", 1),
    "readLine": ("ReadLine", 0),
    "int": ("ParseInt", 1),
    "str": ("ToString", 1),
    "object": ("NewInstance", 0),
}
"""The functions that are one instruction, with their arities. A direct call is just that."""

BUILTINS = (*PRIMITIVES, "fact")


def build_builtin(name: Token, number: int) -> Chunk:
    """The chunk of a built-in function, for a program that needs it as a value."""
    if name.text in PRIMITIVES:
        mnemonic, arity = PRIMITIVES[name.text]
        code = ChunkBuilder(number, [name.text, arity])
        for slot in range(arity):
            code.emit(name, "GetLocal", 1 + slot)
        code.emit(name, mnemonic)
    else:
        code = ChunkBuilder(number, [name.text, 1])
        _factorial(code, name)
    code.emit(name, "Return")
    return code.finish(name.source)


def _factorial(code: ChunkBuilder, at: Token) -> None:
    """if (n == 1) { return 1; } return n * fact(n - 1);"""
    recurse = JumpTarget()
    code.emit(at, "GetLocal", 1)
    code.emit_constant(at, "Constant", 1)
    code.emit(at, "Equal")
    code.emit(at, "JumpForwardIfFalse", recurse)
    code.emit_constant(at, "Constant", 1)
    code.emit(at, "Return")
    code.place(recurse)
    code.emit(at, "Pop")
    code.emit(at, "GetLocal", 1)
    code.emit_constant(at, "Constant", ChunkNumber(code.number))
    code.emit(at, "GetLocal", 1)
    code.emit_constant(at, "Constant", 1)
    code.emit(at, "Subtract")
    code.emit(at, "Call", 1)
    code.emit(at, "Multiply")
