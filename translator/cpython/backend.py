"""The way in to the CPython back end. Any Python can import this module."""

from __future__ import annotations

from translator.backend import Backend, BackendUnavailableError
from translator.cpython import versions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType
    from typing import Any

    from interp.machine.state import Machine
    from translator.cpython.compiled import CPythonCode
    from translator.ir.graph import Unit


class CPythonBackend(Backend):
    name = "cpython"

    def __init__(self, vm: Machine[Any]) -> None:
        if reason := versions.why_unavailable():
            raise BackendUnavailableError(reason)
        super().__init__(vm)

    def compile(self, unit: Unit) -> CPythonCode:
        from translator.cpython.compiled import CPythonCode  # `bytecode` is slow to import

        return CPythonCode(self.vm, unit)

    def code_objects(self, unit: Unit) -> dict[str, CodeType]:
        """The code object of each function, by its name, the root first."""
        return self.compile(unit).objects

    def show(self, unit: Unit, stage: str) -> str:
        import dis
        import io

        if stage != self.name:
            raise ValueError(f"the {self.name} back end has no stage {stage!r}")
        text = io.StringIO()
        for name, code in self.code_objects(unit).items():
            print(f"Disassembly of {name!r}:", file=text)
            dis.dis(code, file=text)
            print(file=text)
        # Guest names may hold control characters and lone surrogates.
        return "".join(
            c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text.getvalue()
        )
