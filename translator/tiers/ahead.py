"""Makes the baseline's code before the guest has run, for a host that cannot wait for it later.

Lifting a handler and compiling its stencil take most of a frame, and a game meets new ones
whenever the player does something new.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from interp.code.operands import Address
from interp.code.program import END, TRAP, Decoded
from translator.native.baseline.blocks import Baseline, Stub
from translator.native.baseline.stencils import Stencil
from translator.specialise.exits import JUMP
from translator.specialise.guest.code import GuestCode, Lifted
from translator.specialise.stencils.stock import Copy
from translator.tiers.thrift import FREE_INSTRUCTIONS, FREE_STENCILS

if TYPE_CHECKING:
    from translator.stats import BaselineStats


MOST_READ = 50_000
"""Instructions. By then a program has shown nearly all of its dialect."""
MOST_COPIED = FREE_INSTRUCTIONS * 4 // 5
"""The rest of what any program may have is for what the guest is then seen to reach."""
BLANK = 8
"""Cells of zero that are taken for memory that has not been loaded."""
LONGEST_GAP = 64
"""Words in a row that are no instructions, after which the code is taken to have ended."""


def make_blocks(baseline: Baseline, made: BaselineStats) -> None:
    """For all that jumps and calls with constant targets lead to, and link them."""
    code, program = baseline.code, baseline.code.vm.program
    earlier = len(code.exits)
    waiting = [code.vm.pc, program.entry, *program.functions.values()]
    asked, copied = set[int](), 0
    while waiting and made.instructions < MOST_COPIED:
        for address in waiting:
            if made.instructions < MOST_COPIED and not _is_blank(code, address):
                baseline.entry(address)
        asked.update(waiting)
        fresh = [*islice(reversed(baseline.copies.values()), len(baseline.copies) - copied)]
        copied = len(baseline.copies)
        waiting = sorted(
            {address for copy in fresh for address in _targets(copy, baseline.sources)} - asked
        )
    for exit in list(code.exits.values())[earlier:]:
        stub = exit.owner if isinstance(exit.owner, Stub) and exit.action == JUMP else None
        if stub and stub.link and (target := baseline.known_entry(stub.target)):
            stub.link(target)


def _is_blank(code: GuestCode, address: int) -> bool:
    """Code may be copied there later. Having decoded the zeros would make its cells volatile."""
    memory = code.vm.code_memory
    return memory is not None and not any(memory.data[max(address, 0) : address + BLANK])


def _targets(copy: Copy[Stencil], linked: Container[int]) -> Iterator[int]:
    lifted, stencil, given = copy
    for link in stencil.links:
        if link.target:
            yield link.target(given)
    if _comes_back(lifted) or lifted.decoded.next in linked:
        yield lifted.decoded.next


def _comes_back(lifted: Lifted) -> bool:
    """Is it a call, or a jump that keeps the next address as a call would?"""
    template = lifted.template
    if template.calls or template.goes_on or lifted.operands[-1:] != [lifted.decoded.next]:
        return template.calls
    users = (user for block in template.blocks for user in block.users())
    return any(template.params[-1] in user.args for user in users)


def make_stencils(baseline: Baseline, made: BaselineStats) -> None:
    """For whatever else looks like code, which a computed jump or an interrupt may reach."""
    for address, decoded in _sweep(baseline.code):
        if made.stencils >= FREE_STENCILS:
            return
        if lifted := baseline.code.preview(address, decoded):
            baseline.stencils.stencil_for(lifted)


def _sweep(code: GuestCode) -> Iterator[tuple[int, Decoded]]:
    vm, program = code.vm, code.vm.program
    waiting = [*code.forms, *program.labels.values()]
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
