"""Switching between Python and compiled code, which has a stack of its own.

Python calls `start` or `resume`, and gets back the request that compiled code stopped with. To
end a run early, it just never resumes.
"""

from typing import NoReturn

from translator.native.runtime.primitives import (
    _longjmp,
    _setjmp,
    address_of,
    call_address,
    exchange,
    framed,
    inline,
    rare,
    set_stack_pointer,
    spill_registers,
    stack_pointer,
    state,
    unnoticed,
)
from translator.native.state.layout import (
    CALL,
    DELIVERED,
    DETAIL,
    DONE,
    EXHAUSTED,
    FROM_PYTHON,
    GROW,
    GUEST_CONTEXT,
    HOST_CONTEXT,
    POLL,
    REQUEST,
    RESULT,
    ROOT,
    SITES,
    STACK_POINTER,
    STACK_START,
    WRITTEN,
)


def start() -> int:
    if not _setjmp(address_of(state[HOST_CONTEXT])):
        launch()
    return state[REQUEST]


def resume() -> int:
    if not _setjmp(address_of(state[HOST_CONTEXT])):
        _longjmp(address_of(state[GUEST_CONTEXT]), 1)
    return state[REQUEST]


def from_python(routine: int, a: int, b: int, c: int, d: int, e: int, f: int) -> int:
    """Call a routine on Python's own stack. Gives DONE, with its RESULT, or else EXHAUSTED."""
    state[REQUEST] = DONE
    if not _setjmp(address_of(state[HOST_CONTEXT])):
        state[FROM_PYTHON] = True
        state[RESULT] = call_address(routine, a, b, c, d, e, f)
    state[FROM_PYTHON] = False
    return state[REQUEST]


@framed
def launch() -> NoReturn:
    set_stack_pointer(state[STACK_START])
    call_address(state[ROOT])
    leave(DONE)


@inline
def leave(request: int) -> NoReturn:
    state[REQUEST] = request
    _longjmp(address_of(state[HOST_CONTEXT]), 1)


def suspend(request: int) -> None:
    # The collector looks for references on the stack. It could not find them in a jmp_buf, where
    # the C library scrambles some registers.
    spill_registers()
    if state[FROM_PYTHON]:
        return
    state[STACK_POINTER] = stack_pointer()
    if not _setjmp(address_of(state[GUEST_CONTEXT])):
        leave(request)


@rare
@unnoticed
def poll() -> None:
    suspend(POLL)


@rare
def grow(slots: int) -> None:
    state[DETAIL] = slots
    suspend(GROW)


def out_of_memory() -> NoReturn:
    leave(EXHAUSTED)


def call_python(site: int, first: int, second: int, third: int, fourth: int, fifth: int) -> None:
    exchange[0] = site
    exchange[1] = first
    exchange[2] = second
    exchange[3] = third
    exchange[4] = fourth
    exchange[5] = fifth
    if state[WRITTEN] == state[DELIVERED]:
        suspend(SITES + site)
    else:
        suspend(CALL)


def throw(site: int, first: int, second: int, third: int, fourth: int, fifth: int) -> NoReturn:
    call_python(site, first, second, third, fourth, fifth)
    leave(DONE)
