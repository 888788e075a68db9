"""Jex's three kinds of file. The assembler and the compiler are imported only when needed."""

from __future__ import annotations

from interp import LoadError
from interp.dialects.jex.chunks import FUNCTION, read_chunks
from interp.dialects.jex.instructions import jex
from interp.dialects.jex.program import JexProgram
from interp.formats import mostly

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import Dialect, Routine, Source
    from interp.session import Session

__all__ = ["jex"]

DIRECTIVES = (".script", ".function", ".chunk")


def looks_like_bytecode(data: bytes) -> bool:
    """Does it load or, so that damage can be reported, at least start as a chunk does?"""
    if len(data) < 3 or (data[0] and data[1] > FUNCTION):
        return False
    try:
        read_chunks(data, "")
    except LoadError:
        # UTF-16 text with no byte order mark can start so too.
        return not "".join(data[:16].decode("latin-1").replace("\0", "").split()).isprintable()
    return True


def looks_like_source(source: Source) -> bool:
    """Does any line start as only Jex's do, or do most lines, or the last, end so?"""
    lines = [line for each in source.lines if (line := each.partition("//")[0].strip())]
    if any(map(_starts_a_statement, lines)):
        return True
    if not any(each.isalpha() for line in lines for each in line):  # Calc has semicolons too
        return not lines and "//" in source.text
    return mostly([line.endswith((";", "{", "}", "(")) for line in lines]) or (
        lines[-1].endswith((");", "}"))
    )


def _starts_a_statement(line: str) -> bool:
    word, bracket, _ = line.partition("(")
    is_call = bool(bracket) and word.strip("{} \t") in ("println", "if", "while")
    return is_call or line.split()[0] in ("var", "fn")


def looks_like_assembly(source: Source) -> bool:
    return any(words[0] in DIRECTIVES for _, words in source.words(";"))


@jex.binary_format(".jexb", recognise=looks_like_bytecode)
def load_bytecode(dialect: Dialect, data: bytes, name: str) -> JexProgram:
    return JexProgram(dialect, read_chunks(data, name), name)


@jex.text_format(".jasm", recognise=looks_like_assembly)
def load_assembly(dialect: Dialect, source: Source) -> JexProgram:
    from interp.dialects.jex.assembler import assemble

    return JexProgram(dialect, assemble(dialect, source), source.name)


@jex.text_format(".jex", recognise=looks_like_source)
def load_source(dialect: Dialect, source: Source) -> JexProgram:
    from interp.dialects.jex.compiler import compile_source

    return JexProgram(dialect, compile_source(source).chunks, source.name)


@jex.saver
def save_assembly(dialect: Dialect, outline: list[Routine]) -> tuple[str, bytes]:
    from interp.dialects.jex.outline import write_outline

    return ".jasm", write_outline(dialect, outline).encode()


def open_session(dialect: Dialect, extension: str | None) -> Session:
    from interp.dialects.jex.session import choose_session

    return choose_session(dialect, extension)


jex.session = open_session
