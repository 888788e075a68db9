"""Banks of code. An instruction in a window checks its bank only if it may have switched it."""

from __future__ import annotations

from interp.machine.banks import follow_banks, go_on_in_bank
from translator.lift.builtins.numbers import Primitive
from translator.lift.path import TRANSFER, Outcomes, Path


def _follow_banks(
    path: Path, vm: object, handler: object, is_at_edge: object, /, *operands: object
) -> Outcomes:
    outcomes: Outcomes = []
    for side, _ in path.call(handler, vm, *operands):
        goes_on = side.state.get(TRANSFER, "perhaps") is None
        if goes_on and (is_at_edge or path.lifting.has_set_bank or path.lifting.has_called_host):
            outcomes += side.call(go_on_in_bank, vm)
        else:
            outcomes.append((side, None))
    return outcomes


PRIMITIVES: dict[object, Primitive] = {follow_banks: _follow_banks}
