"""Makes the native baseline's blocks before the guest has run, for a host that cannot wait."""

from __future__ import annotations

from collections.abc import Container, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from translator.native.baseline.blocks import Baseline, Stub
from translator.native.baseline.stencils import Stencil
from translator.specialise.exits import JUMP
from translator.specialise.guest.code import GuestCode, Lifted
from translator.specialise.stencils.stock import Copy
from translator.tiers.thrift import FREE_INSTRUCTIONS

if TYPE_CHECKING:
    from translator.stats import BaselineStats


MOST_COPIED = FREE_INSTRUCTIONS * 4 // 5
"""The rest of what any program may have is for what the guest is then seen to reach."""
BLANK = 8
"""Cells of zero that are taken for memory that has not been loaded."""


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
