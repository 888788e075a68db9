"""Tries every instruction of a dialect, to tell its author ahead of time what is not compiled."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from interp.code.operands import (
    Address,
    Constant,
    Integer,
    Name,
    Operand,
    Pool,
    Real,
    RegisterNumber,
    Site,
)
from interp.code.program import Decoded, Listing
from interp.dialect import Dialect, Instruction
from interp.machine.cells import Dynamic, Float
from interp.machine.console import Console
from interp.machine.values import Function
from translator.lift.declined import Declined
from translator.lift.lifter import Lifter

_SITE = Site(16, 18, Pool(["name"]))


def check_dialect(dialect: Dialect) -> list[tuple[Instruction, Declined]]:
    """The instructions that are declined for some sample of their operands, each with why."""
    lifter = Lifter(dialect.machine(Listing(dialect, []), None, Console(BytesIO(), BytesIO())))
    found = []
    for instruction in dialect.instructions.values():
        try:
            samples = sample_operands(dialect, instruction)
            uses = [Decoded(instruction, operands, _SITE.next) for operands in samples]
            templates = [lifter.lift(dialect.surround(use, _SITE.address)) for use in uses]
            if all(template in lifter.failures for template in templates):
                raise _always_fails(instruction, lifter.failures[templates[0]])
        except Declined as declined:
            found.append((instruction, declined))
    return found


def _always_fails(instruction: Instruction, cause: Declined | None) -> Declined:
    cause = cause or Declined("Python raises an error on every path", "run it to see which")
    failure = Declined(f"this handler can only fail: {cause.reason}", cause.remedy)
    if code := getattr(instruction.handler, "__code__", None):
        failure.locate(code.co_filename, code.co_firstlineno)
    return failure


def sample_operands(dialect: Dialect, instruction: Instruction) -> list[tuple[object, ...]]:
    """A usual value for every operand, and then each other sample in turn."""
    columns = [_samples(dialect, operand) for operand in instruction.operands]
    if not all(columns):
        raise Declined("an operand has no value to try", "give its kind some `examples`")
    usual = tuple(column[0] for column in columns)
    return [usual] + [
        (*usual[:index], value, *usual[index + 1 :])
        for index, column in enumerate(columns)
        for value in column[1:]
    ]


def _samples(dialect: Dialect, operand: Operand[Any]) -> list[object]:
    if isinstance(operand, Name):
        return ["name", *operand.examples]
    if isinstance(operand, Constant):
        values: list[object] = [1.5] if isinstance(dialect.cell, Float) else [1]
        if isinstance(dialect.cell, Dynamic) or operand.types:
            values = [1, 1.5, "text", True, None, Function("function", 1, 0)]
        allowed = [each for each in values if type(each) in (operand.types or (type(each),))]
        return [*allowed, *operand.examples]
    # Counts are kept small: a handler that is only too large for an extreme one is still compiled.
    fields = [1, 0, 3, -1]
    if isinstance(operand, Integer):
        fields = sorted({min(max(field, operand.low), operand.high) for field in fields})[::-1]
    elif isinstance(operand, RegisterNumber):
        fields = [0, operand.count - 1]
    elif isinstance(operand, (Address, Real)):
        fields = [1]
    samples = [*operand.examples]
    for field in fields:
        try:
            if operand.cell.min <= field <= operand.cell.max:
                samples.append(operand.decode(field, _SITE))
        except (ValueError, NotImplementedError):
            pass
    return samples
