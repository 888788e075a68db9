"""A unit at each stage, as lines that know which guest instruction they are for."""

from __future__ import annotations

import dis
import re
from collections.abc import Iterator
from io import BytesIO
from typing import TYPE_CHECKING, Any, TypeAlias

from interp.machine.console import Console
from interp.machine.state import Machine
from translator.ir.graph import Unit
from translator.ir.printer import Printer, format_heading

if TYPE_CHECKING:
    from translator.native.state.homes import Homes


Lines: TypeAlias = Iterator[tuple[str, int]]
"""Each text, with its line among the unit's origins or else 0."""

_LOCATION = re.compile(r"^!(\d+) = (?:distinct )?!DILocation\(line: (\d+)", re.MULTILINE)
_ATTACHMENT = re.compile(r",? !dbg !(\d+)(?=(?:, ![\w.]+ !\d+)*(?: \{)?$)")
_PADDING = re.compile(r"(?<=:) +(?=; preds = )")
_NOT_CODE = ("!", "; ModuleID", "source_filename", "target ")
_NOT_ASSEMBLY = (
    ".file",
    ".p2align",
    ".cfi_",
    ".Ltmp",
    ".Lfunc_",
    ".size",
    ".type",
    ".weak",
    ".hidden",
)


def ir_lines(unit: Unit) -> Lines:
    assert unit.origins is not None
    for function in unit.functions:
        printer = Printer(function)
        yield format_heading(function), 0
        for block in function.blocks:
            heading, *body = printer.block(block)
            yield f"  {heading}", 0
            for text, op in zip(body, (*block.ops, block.end), strict=True):
                yield f"    {text}", unit.origins.lines[op]
        yield "", 0


def llvm_lines(unit: Unit, homes: Homes) -> Lines:
    from translator.native.llvm.backend import show_unit

    module = show_unit(unit, homes, "llvm")
    lines = {node: int(line) for node, line in _LOCATION.findall(module)}
    unfinished: list[str] = []  # a switch has its location after its last case
    for text in module.split("\n"):
        if text.startswith("  switch") or (unfinished and not text.startswith("  ]")):
            unfinished.append(text)
        elif not text.startswith(_NOT_CODE):
            found = _ATTACHMENT.search(text)
            line = lines.get(found[1], 0) if found else 0
            yield from ((each, line) for each in unfinished)
            yield _PADDING.sub("  ", _ATTACHMENT.sub("", text)), line
            unfinished = []


def assembly_lines(unit: Unit, homes: Homes) -> Lines:
    from translator.native.llvm.backend import show_unit

    line, is_debugging = 0, False
    for text in show_unit(unit, homes, "asm").split("\n"):
        first, *others = text.split() or [""]
        if first in (".section", ".text"):
            is_debugging = "".join(others).startswith((".debug_", '".note'))
        if first == ".loc":
            line = int(others[1])
        elif not (is_debugging or first.startswith(_NOT_ASSEMBLY)):
            is_instruction = text.startswith("\t") and not first.startswith(".")
            yield text.expandtabs(8).replace(" " * 8, "  ", is_instruction), line * is_instruction


def cpython_lines(unit: Unit, vm: Machine[Any]) -> Lines:
    from translator.cpython.backend import CPythonBackend

    # Once native code has run, a machine's objects are reached in a slower way.
    unused = vm.program.dialect.machine(vm.program, vm.limits, Console(BytesIO(), BytesIO()))
    for name, code in CPythonBackend(unused).code_objects(unit).items():
        yield f"code object {name}", 0
        for each in dis.get_instructions(code):
            operand = each.argrepr or ("" if each.arg is None else each.arg)
            text = f"{'>>' * each.is_jump_target:2}{each.offset:6} {each.opname} {operand}"
            line = each.positions.lineno if each.positions and each.offset else 0
            yield text.rstrip(), line or 0
        yield "", 0


def list_stage(stage: str, unit: Unit, vm: Machine[Any], homes: Homes | None) -> Lines:
    """`homes` are those of the native code that ran, if any did."""
    if stage in ("ir", "cpython"):
        return ir_lines(unit) if stage == "ir" else cpython_lines(unit, vm)
    from translator.native.state.areas import Extents
    from translator.native.state.homes import Homes

    homes = homes or Homes(vm, Extents(vm))
    return llvm_lines(unit, homes) if stage == "llvm" else assembly_lines(unit, homes)
