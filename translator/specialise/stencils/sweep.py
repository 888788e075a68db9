"""Makes a program's stencils before it has run, for a host that cannot wait for them later.

Lifting a handler and compiling its stencil take most of a frame, and a game meets new ones
whenever the player does something new.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from interp.code.operands import Address
from interp.code.program import END, TRAP, Decoded
from translator.specialise.guest.code import GuestCode
from translator.specialise.stencils.stock import Stencils

MOST_READ = 50_000
"""Instructions. By then a program has shown nearly all of its dialect."""
LONGEST_GAP = 64
"""Words in a row that are no instructions, after which the code is taken to have ended."""


def make_stencils(stencils: Stencils[Any], most: int) -> None:
    """For whatever looks like code, since a computed jump or an interrupt may reach it."""
    for address, decoded in _sweep(stencils.code):
        if stencils.stats.baseline.stencils >= most:
            return
        if lifted := stencils.code.preview(address, decoded):
            stencils.stencil_for(lifted)


def _sweep(code: GuestCode) -> Iterator[tuple[int, Decoded]]:
    vm, program = code.vm, code.vm.program
    waiting = [*code.forms, vm.pc, *program.functions.values(), *program.labels.values()]
    seen: set[int] = set()
    for address in waiting:
        gap = 0
        while address not in seen and gap < LONGEST_GAP and len(seen) < MOST_READ:
            seen.add(address)
            decoded = program.dialect.surround(program.decode(vm, address), address)
            gap = gap + 1 if decoded.instruction in (END, TRAP) else 0
            if not gap:
                yield address, decoded
            for kind, value in zip(decoded.instruction.operands, decoded.operands, strict=False):
                if isinstance(kind, Address) and type(value) is int:
                    waiting.append(value)
            address = decoded.next
