"""What the names in a Jex program refer to, and the code that reads and writes them."""

from __future__ import annotations

from interp.dialects.jex.chunks import MAX_BYTE, Chunk, ChunkNumber
from interp.dialects.jex.compiler.builder import ChunkBuilder
from interp.dialects.jex.compiler.builtins import BUILTINS, PRIMITIVES, build_builtin
from interp.formats import suggest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from interp import LoadError
    from interp.dialects.jex.compiler.tokens import Token

NO_CLOSURES = "Jex has no closures: pass the value as an argument"

FOREIGN_WORDS = {
    **dict.fromkeys(["let", "const"], "var"),
    **dict.fromkeys(["def", "fun", "func", "function"], "fn"),
    **dict.fromkeys(["nil", "None"], "null"),
    "for": "while",
    "elif": "else if",
    "print": "println",
}
"""How Jex spells the words of other languages."""


class Compiled:
    """A program's chunks, and what a later entry needs to know in order to add to them."""

    def __init__(self, earlier: Compiled | None = None) -> None:
        self.chunks: list[Chunk] = list(earlier.chunks) if earlier else [Chunk([])]
        self.globals: set[str] = set(earlier.globals) if earlier else set()
        self.builtins: dict[str, int] = dict(earlier.builtins) if earlier else {}
        """The chunks of the built-in functions that have been used as values."""


class Resolver:
    def __init__(self, compiled: Compiled) -> None:
        self.compiled = compiled
        self.code = ChunkBuilder(0, [])
        """The function being compiled."""
        self._own_name: str | None = None
        """Its name, unless that is a global."""
        self._enclosing: list[tuple[ChunkBuilder, str | None]] = []
        self._declared: dict[str, Token] = {}

    # Functions and blocks

    def new_chunk(self, name: Token) -> int:
        chunks = self.compiled.chunks
        if len(chunks) > MAX_BYTE:
            raise name.error(f"a program can have only {MAX_BYTE} functions")
        chunks.append(Chunk([]))
        return len(chunks) - 1

    def enter_function(self, name: Token, number: int, arity: int) -> None:
        self._enclosing.append((self.code, self._own_name))
        self._own_name = name.text if self.code.scopes else None
        self.code = ChunkBuilder(number, [name.text, arity])

    def leave_function(self, end: Token) -> None:
        self.code.emit(end, "Null")
        self.code.emit(end, "Return")
        chunk = self.compiled.chunks[self.code.number] = self.code.finish(end.source)
        chunk.source = end.source
        if self._enclosing:
            self.code, self._own_name = self._enclosing.pop()

    def enter_block(self, parameters: Sequence[Token]) -> None:
        self.code.open_scope()
        for parameter in parameters:
            self.define(parameter)

    def leave_block(self, end: Token) -> None:
        count = self.code.close_scope()
        if self.code.scopes or not self._enclosing:  # Return drops a function's outermost block
            for _ in range(count):
                self.code.emit(end, "Pop")

    # Variables

    def define(self, name: Token) -> None:
        """Declare a variable whose first value is on top of the stack."""
        if not self.code.scopes:
            self._define_global(name)
        elif name.text in self.code.scopes[-1]:
            raise _declared_twice(name, "in this block")
        else:
            self.code.declare(name.text)

    def _define_global(self, name: Token) -> None:
        if name.text in BUILTINS:
            raise name.error(f"'{name.text}' is a built-in function", "choose another name")
        if other := self._declared.get(name.text):
            # Functions are bound first, so the one to blame may be the one that we met first.
            raise _declared_twice(name if name.span > other.span else other, "at the top level")
        self._declared[name.text] = name
        self.compiled.globals.add(name.text)
        self.code.emit_constant(name, "DefineGlobal", name.text)

    def load(self, name: Token) -> None:
        if (slot := self.code.slot(name.text)) is not None:
            self.code.emit_slot(name, "GetLocal", slot)
        elif name.text == self._own_name:
            self.code.emit_constant(name, "Constant", ChunkNumber(self.code.number))
        elif name.text in BUILTINS:
            self.code.emit_constant(name, "Constant", self.builtin(name))
        else:
            self._use_global(name, "GetGlobal")

    def store(self, name: Token) -> None:
        if (slot := self.code.slot(name.text)) is not None:
            self.code.emit_slot(name, "SetLocal", slot)
        elif name.text == self._own_name:
            raise name.error(f"the local function '{name.text}' cannot assign to its own name")
        elif name.text in BUILTINS:
            raise name.error(f"'{name.text}' is a built-in function, and cannot be assigned")
        else:
            self._use_global(name, "SetGlobal")

    def _use_global(self, name: Token, mnemonic: str) -> None:
        if name.text not in self.compiled.globals:
            raise self.undeclared(name)
        if self._is_outer_local(name):
            message = f"this is the global '{name.text}', not the local variable outside"
            name.warn(message, NO_CLOSURES)
        self.code.emit_constant(name, mnemonic, name.text)

    def _is_outer_local(self, name: Token) -> bool:
        return any(
            own_name == name.text or code.slot(name.text) is not None
            for code, own_name in self._enclosing
        )

    def is_declared(self, name: Token) -> bool:
        return self._is_local(name) or name.text in self.compiled.globals or name.text in BUILTINS

    def _is_local(self, name: Token) -> bool:
        return self.code.slot(name.text) is not None or name.text == self._own_name

    def undeclared(self, name: Token, keywords: Sequence[str] = ()) -> LoadError:
        if self._is_outer_local(name):
            return name.error(
                f"'{name.text}' is a local variable outside this function", NO_CLOSURES
            )
        known = [*keywords, *BUILTINS, *sorted(self.compiled.globals), "true", "false", "null"]
        known += [local for scope in self.code.scopes for local in scope]
        if name.text in FOREIGN_WORDS:
            hint = f"did you mean '{FOREIGN_WORDS[name.text]}'?"
        else:
            hint = suggest(name.text, known) or f"declare it first, as in 'var {name.text} = ...;'"
        return name.error(f"undeclared name '{name.text}'", hint)

    # Built-in functions

    def is_primitive(self, name: Token) -> bool:
        return name.text in PRIMITIVES and not self._is_local(name)

    def builtin(self, name: Token) -> ChunkNumber:
        if name.text not in self.compiled.builtins:
            number = self.compiled.builtins[name.text] = self.new_chunk(name)
            self.compiled.chunks[number] = build_builtin(name, number)
        return ChunkNumber(self.compiled.builtins[name.text])


def _declared_twice(name: Token, where: str) -> LoadError:
    return name.error(
        f"'{name.text}' is already declared {where}",
        f"choose another name, or assign to it with '{name.text} = ...;'",
    )
