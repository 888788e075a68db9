"""Joins copies of stencils into a function for each place that the guest jumps to."""

from __future__ import annotations

from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any

from translator.cpython.baseline.stencils import (
    BytecodeStencil,
    BytecodeStencils,
    Piece,
    fit_operands,
)
from translator.cpython.hops import Landing
from translator.specialise import exits
from translator.specialise.exits import Exit
from translator.specialise.stencils.maker import NEXT

if TYPE_CHECKING:
    from collections.abc import Container

    from translator.cpython.backend import CPythonBackend
    from translator.specialise.guest.code import Lifted
    from translator.specialise.stencils.stock import Copy

_MOST_REPEATS = 6
"""Instructions that are copied again, rather than hopped to."""

BY_LINK = "by a link"
"""The owner of the exits that have a known target."""


class BytecodeBaseline:
    """A block ends before any of `entries`."""

    def __init__(
        self, stencils: BytecodeStencils, backend: CPythonBackend, entries: Container[int]
    ) -> None:
        self.code = stencils.code
        self.stencils = stencils
        self.blocks: dict[int, Landing] = {}
        self.made: list[Landing] = []
        self.copies: dict[Lifted, Copy[BytecodeStencil]] = {}
        self._runtime = backend.runtime
        self._hops = backend.hops
        self._entries = entries
        self._stats = stencils.stats
        self._holders: dict[int, list[tuple[int, Landing]]] = {}
        """The blocks that have each instruction, with their starts."""

    def block(self, address: int) -> Landing | None:
        """None if the interpreter is to run what is there."""
        if address not in self.blocks and (block := self.other_form(address)):
            self.blocks[address] = block
        return self.blocks.get(address)

    def other_form(self, address: int) -> Landing | None:
        """A new block, which has a rewritten instruction as it is now."""
        copies = self._gather(address)
        if not copies:
            return None
        block = Landing(self._join(copies), len(copies))
        for copy in copies:
            self.copies[copy[0]] = copy
            self._holders.setdefault(copy[0].address, []).append((address, block))
        self.made.append(block)
        self._stats.baseline.blocks += 1
        self._stats.baseline.instructions += len(copies)
        return block

    def forget(self, address: int) -> None:
        """The instruction at an address has changed."""
        for start, block in self._holders.pop(address, ()):
            block.close()
            if self.blocks.get(start) is block:
                del self.blocks[start]

    def _gather(self, address: int) -> list[Copy[BytecodeStencil]]:
        copies: list[Copy[BytecodeStencil]] = []
        is_reached, repeats = True, 0
        constants, names = self.stencils.start.constants, self.stencils.start.names
        while copy := self.stencils.prepare(address, is_reached):
            lifted, stencil, _ = copy
            constants, names = constants + stencil.constants, names + stencil.names
            if copies and (stencil.is_whole or not fit_operands(constants, names)):
                break
            copies.append(copy)
            address = lifted.decoded.next
            repeats += address in self._holders
            if not stencil.falls_through or address in self._entries or repeats > _MOST_REPEATS:
                break
            is_reached &= not lifted.template.transfers
        return copies

    def _join(self, copies: list[Copy[BytecodeStencil]]) -> FunctionType:
        joined = _JoinedCode()
        if not copies[0][1].is_whole:
            joined.add(self.stencils.start, [])
        for copy in copies:
            joined.add(copy[1], self._values(copy))
        last, stencil, _ = copies[-1]
        if stencil.falls_through:
            joined.add(
                self.stencils.onward, [self._link(exits.JUMP, last.address, last.decoded.next)]
            )
        code = joined.finish(f"block{copies[0][0].address}", like=stencil.code)
        return FunctionType(code, self._runtime.globals)

    def _values(self, copy: Copy[BytecodeStencil]) -> list[Any]:
        """For each hole, and then for each link."""
        lifted, stencil, given = copy
        design, source, next = stencil.design, lifted.address, lifted.decoded.next
        given += [self.code.exits.add(*each, source).number for each in design.exits]
        values = [hole(given) for hole in design.holes]
        for link in design.links:
            if link.action == NEXT:
                values.append(stencil.falls_through or self._link(exits.JUMP, source, next))
            else:
                target = link.target(given) if link.target else source
                values.append(
                    self._link(link.action, source, next if link.action == exits.HALT else target)
                )
        return values

    def _link(self, action: str, source: int, target: int) -> int:
        return self._hops.link(Exit(0, action, "", source, BY_LINK), target)


class _JoinedCode:
    """A block's code object, as it grows."""

    def __init__(self) -> None:
        self._bytes, self._lines = bytearray(), bytearray()
        self._constants: list[object] = []
        self._names: list[str] = []
        self._locals = self._stack = 0

    def add(self, piece: Piece, values: list[Any]) -> None:
        code, own, start = self._bytes, piece.code, len(self._bytes)
        constants, names = len(self._constants), len(self._names)
        code += piece.bytes
        for at in piece.constant_operands:
            code[start + at] += constants
        for at, step in piece.name_operands:
            code[start + at] += names * step
        self._constants += own.co_consts
        for at, index in piece.marks:
            self._constants[constants + at] = values[index]
        self._names += own.co_names
        self._lines += own.co_linetable  # which are all of one line
        self._locals = max(self._locals, own.co_nlocals)
        self._stack = max(self._stack, own.co_stacksize)

    def finish(self, name: str, like: CodeType) -> CodeType:
        """Only the start keeps anything in a local for other pieces, so they share the rest."""
        return like.replace(
            co_argcount=0,
            co_name=name,
            co_qualname=name,
            co_code=bytes(self._bytes),
            co_linetable=bytes(self._lines),
            co_consts=tuple(self._constants),
            co_names=tuple(self._names),
            co_nlocals=self._locals,
            co_varnames=tuple([f"v{number}" for number in range(self._locals)]),
            co_stacksize=self._stack,
        )
