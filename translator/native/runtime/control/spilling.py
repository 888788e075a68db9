"""Stores slots of the guest's stack for cold code, where a call is quicker to compile."""

from translator.native.runtime.control.coroutine import grow
from translator.native.runtime.primitives import byte, inline, state, word
from translator.native.state.layout import RESERVED, STACK, STACK_TAGS


@inline
def put(position: int, tag: int, payload: int) -> None:
    if position >= state[RESERVED]:
        grow(position + 1)
    byte[state[STACK_TAGS] + position] = tag
    word[state[STACK] + 8 * position] = payload


def spill1(position: int, tag: int, payload: int) -> None:
    put(position, tag, payload)


def spill2(position: int, tag: int, payload: int, next_tag: int, next_payload: int) -> None:
    put(position, tag, payload)
    put(position + 1, next_tag, next_payload)
