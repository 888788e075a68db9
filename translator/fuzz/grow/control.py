"""Blocks, loops and branches. Each is grown on its first pass, and then run whole to confirm it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from translator.fuzz import odds
from translator.fuzz.grow import operands, straight_line
from translator.fuzz.grow.draft import Counter, Draft, Mark, StuckError, can_go
from translator.fuzz.learn.idioms import Test
from translator.fuzz.learn.probing import Behaviour, Flow
from translator.fuzz.learn.recording import STACK, value_at
from translator.fuzz.learn.sandbox import Code, Ending

Block: TypeAlias = Callable[[Draft], list[Code]]
"""Writes some statements, and gives the code of each."""

REPAIRS = 3


# Loops.


def new_counter(draft: Draft, count: int, on_stack: bool = True) -> Counter:
    idioms = draft.idioms
    homes = [*(it for it in idioms.homes if it.counts), *[idioms.top] * idioms.counts_on_top]
    homes = [home for home in homes if on_stack or home.example.kind != STACK]
    if not homes:
        raise StuckError
    home = draft.random.choice(homes)
    if home.pointer and value_at(draft.vm, home.pointer) in [it.number for it in draft.protected]:
        draft.emit(draft.idiom(idioms.pointers[0].increment, home.pointer))
    place = straight_line.free_place(draft, home, draft.label("count"))
    if place.kind == STACK:
        draft.emit(draft.idiom(idioms.top.assign, value=count))
    else:
        draft.assign(home, place, count)
    return Counter(home, place)


def tests_of(draft: Draft, counter: Counter) -> list[Test]:
    home = counter.home
    if home is not draft.idioms.top:
        return home.tests
    return [test._replace(template=home.load[0] + test.template) for test in home.tests]


def jump_on(
    draft: Draft, counter: Counter, label: str, *, if_zero: bool, direction: str = "forward"
) -> tuple[Code, Code]:
    """Code that jumps if a counter is zero, or if it is not; and what must follow the label."""
    tests = tests_of(draft, counter)
    for test in draft.random.sample(tests, len(tests)):
        # What a jump back leaves on the stack cannot be dropped at its target.
        tidy = direction == "forward" or not test.left_if_taken
        if test.if_zero == if_zero and can_go(test.template, direction) and tidy:
            code = draft.fill(test.template, counter.place, target=label)
            return code + draft.drops(test.left_otherwise), draft.drops(test.left_if_taken)
        jump, over = draft.jump(label, direction), draft.label()
        if jump and can_go(test.template, "forward"):
            code = draft.fill(test.template, counter.place, target=over)
            otherwise, taken = draft.drops(test.left_otherwise), draft.drops(test.left_if_taken)
            if test.if_zero != if_zero:
                return [*code, *otherwise, *jump, over, *taken], []
            out = draft.label()
            if skip := draft.jump(out, "forward"):
                return [*code, *otherwise, *skip, over, *taken, *jump, out], []
    raise StuckError


def loop(draft: Draft, block: Block) -> None:
    height = draft.vm.size
    count = draft.random.choice((2, 3, 3, 4, 5, 6, 9, 14) if not draft.loops else (1, 2, 3, 4))
    counter = new_counter(draft, count)
    top, out = draft.label("loop"), draft.label("done")
    start = draft.mark()
    back = draft.jump(top, "backward") if draft.chance(odds.LOOP_TESTS_AT_TOP) else []
    if back:
        head, landing = jump_on(draft, counter, out, if_zero=True)
        head, tail = [top, *head], [*back, out, *landing]
    else:
        head, tail = [top], jump_on(draft, counter, top, if_zero=False, direction="backward")[0]
    decrement = draft.idiom(counter.home.decrement, counter.place)
    early = draft.chance(odds.LOOP_COUNTS_EARLY)
    with draft.scope(counter.place):
        draft.counters.append(counter)
        draft.loops += 1
        if early:
            draft.emit(decrement, owning=[counter.place])
        parts = level_block(draft, block, may_leak=counter.home is not draft.idioms.top)
    draft.rewind(start)
    _confirm(draft, start, [head + decrement * early, *parts, decrement * (not early) + tail])
    if draft.vm.size > height + 1 or draft.sloppy(odds.LOOP_KEEPS_LEAK):
        return
    draft.settle(height)


def _confirm(draft: Draft, start: Mark, parts: list[Code]) -> None:
    """Run a whole loop. Where a later pass faults, keep the fault or take out its statement."""
    for _ in range(REPAIRS):
        code = [item for part in parts for item in part]
        may_stop = draft.features.faults and draft.chance(odds.FAULT_IN_LATER_PASS)
        try:
            return draft.emit(code, may_stop=may_stop)
        except StuckError:
            draft.rewind(start)
            if draft.trial is None or draft.trial.ending is not Ending.FAULT:
                raise
        culprit = _part_holding(parts, draft.trial.item)
        if culprit in (0, len(parts) - 1) or len(parts) <= 4:
            break
        del parts[culprit]
    raise StuckError


def _part_holding(parts: list[Code], index: int) -> int:
    for number, part in enumerate(parts):
        if (index := index - len(part)) < 0:
            return number
    return 0


def level_block(draft: Draft, block: Block, may_leak: bool = True) -> list[Code]:
    """A block, and then code that puts back the stack's height and any pointer that it moved."""
    height = draft.vm.size
    pointers = [(home, value_at(draft.vm, home.example)) for home in draft.idioms.pointers]
    parts = block(draft)
    length, draft.floor = len(draft.body), height
    leak = draft.random.choice((1, 1, 2)) if may_leak and draft.sloppy(odds.BLOCK_LEAKS) else 0
    draft.settle(height + leak * bool(draft.idioms.top.assign))
    for home, value in pointers:
        if not draft.sloppy(odds.POINTER_DRIFTS):
            draft.nudge(home, home.example, value)
    return [*parts, draft.body[length:]]


def wild_loop(draft: Draft, block: Block) -> None:
    """A loop on any condition, which may drain or fill the stack, or run until the budget ends."""
    if not (draft.knowledge.branches or draft.idioms.jumps):
        raise StuckError
    for _ in range(draft.random.randrange(5) if draft.knowledge.types else 0):
        straight_line.push(draft, depth=0)
    top, start = draft.label("again"), draft.mark()
    with draft.scope():
        level_block(draft, block)
    if draft.idioms.drop and draft.vm.size > draft.floor and draft.chance(odds.WILD_LOOP_DROPS):
        draft.emit(draft.drops(1))
    ending = draft.jump(top, "backward")
    if draft.knowledge.branches and draft.chance(odds.WILD_LOOP_HAS_EXIT):
        out = draft.label("done")
        ending = [*_condition(draft, out)[1], *ending, out] if ending else _condition(draft, top)[1]
    code = [top, *draft.rewind(start), *ending]
    if draft.sandbox.run(code, 200).ending is not Ending.THROUGH:
        draft.rewind(start)
        draft.doomed = True
    draft.body += code


# Branches.


def _condition(draft: Draft, label: str) -> tuple[Behaviour, Code]:
    """Emit what a branch will look at, and give the branch."""
    behaviour, signature = straight_line.choose(draft, draft.knowledge.branches)
    for wanted in signature.takes:
        straight_line.push(draft, wanted, 2)
    setters = draft.knowledge.flag_setters(behaviour)
    if setters and draft.chance(odds.CONDITION_SETS_FLAGS):
        setter, signature = straight_line.choose(draft, setters)
        height = draft.vm.size
        for wanted in signature.takes:
            straight_line.push(draft, wanted)
        straight_line.apply(draft, setter)
        draft.settle(height)
    statement = operands.statement(draft, behaviour, label=label)
    if not setters and draft.chance(odds.CONDITION_FED):
        straight_line.feed(draft, behaviour, statement)
    branch: Code = [statement]
    if Flow.SKIP in behaviour.flows:
        branch += draft.jump(label, "forward")
    return behaviour, branch


def conditional(draft: Draft, block: Block) -> None:
    """If, and perhaps else. The arm that is not taken now is grown in the state it would have."""
    height, other = draft.vm.size, draft.label("else")
    first_reckless = second_reckless = False
    if draft.counters and draft.chance(odds.BRANCH_ON_LAST_PASS):
        # This is so on a loop's last pass only, which is the time for a type to change.
        counter = draft.random.choice(draft.counters)
        start = draft.mark()
        branch, landing = jump_on(draft, counter, other, if_zero=False)
        first_reckless = value_at(draft.vm, counter.place) != 0
    else:
        behaviour, branch = _condition(draft, other)
        start = draft.mark()
        taken = draft.run(branch, Ending.THROUGH, Ending.EXIT).ending is Ending.EXIT
        if draft.counters or draft.loops:
            first_reckless, second_reckless = taken, not taken
        skips = Flow.SKIP in behaviour.flows
        ways = (Flow.SKIP, Flow.NEXT) if skips else (Flow.NEXT, Flow.LABEL)
        left = [max(len(start.machine.stack) + behaviour.flows[way] - height, 0) for way in ways]
        branch, landing = branch + draft.drops(left[0]), draft.drops(left[1])

    def arm(reckless: bool) -> Code:
        draft.rewind(start)
        del draft.vm.stack[height:]
        with draft.scope(reckless=reckless):
            level_block(draft, block)
        return draft.rewind(start)

    doomed = draft.doomed
    code, end = branch + arm(first_reckless), draft.label("end")
    over = draft.jump(end, "forward") if landing or draft.chance(odds.ELSE_BRANCH) else []
    if over:
        second = arm(second_reckless) if draft.chance(odds.ELSE_HAS_BODY) else []
        code += [*over, other, *landing, *second, end]
    else:
        code += [other, *landing]
    draft.doomed, arms_stop = doomed, draft.doomed
    draft.emit(code)
    draft.doomed |= arms_stop


def switch(draft: Draft, block: Block) -> None:
    """A computed jump to one of two places, by a counter if there is one."""
    if not draft.knowledge.conventions.computed_jumps:
        raise StuckError
    prepare, go = draft.random.choice(draft.knowledge.conventions.computed_jumps)
    first, second, chosen, start = draft.label(), draft.label(), draft.label(), draft.mark()
    code = draft.fill(prepare, target=first)
    if draft.counters and (join := draft.jump(chosen, "forward")):
        last = draft.label()
        test, landing = jump_on(draft, draft.random.choice(draft.counters), last, if_zero=True)
        code = [*test, *code, *join, last, *landing, *draft.fill(prepare, target=second), chosen]
    with draft.scope():
        level_block(draft, block)
    draft.emit([*code, *draft.fill(go), first, *draft.rewind(start), second])


def halt(draft: Draft) -> None:
    """End the program, from wherever this is."""
    if not draft.knowledge.halts:
        raise StuckError
    behaviour = draft.random.choice(draft.knowledge.halts)
    straight_line.request(draft, behaviour)
    statement = operands.statement(draft, behaviour, label=(label := draft.label()))
    draft.emit([statement, label], may_stop=True)
