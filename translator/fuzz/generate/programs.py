"""Grows a whole program, as an outline."""

from __future__ import annotations

from functools import partial

from interp import Routine
from translator.fuzz.generate import calls, control, sentences
from translator.fuzz.generate.draft import Draft
from translator.fuzz.generate.knowledge import Knowledge
from translator.fuzz.generate.recipes import Recipe
from translator.fuzz.generate.sandbox import Code

DEEPEST = 4
"""How far loops, branches and routines nest."""
LONGEST = 70
"""No piece is begun after this many instructions: small programs compile, and so test, faster."""


def grow(knowledge: Knowledge, recipe: Recipe, stdin: bytes) -> list[Routine]:
    draft = Draft(knowledge, recipe, stdin)
    for _ in range(draft.random.randint(2, 5)):
        draft.attempt(sentences.declare)
    for piece in recipe.pieces:
        size = sum(len(routine.body) for routine in draft.outline())
        if draft.doomed or size > LONGEST:
            break
        draft.random = recipe.random(piece)
        draft.floor, draft.room = draft.vm.size, draft.random.choice((2, 4, 6, 9))
        _piece(draft)
    if draft.chance(0.5):
        draft.attempt(control.halt)
    return draft.outline()


def _piece(draft: Draft) -> None:
    """Something that gets hot, if the machine allows, and whatever leads up to it."""
    for _ in range(draft.random.choice((0, 0, 0, 1, 2))):
        draft.attempt(partial(calls.call, block=block))
        draft.attempt(sentences.declare)
    draft.room = room = max(draft.room, 2)
    shape = control.wild_loop if draft.sloppy(0.15) else control.loop
    for attempt in shape, control.loop, calls.call:
        if draft.attempt(partial(attempt, block=block)):
            break
        draft.room = room
    else:
        draft.room = 2 * room
        while draft.room > 0:
            block(draft)
    if draft.chance(0.3):
        draft.attempt(sentences.sentence)


def block(draft: Draft) -> list[Code]:
    parts = []
    for _ in range(draft.random.choice((1, 2, 2, 3, 4))):
        length = len(draft.body)
        draft.room -= 1
        if any(draft.attempt(_statement) for _ in range(3)):
            parts.append(draft.body[length:])
        if draft.room <= 0:
            break
    return parts


def _statement(draft: Draft) -> None:
    roll = draft.random.random()
    if draft.reckless and draft.sloppy(0.1):
        control.halt(draft)
    elif roll < 0.08:
        sentences.declare(draft)
    elif roll < 0.55 or draft.nesting >= DEEPEST or draft.room < 0:
        sentences.sentence(draft)
    else:
        shapes = control.conditional, calls.call, control.loop, control.switch
        computed = bool(draft.knowledge.conventions.computed_jumps)
        draft.random.choices(shapes, (4, 4, 2, computed))[0](draft, block)
