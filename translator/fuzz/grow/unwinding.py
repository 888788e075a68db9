"""Code under a handler for exceptions, with a throw in it or in a routine that it calls."""

from __future__ import annotations

from functools import partial

from translator.fuzz import odds
from translator.fuzz.grow import calls, operands, straight_line
from translator.fuzz.grow.control import Block, jump_on, level_block
from translator.fuzz.grow.draft import Callee, Counter, Draft, StuckError
from translator.fuzz.learn.recording import STACK
from translator.fuzz.learn.sandbox import Code, Ending
from translator.fuzz.learn.unwinding import Unwinding


def guarded(draft: Draft, block: Block) -> None:
    """The body is grown as if nothing threw. The throw is put in afterwards."""
    way = draft.random.choice(draft.knowledge.unwindings)
    height, start, known = draft.vm.size, draft.mark(), len(draft.callees)
    catch, end = draft.label("catch"), draft.label("end")
    draft.emit(draft.fill(way.guard, target=catch))
    with draft.scope():
        if draft.chance(odds.CALL_IN_TRY):
            draft.attempt(partial(calls.fresh, block=block))
        else:
            level_block(draft, block)
        draft.settle(height)
        if (callees := draft.callees[known:]) and draft.chance(odds.THROW_FROM_CALLEE):
            _throw_from(draft, way, callees)
        elif not (
            draft.chance(odds.THROW_BY_WRONG_ARGUMENT)
            and any(draft.attempt(_fail) for _ in range(4))
        ):
            draft.body += _throw(draft, way, draft.counters)
    body = draft.rewind(start) + draft.fill(way.release)
    if not (over := draft.jump(end, "forward")):
        raise StuckError
    draft.run(body, Ending.THROUGH, Ending.EXIT)
    handler = _handler(draft, block, height, way.left)
    draft.rewind(start)
    draft.emit([*body, *over, catch, *handler, end])


def _handler(draft: Draft, block: Block, height: int, left: int) -> Code:
    """If nothing is thrown on this pass, numbers stand in for what will be."""
    draft.settle(height + left)
    length = len(draft.body)
    with draft.scope():
        draft.floor = height
        straight_line.use_results(draft, height)
        if draft.chance(odds.HANDLER_HAS_BODY):
            level_block(draft, block)
    return draft.body[length:]


def _throw_from(draft: Draft, way: Unwinding, callees: list[Callee]) -> None:
    """Put a throw before a routine's last return. In a recursion, that is the deepest call's."""
    routine = draft.random.choice(callees).routine
    counters = [each for each in draft.counters if each.place.kind != STACK]
    routine.body[-1:-1] = _throw(
        draft, way, counters, of_top=draft.chance(odds.THROW_ROUTINES_RESULT)
    )
    calls.install(draft, routine.name, routine.body)
    for callee in callees:
        callee.throws = True


def _throw(draft: Draft, way: Unwinding, counters: list[Counter], of_top: bool = False) -> Code:
    """On every pass, or only on a loop's last, or on all but its last."""
    code = [] if of_top else draft.idiom(draft.idioms.top.assign, value=draft.random.randrange(9))
    code += draft.fill(way.throw)
    if not counters or draft.chance(odds.THROW_ON_EVERY_PASS):
        return code
    past = draft.label()
    test, landing = jump_on(
        draft, draft.random.choice(counters), past, if_zero=draft.chance(odds.THROW_ON_LAST_PASS)
    )
    return [*test, *code, past, *landing]


def _fail(draft: Draft) -> None:
    """An ordinary instruction that throws, on a machine whose errors are its guest's exceptions."""
    behaviour, signature = straight_line.choose(draft, draft.knowledge.operations)
    if not signature.takes or behaviour.has_label:
        raise StuckError
    for wanted in signature.takes:
        straight_line.push(draft, wanted if draft.chance(odds.RIGHT_TYPE_AMONG_WRONG) else None, 0)
    statement = operands.statement(draft, behaviour, taken=len(signature.takes))
    draft.run([statement], Ending.LOST)
    draft.body += [statement, *draft.drops(len(signature.gives))]
