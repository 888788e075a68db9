"""Jex, one entry at a time: each is a new script, and every function keeps its chunk."""

from __future__ import annotations

from typing import Any

from interp import Dialect, LoadError, Machine, Source
from interp.dialects.jex.assembler import assemble
from interp.dialects.jex.chunks import Chunk
from interp.dialects.jex.compiler.expressions import KEYWORDS, SYMBOLS
from interp.dialects.jex.compiler.names import Compiled
from interp.dialects.jex.compiler.statements import StatementParser
from interp.dialects.jex.compiler.tokens import END, NAME, Token, scan
from interp.dialects.jex.formats import load_source
from interp.dialects.jex.program import JexProgram
from interp.session import Entry, Session


def choose_session(dialect: Dialect, extension: str | None) -> Session:
    """Source by default, unless a derived dialect has replaced the compiler."""
    compiles: bool = dialect.formats[".jex"].load is load_source
    extension = extension or (".jex" if compiles else ".jasm")
    if extension not in (".jasm", ".jex" if compiles else ".jasm"):
        remedy = "choose .jasm" + " or .jex" * compiles
        raise LoadError(f"{dialect.name} cannot be typed as {extension!r}", help=remedy)
    return (SourceSession if extension == ".jex" else AssemblySession)(dialect, extension)


class _JexSession(Session):
    def entry(self, source: Source, chunks: list[Chunk]) -> Entry:
        earlier = self.earlier.program if self.earlier else None
        assert earlier is None or isinstance(earlier, JexProgram)
        program = JexProgram(self.dialect, chunks, source.name, earlier)
        program.warnings = source.warnings
        return Entry(source.text, program, range(len(chunks[0].code)))


class AssemblySession(_JexSession):
    """An entry is instructions for the script, or else starts with `.function`."""

    _definitions = ""

    def load(self, text: str) -> Entry:
        script, heading, functions = text.partition(".function")
        script = script if ".script" in script else ".script\n" + script
        source = Source(f"{self._definitions}{heading}{functions}\n{script}", "<repl>")
        return self.entry(source, assemble(self.dialect, source))

    def accept(self, entry: Entry) -> None:
        self.earlier = entry
        self._definitions = entry.text.rpartition(".script")[0].lstrip()

    def is_unfinished(self, text: str) -> bool:
        return text.lstrip().startswith(".function") and not text.endswith("\n")


class SourceSession(_JexSession):
    _compiled: Compiled | None = None
    _count = 0

    def _compile(self, text: str) -> tuple[Source, Compiled]:
        source, compiled = Source(text, f"<entry {self._count + 1}>"), Compiled(self._compiled)
        _EntryParser(source, compiled).program()
        return source, compiled

    def load(self, text: str) -> Entry:
        source, compiled = self._compile(text)
        return self.entry(source, compiled.chunks)

    def accept(self, entry: Entry) -> None:
        self.earlier, self._compiled = entry, self._compile(entry.text)[1]
        self._count += 1

    def is_unfinished(self, text: str) -> bool:
        try:
            self.load(text)
        except LoadError as error:
            return error.message.endswith((f"found {END}", "is never closed"))
        return False

    def take_results(self, vm: Machine[Any]) -> list[object]:
        """Null is not shown, or every call of `println` would be followed by it."""
        values = list(vm.stack)[1:]
        vm.truncate(1)
        return values if len(values) == 1 and values[0] is not None else []


class _EntryParser(StatementParser):
    """The last statement needs no semicolon. If it is then an expression, its value is kept."""

    def expression_statement(self) -> None:
        first = self.tokens.next
        if first.kind == NAME and not self.names.is_declared(first):
            raise self.names.undeclared(first, KEYWORDS)
        self.expression(statement=True)
        if self.tokens.next.kind != END or self._assigns(first):
            self.names.code.emit(self.end_statement(), "Pop")

    def _assigns(self, first: Token) -> bool:
        rest = Source(first.source.text[first.span[0] :])
        return any(token.kind == "=" for token in scan(rest, SYMBOLS))

    def end_statement(self) -> Token:
        return self.tokens.next if self.tokens.next.kind == END else super().end_statement()
