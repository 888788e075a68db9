"""Routines and calls. A routine is grown inside its first call, with that call's arguments."""

from __future__ import annotations

from interp import Function, Routine, Statement
from translator.fuzz import odds
from translator.fuzz.grow import straight_line
from translator.fuzz.grow.control import Block, jump_on, new_counter
from translator.fuzz.grow.draft import Callee, Counter, Draft, StuckError
from translator.fuzz.learn.recording import STACK, Place
from translator.fuzz.learn.sandbox import MAX_ROUTINES, Code, Ending


def call(draft: Draft, block: Block) -> None:
    height = draft.vm.size
    if (callees := [each for each in draft.callees if not each.throws]) and draft.chance(
        odds.CALL_KNOWN_ROUTINE
    ):
        draft.emit(_set_up(draft, draft.random.choice(callees)))
    else:
        _define_and_call(draft, block, recursive=draft.chance(odds.RECURSIVE_ROUTINE))
    if not draft.sloppy(odds.LEAK_RESULTS):
        straight_line.use_results(draft, height)


def fresh(draft: Draft, block: Block) -> None:
    """A call of a routine that nothing else calls yet."""
    height = draft.vm.size
    _define_and_call(draft, block, recursive=draft.chance(odds.RECURSIVE_FRESH_ROUTINE))
    straight_line.use_results(draft, height)


def recursion(draft: Draft, block: Block) -> None:
    height = draft.vm.size
    _define_and_call(draft, block, recursive=True)
    straight_line.use_results(draft, height)


def series(draft: Draft, block: Block) -> None:
    """Calls from code that stays cold, so that each enters compiled code afresh."""
    height, draft.arity = draft.vm.size, max(draft.arity, 1)
    _define_and_call(draft, block, recursive=False)
    callee = draft.callees[-1]

    def again(draft: Draft) -> None:
        straight_line.use_results(draft, height)
        if draft.chance(odds.WORK_BETWEEN_CALLS):
            draft.attempt(straight_line.instruction)
        draft.emit(
            _set_up(draft, callee),
            may_stop=draft.features.faults and draft.chance(odds.FAULT_IN_LATER_CALL),
        )

    for _ in range(draft.random.randint(3, 5)):
        draft.attempt(again)
    straight_line.use_results(draft, height)


def _set_up(draft: Draft, callee: Callee, fuel: Counter | None = None) -> Code:
    """Emit what comes before a call, and give the call. `fuel` is the caller's, if recursive."""
    name, arity, (before, after, _) = callee.routine.name, callee.routine.arity, callee.convention
    height = draft.vm.size
    if not (
        callee in draft.callees
        and draft.chance(odds.CALLEE_FROM_VARIABLE)
        and _fetch_function(draft, callee)
    ):
        draft.emit(draft.fill(before, value=arity, target=name))
    for wanted in callee.takes:
        retyped = draft.features.retyping and draft.chance(odds.RETYPED_ARGUMENT)
        straight_line.push(
            draft, None if retyped else wanted, 0 if draft.chance(odds.SIMPLE_ARGUMENT) else 1
        )
    if callee.fuel and callee.fuel.place.kind != STACK:
        home, place = callee.fuel
        if fuel:
            draft.emit(draft.idiom(home.decrement, place), owning=[place])
        elif place in draft.protected:
            raise StuckError
        else:
            draft.assign(home, place, draft.random.choice((1, 2, 3, 5, 8)))
    elif fuel:
        draft.emit(
            draft.idiom(fuel.home.load, fuel.place) + draft.idiom(draft.idioms.top.decrement)
        )
    elif callee.fuel:
        draft.emit(draft.idiom(draft.idioms.top.assign, value=draft.random.choice((1, 2, 3, 4, 6))))
    if draft.vm.size < height + arity:
        raise StuckError
    return draft.fill(after, value=arity, target=name)


def _fetch_function(draft: Draft, callee: Callee) -> bool:
    """Take the function from a variable or a field, which may hold another the next time."""

    def fetch(draft: Draft) -> None:
        straight_line.push(draft, Function)
        if getattr(draft.vm.stack[-1], "arity", None) != callee.routine.arity:
            raise StuckError

    by_value = callee.convention.before and Function in draft.knowledge.types
    return bool(by_value) and draft.attempt(fetch)


def _define_and_call(draft: Draft, block: Block, recursive: bool) -> None:
    conventions, sandbox = draft.knowledge.conventions.calls, draft.sandbox
    taken = [routine.name for routine in [*draft.outline(), *draft.unfinished]]
    rooms = [number for number in range(MAX_ROUTINES) if f"routine{number}" not in taken]
    if not (conventions and rooms):
        raise StuckError
    arity = draft.arity if draft.chance(odds.USUAL_ARITY) else draft.random.randrange(4)
    takes = [straight_line.any_type(draft) for _ in range(arity)] if draft.idioms.top.assign else []
    routine = Routine(f"routine{rooms[0]}", [], len(takes))
    callee = Callee(routine, draft.random.choice(conventions), takes)
    if recursive:
        callee.fuel = _fuel(draft)
        if callee.fuel.place.kind == STACK:
            callee.takes = takes[:-1]
            routine.arity = len(callee.takes) + 1
    sandbox.declare(routine.name, routine.arity, rooms[0])

    code = _set_up(draft, callee)
    start, height = draft.mark(), draft.vm.size
    linkage = list(draft.run(code, Ending.EXIT).record.writes)
    linkage += [Place(STACK, "", position) for position in range(height, draft.vm.size)]
    caller, draft.body = draft.body, routine.body
    draft.unfinished.append(routine)
    try:
        with draft.scope(*linkage):
            draft.counters = [each for each in draft.counters if each.place.kind != STACK]
            _write_routine(draft, callee, Place(STACK, "", height - 1), block)
    finally:
        draft.body = caller
        draft.unfinished.pop()
    install(draft, routine.name, routine.body)
    draft.rewind(start)
    draft.callees.append(callee)
    draft.emit(code, owning=_eaten(draft))
    if draft.sloppy(odds.RECURSION_NEVER_RETURNS if recursive else odds.ROUTINE_NEVER_RETURNS):
        _never_return(draft, routine)


def _never_return(draft: Draft, routine: Routine) -> None:
    """Halt, or run off the end, with frames to unwind. The sandbox keeps the return."""
    halts = [it.instruction for it in draft.knowledge.halts if not it.instruction.operands]
    routine.body[-1:] = [Statement(each) for each in halts[:1]]


def _eaten(draft: Draft) -> list[Place]:
    """Lets a sloppy routine take a little of the stack that is not its own."""
    return [Place(STACK, "", -1)] * 2 * draft.features.sloppiness


def _fuel(draft: Draft) -> Counter:
    idioms = draft.idioms
    by_argument = idioms.top.decrement and (idioms.local.tests or idioms.argument.tests)
    if by_argument and (
        draft.chance(odds.RECURSION_COUNTS_IN_ARGUMENT)
        or not any(home.counts for home in idioms.homes[1:])
    ):
        return Counter(idioms.top, Place(STACK))
    mark = draft.mark()
    counter = new_counter(draft, 0, on_stack=False)
    draft.rewind(mark)
    return counter


def _write_routine(draft: Draft, callee: Callee, last_argument: Place, block: Block) -> None:
    vm, height = draft.vm, draft.vm.size
    gives = straight_line.any_type(draft) if draft.idioms.top.assign else None
    if callee.fuel is None:
        block(draft)
        _return(draft, callee, height, gives)
        return

    fuel = callee.fuel
    if fuel.place.kind == STACK:
        home = draft.idioms.local if last_argument.number >= vm.base else draft.idioms.argument
        fuel = Counter(home, last_argument)
    draft.protected.append(fuel.place)
    draft.counters.append(fuel)
    bottom, start = draft.label("bottom"), draft.mark()
    with draft.scope(reckless=True):
        if draft.chance(odds.BLOCK_IN_BASE_CASE):
            block(draft)
        _return(draft, callee, height, gives)
    base_case = draft.rewind(start)
    install(draft, callee.routine.name, base_case)  # which stands in for the rest, for now

    guard, landing = jump_on(draft, fuel, bottom, if_zero=True)
    draft.body += guard
    if draft.chance(odds.BLOCK_BEFORE_RECURRING):
        block(draft)
    for number in range(draft.random.choice((1, 1, 2))):
        if number and fuel.place.kind != STACK:  # the first call has used the fuel up
            break
        draft.emit(_set_up(draft, callee, fuel), owning=[fuel.place] * (fuel.place.kind != STACK))
    while (
        vm.size > draft.floor + 1 and draft.chance(odds.COMBINE_RESULTS) and draft.attempt(_combine)
    ):
        pass
    if draft.chance(odds.WORK_BEFORE_RETURN):
        with draft.scope():
            block(draft)
    _return(draft, callee, height, gives)
    draft.body += [bottom, *landing, *base_case]


def _combine(draft: Draft) -> None:
    """Make one value of the top two."""
    top = tuple(map(type, draft.vm.stack[-2:]))
    uses = [
        (behaviour, fitting)
        for behaviour, signatures in draft.knowledge.operations
        if (fitting := [it for it in signatures if it.takes == top and len(it.gives) == 1])
    ]
    straight_line.apply(draft, straight_line.choose(draft, uses)[0])


def _return(draft: Draft, callee: Callee, height: int, gives: type | None) -> None:
    draft.floor = height
    if draft.idioms.drop and draft.vm.size and draft.sloppy(odds.EAT_CALLERS_STACK):
        draft.floor = max(height - draft.random.choice((1, 1, 2, 3)), 0)
        draft.settle(draft.floor)
    elif not (draft.chance(odds.RETURN_UNBALANCED) and draft.features.sloppiness):
        draft.settle(min(draft.vm.size, height + 1))
    if gives and draft.vm.size > draft.floor and draft.chance(odds.USE_RETURN_VALUE):
        draft.attempt(straight_line.use_top)
    elif gives:
        draft.settle(draft.floor)
        straight_line.push(draft, gives)
    draft.body += draft.idiom(callee.convention.returns)


def install(draft: Draft, name: str, body: Code) -> None:
    try:
        draft.sandbox.define(name, body)
    except ValueError:
        raise StuckError from None
