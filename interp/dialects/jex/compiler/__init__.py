"""The compiler from Jex source to bytecode that the original machine can run too.

It makes one pass. `statements` and `expressions` follow the grammar, `names` resolves variables,
and `builder` collects a function's instructions. As it ends, `layout` turns them into bytes.
"""

from __future__ import annotations

from interp.dialects.jex.compiler.names import Compiled
from interp.dialects.jex.compiler.statements import StatementParser

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import Source

__all__ = ["Compiled", "compile_source"]


def compile_source(source: Source, earlier: Compiled | None = None) -> Compiled:
    """Compile a program, or one more entry of an interactive session.

    An entry sees the globals of the `earlier` ones and may declare them again. Its statements
    replace chunk 0, and every other chunk keeps its number. `earlier` itself is not changed.
    """
    compiled = Compiled(earlier)
    StatementParser(source, compiled).program()
    return compiled
