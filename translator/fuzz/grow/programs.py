"""Grows a whole program, as an outline."""

from __future__ import annotations

from functools import partial

from interp import Object, Routine
from translator.fuzz import odds
from translator.fuzz.grow import (
    calls,
    control,
    garbage,
    peepholes,
    rewriting,
    straight_line,
    unwinding,
)
from translator.fuzz.grow.draft import Draft
from translator.fuzz.grow.recipes import Recipe
from translator.fuzz.learn.knowledge import Knowledge
from translator.fuzz.learn.sandbox import Code

DEEPEST = 4
"""How far loops, branches and routines nest."""


def grow(knowledge: Knowledge, recipe: Recipe, stdin: bytes) -> tuple[list[Routine], int]:
    """The outline, and how many steps it took as it grew."""
    draft = Draft(knowledge, recipe, stdin)
    for _ in range(draft.random.randint(2, 4)):
        draft.attempt(straight_line.declare)
    draft.enough += draft.size
    for piece in recipe.pieces:
        if draft.doomed or draft.is_full:
            break
        draft.random, draft.floor = recipe.random(piece), draft.vm.size
        _piece(draft)
    # What follows a program in memory need not be an instruction.
    if draft.chance(odds.HALT_AT_END) or (
        draft.vm.code_memory and not draft.sloppy(odds.RUN_OFF_INTO_MEMORY)
    ):
        draft.refresh()
        draft.attempt(control.halt)
    rewriting.relocate(draft)
    return draft.outline(), draft.vm.steps


def _piece(draft: Draft) -> None:
    """Something that gets hot, if the machine allows, and whatever leads up to it."""
    for _ in range(draft.random.choice((0, 0, 0, 0, 1, 2))):
        enough, draft.enough = draft.enough, draft.size + 4
        draft.attempt(partial(calls.call, block=block))
        draft.enough = max(enough, draft.size + 12)
    first = control.wild_loop if draft.sloppy(odds.WILD_LOOP) else control.loop
    first = draft.random.choices(
        (first, calls.recursion, calls.series), (6, 1, 3 if draft.features.retyping else 1)
    )[0]
    shapes = first, control.loop, control.loop, control.wild_loop
    if not any(draft.attempt(partial(shape, block=block)) for shape in shapes):
        while not draft.is_full and block(draft):
            pass
    if draft.chance(odds.WORK_AFTER_PIECE):
        draft.attempt(straight_line.instruction)


def block(draft: Draft) -> list[Code]:
    parts = []
    for number in range(draft.random.choice((1, 2, 2, 3) if draft.nesting > 1 else (2, 3, 5, 8))):
        length = len(draft.body)
        if any(draft.attempt(_statement) for _ in range(3)):
            parts.append(draft.body[length:])
        if draft.is_full and (number or draft.nesting > 1):
            break
    return parts


def _statement(draft: Draft) -> None:
    if draft.reckless and draft.sloppy(odds.HALT):
        control.halt(draft)
    elif draft.features.rewriting and draft.vm.code_memory and draft.chance(odds.REWRITE):
        rewriting.rewrite(draft)
    elif draft.knowledge.accesses and draft.chance(draft.peephole_rate):
        peepholes.traffic(draft)
    elif draft.knowledge.operators and draft.counters and draft.chance(draft.peephole_rate):
        peepholes.formula(draft)
    elif (
        draft.knowledge.unwindings and draft.nesting < DEEPEST - 1 and draft.chance(odds.TRY_BLOCK)
    ):
        unwinding.guarded(draft, block)
    elif draft.nesting < DEEPEST and not draft.is_full and draft.chance(draft.branch_rate):
        shapes = control.conditional, calls.call, control.loop, control.switch
        computed = bool(draft.knowledge.conventions.computed_jumps)
        draft.random.choices(shapes, (4, 4, 2, computed))[0](draft, block)
    elif draft.nesting == 1 and _wants_garbage(draft):
        garbage.churn(draft)
    elif (
        draft.knowledge.types and not draft.is_full and draft.chance(odds.VALUE_HELD_OVER_STATEMENT)
    ):
        height = draft.vm.size
        straight_line.push(draft)  # which has to outlast whatever comes next
        with draft.scope():
            draft.nesting -= 1
            _statement(draft)
            draft.settle(height + 1)
        straight_line.use_results(draft, height)
    elif draft.chance(odds.DECLARATION):
        straight_line.declare(draft)
    else:
        straight_line.instruction(draft)


def _wants_garbage(draft: Draft) -> bool:
    if draft.favourite_type in draft.knowledge.compound:
        return draft.chance(
            odds.GARBAGE_OF_CONTAINERS
        )  # there are more kinds to share the programs among
    return draft.favourite_type in (str, Object) and draft.chance(odds.GARBAGE_OF_TEXT_OR_OBJECTS)
