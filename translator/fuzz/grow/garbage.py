"""Makes megabytes of garbage in a few steps, so that a heap is collected while it is in use."""

from __future__ import annotations

from collections.abc import Sized
from functools import partial

from interp import ByteArray, List
from translator.fuzz.grow.draft import Draft, StuckError
from translator.fuzz.grow.straight_line import apply, choose, push, use_results
from translator.fuzz.learn.knowledge import Use
from translator.fuzz.learn.probing import StackEffect
from translator.fuzz.learn.recording import STACK, Place
from translator.fuzz.learn.sandbox import Code
from translator.fuzz.learn.weighing import ITEM, weight

BALLAST = 2_000_000
"""Bytes in a value that is made only to be thrown away."""
BYTES_OF_AN_ITEM = {str: 1, ByteArray: 1, List: ITEM, tuple: ITEM}
NUMBERS = {int, float}
SHORTEST_SEED = 4
"""In bytes. Each halving of this would add two instructions."""


def churn(draft: Draft) -> None:
    kinds = [each for each in BYTES_OF_AN_ITEM if _joins(draft, each)]
    if not kinds:
        raise StuckError
    push(draft, draft.favourite_type, computed=True)  # something new, which has to survive
    height = draft.vm.size
    draft.insist(partial(_ballast, kind=draft.random.choice(kinds)))
    use_results(draft, height)
    # These take the cells of anything that was freed by mistake, which would otherwise look whole.
    for _ in range(draft.random.randrange(3) if draft.knowledge.compound else 0):
        draft.attempt(partial(push, computed=True))
        use_results(draft, height, as_they_are=True)
    use_results(draft, height - 1, as_they_are=True)


def _joins(draft: Draft, kind: type) -> list[Use]:
    joining = StackEffect((kind, kind), (kind,))
    return [use for use in draft.knowledge.operations if joining in use[1] and not use[0].counts]


def _ballast(draft: Draft, kind: type) -> None:
    """It is tried out at a small size, since each attempt saves all that the machine holds."""
    draft.insist(partial(_push_seed, kind=kind), 5)
    start, length = draft.mark(), _length(draft)
    draft.emit(draft.idiom(draft.idioms.top.load, Place(STACK, "", draft.vm.size - 1)))
    apply(draft, draft.random.choice(_joins(draft, kind))[0])
    doubling: Code = draft.body[start.length :]
    if _length(draft) != 2 * length or any(isinstance(item, str) for item in doubling):
        raise StuckError
    _shorten(draft, kind)
    code = draft.rewind(start)
    doublings = (BALLAST // (length * BYTES_OF_AN_ITEM[kind])).bit_length()
    draft.emit(doubling * (doublings - 1 - (kind is not str)) + code)


def _length(draft: Draft) -> int:
    return len(top) if isinstance(top := draft.vm.stack[-1], Sized) else 0


def _push_seed(draft: Draft, kind: type) -> None:
    """Its items have to be simple, or it would weigh far more than it takes."""
    uses = [
        (behaviour, fitting)
        for behaviour, signatures in draft.knowledge.constructors.get(kind, [])
        if (fitting := [it for it in signatures if it.takes and {*it.takes} <= NUMBERS])
    ]
    if uses and draft.idioms.top.assign:
        behaviour, (takes, _) = choose(draft, uses)
        for _ in takes:
            draft.emit(draft.idiom(draft.idioms.top.assign, value=draft.random.randint(4, 9)))
        apply(draft, behaviour, kind, len(takes))
    else:
        push(draft, kind, 0)
    seed, size = draft.vm.stack[-1], _length(draft) * BYTES_OF_AN_ITEM[kind]
    if type(seed) is not kind or size < SHORTEST_SEED or weight(seed) > weight(()) + size:
        raise StuckError


def _shorten(draft: Draft, kind: type) -> None:
    """Unless something short depends on it, the garbage would not be made at all."""

    def shortens(signature: StackEffect) -> bool:
        takes, gives = signature
        return {*takes} == {kind} and bool(gives) and {*gives} <= {*NUMBERS, bool, type(None)}

    uses = [
        (behaviour, fitting)
        for behaviour, signatures in draft.knowledge.operations
        if (fitting := [each for each in signatures if shortens(each)])
        if not (behaviour.output or behaviour.writes or behaviour.counts)
    ]
    behaviour, signature = choose(draft, uses)
    for wanted in signature.takes[1:]:
        push(draft, wanted, 0)
    apply(draft, behaviour)
