"""Finds arithmetic whose high bits are wrapped away, so that it need not be done exactly."""

from __future__ import annotations

from translator.ir.graph import FunctionIR, Value
from translator.ir.ops import Arithmetic, Wrap

_LOW_BITS_SUFFICE = frozenset(["add", "sub", "mul", "and", "or", "xor", "shl"])
_ALL = 1 << 30


def narrow(function: FunctionIR) -> None:
    wanted: dict[Value, int] = {}
    # Backward, so that an operation is met after all of its uses.
    for block in reversed(function.blocks):
        for user in reversed(list(block.users())):
            bits = [_ALL] * len(user.args)
            if isinstance(user, Wrap):
                bits = [user.cell.bits]
            elif isinstance(user, Arithmetic) and user.operator in _LOW_BITS_SUFFICE:
                demand = wanted.get(user, _ALL)
                if demand < max(user.fact.low.bit_length(), user.fact.high.bit_length()) + 1:
                    user.bits = demand
                    bits = [demand, _ALL if user.operator == "shl" else demand]
            for arg, count in zip(user.args, bits, strict=True):
                wanted[arg] = max(wanted.get(arg, 0), count)
