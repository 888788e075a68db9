"""A machine's state, carried over to another machine that has more code."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from interp.code.program import Program
from interp.heap.graphs import copy_values
from interp.machine.faults import Stop
from interp.machine.state import Machine
from interp.session import Wrapper


class Resumed(Wrapper):
    """A program that begins in the state of an `earlier` machine, and leaves that one as it is.

    In a memory that holds code, `fresh` is where the program's own words are to stay.
    """

    def __init__(self, inner: Program, earlier: Machine[Any] | None, fresh: range) -> None:
        super().__init__(inner)
        self.earlier = earlier
        self._fresh = fresh

    def report(self, stop: Stop) -> str:
        return self.inner.report(stop)

    def start(self, vm: Machine[Any]) -> None:
        super().start(vm)
        if (old := self.earlier) is None:
            return
        stack, values, *banks = _copy(old.stack, old.globals.values(), *old.registers.values())
        vm.stack[:] = stack
        vm.globals.update(zip(old.globals, values, strict=True))
        for name, bank in zip(old.registers, banks, strict=True):
            vm.registers[name][:] = bank
        for name, memory in vm.memories.items():
            words = memory.block(self._fresh.start, len(self._fresh) * memory.code)
            memory.put_pages(old.memories[name].pages())
            memory.put_block(self._fresh.start, words)


def share_own_attributes(old: Machine[Any], new: Machine[Any]) -> None:
    """Hand over the Python state that a dialect's own kind of machine keeps beside the kit's."""
    plain: Machine[Any] = Machine(Program(old.program.dialect), console=old.console)
    for name in vars(old).keys() - vars(plain).keys() - old.declarations().keys():
        setattr(new, name, getattr(old, name))


def _copy(*rows: Iterable[object]) -> list[list[Any]]:
    lists = [list(row) for row in rows]
    copies = iter(copy_values(value for row in lists for value in row))
    return [[next(copies) for _ in row] for row in lists]
