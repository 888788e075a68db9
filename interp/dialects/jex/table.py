"""Jex as its published table of instructions has it, which differs from the machine in two."""

from __future__ import annotations

from interp import Dialect, LoadError, Machine, Program, Source, Value
from interp.dialects.jex.formats import jex
from interp.dialects.jex.instructions import FORWARD, jump_unless, print_line

jex_table = jex.derive("jex-table", summary="Jex, where Print and JumpForwardIfFalse leave nothing")


@jex_table.instruction("Print")
def print_value(vm: Machine[Value]) -> None:
    """Pop a value, and print it and a newline."""
    print_line(vm, vm.pop())


@jex_table.instruction("JumpForwardIfFalse", FORWARD)
def jump_if_false(vm: Machine[Value], target: int) -> None:
    """Pop a Boolean, and jump if it is false."""
    jump_unless(vm, vm.pop(), target)


@jex_table.text_format(".jex")
def refuse_source(dialect: Dialect, source: Source) -> Program:
    message = "compiled Jex source relies on the real Print and JumpForwardIfFalse"
    raise LoadError(message, source.name, help="use --dialect jex")
