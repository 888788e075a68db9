"""What a dialect does around each of its instructions: catching faults, and following banks.

Each is a handler that calls the instruction's own, so every engine treats it as any other.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from interp.code.program import END, Decoded, trap
from interp.machine.banks import BankedMachine, follow_banks
from interp.machine.faults import Fault
from interp.machine.state import Machine

if TYPE_CHECKING:
    from interp.dialect import Dialect, Handler


def surround(dialect: Dialect, decoded: Decoded, address: int) -> Decoded:
    """The instruction at an address, with a handler that also does whatever it needs around it."""
    if decoded.instruction is END:
        return decoded
    is_at_edge = is_in_window = False
    if issubclass(dialect.machine, BankedMachine):
        edge, is_in_window = dialect.machine.edge_after(address)
        if decoded.next > edge:
            decoded = trap("the instruction lies across the edge of a bank", edge)
        is_at_edge = decoded.next == edge
    length = decoded.next - address if dialect.catcher else 0
    key = decoded.handler, length, is_at_edge, is_in_window
    if key not in dialect.surrounded:
        handler = decoded.handler
        if dialect.catcher:
            handler = _catching(handler, length, *dialect.catcher)
        if is_at_edge or is_in_window:
            handler = _following_banks(handler, is_at_edge)
        dialect.surrounded[key] = handler
    surrounded = Decoded(decoded.instruction, decoded.operands, decoded.next)
    surrounded.handler = dialect.surrounded[key]
    return surrounded


def _catching(
    handler: Handler, length: int, kinds: tuple[type[Fault], ...], catch: Handler
) -> Handler:
    def catching(vm: Machine[Any], *operands: object) -> None:
        address = vm.pc - length
        try:
            handler(vm, *operands)
        except kinds as fault:
            catch(vm, fault, address)

    return catching


def _following_banks(handler: Handler, is_at_edge: bool) -> Handler:
    def following_banks(vm: BankedMachine[Any], *operands: object) -> None:
        follow_banks(vm, handler, is_at_edge, *operands)

    return following_banks
