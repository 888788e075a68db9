"""Write an outline, such as a fuzzer makes, as `.jasm`."""

from __future__ import annotations

from sys import intern

from interp import Address, LoadError, Name, Reference, Source
from interp.dialects.jex.assembler import assemble
from interp.dialects.jex.chunks import identifiers
from interp.dialects.jex.disassembler import INDENT, function_heading, show_name
from interp.formats import quote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from interp import Dialect, Operand, Routine, Statement


def write_outline(dialect: Dialect, outline: list[Routine]) -> str:
    """Raises ValueError if the format cannot hold the outline."""
    routines = identifiers(["script", *(routine.name for routine in outline[1:])], "chunk")
    functions = {routine.name: name for routine, name in zip(outline, routines, strict=True)}
    written = [each for routine in outline for each in routine.body if isinstance(each, str)]
    labels = dict(zip(written, identifiers(written, "label"), strict=True))

    def operand(kind: Operand[Any], value: object) -> str:
        if not isinstance(value, Reference):
            return show_name(str(value)) if isinstance(kind, Name) else kind.show(value)
        if isinstance(kind, Address):
            return labels.get(value.name, quote(value.name))
        return "&" + functions.get(value.name, quote(value.name))

    def line(item: Statement | str) -> str:
        if isinstance(item, str):
            return f"{labels[item]}:"
        operands = map(operand, item.instruction.operands, item.operands)
        return intern(INDENT + " ".join([item.instruction.mnemonic, *operands]))

    lines = []
    for routine, name in zip(outline, routines, strict=True):
        main = routine is outline[0]
        lines.append(".script" if main else function_heading(name, routine.name, routine.arity))
        lines += [*map(line, routine.body), ""]
    text = "\n".join(lines)
    try:
        assemble(dialect, Source(text))
    except LoadError as error:
        raise ValueError(error.message) from None
    return text
