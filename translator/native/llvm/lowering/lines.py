"""A unit's origins as LLVM's debug information: a line table, and nothing else."""

from __future__ import annotations

from llvmlite import ir

from translator.ir.graph import FunctionIR, Op
from translator.ir.origins import Origins
from translator.native.llvm.emitter import HALF

_WARN_IF_DIFFERENT = 2
_FLAGS = {"Dwarf Version": 4, "Debug Info Version": 3}


class _Location:
    """It is written out in each instruction, which is quicker than making llvmlite's nodes."""

    def __init__(self, line: int, scope: ir.DIValue) -> None:
        self._text = f"!DILocation(line: {line}, scope: {scope.get_reference()})"

    def get_reference(self) -> str:
        return self._text


class Lines:
    def __init__(self, module: ir.Module, origins: Origins) -> None:
        self._module = module
        self._lines = origins.lines
        self._file = module.add_debug_info("DIFile", {"filename": "guest", "directory": ""})
        self._type = module.add_debug_info("DISubroutineType", {"types": module.add_metadata([])})
        fields = {
            "language": ir.DIToken("DW_LANG_C"),
            "file": self._file,
            "emissionKind": ir.DIToken("LineTablesOnly"),
        }
        self._unit = module.add_debug_info("DICompileUnit", fields, is_distinct=True)
        module.add_named_metadata("llvm.dbg.cu", self._unit)
        for name, value in _FLAGS.items():
            flag = [HALF(_WARN_IF_DIFFERENT), name, HALF(value)]
            module.add_named_metadata("llvm.module.flags", flag)

    def begin(self, builder: ir.IRBuilder, function: ir.Function, source: FunctionIR) -> None:
        first = source.blocks[0]
        op = next(iter(first.ops), first.end)
        fields = {
            "name": f"function{len(self._module.metadata)}",  # llvmlite shares equal nodes
            "file": self._file,
            "line": self._lines[op],
            "scopeLine": self._lines[op],
            "type": self._type,
            "unit": self._unit,
            "spFlags": ir.DIToken("DISPFlagDefinition"),
        }
        function.set_metadata("dbg", self._module.add_debug_info("DISubprogram", fields, True))
        self.move(builder, function, op)

    def move(self, builder: ir.IRBuilder, function: ir.Function, op: Op) -> None:
        """What the builder emits from now on is for an operation."""
        if line := self._lines.get(op):
            builder.debug_metadata = _Location(line, function.metadata["dbg"])
