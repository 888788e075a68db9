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


def grow(knowledge: Knowledge, recipe: Recipe, stdin: bytes) -> list[Routine]:
    draft = Draft(knowledge, recipe, stdin)
    for _ in range(draft.random.randint(1, 4)):
        draft.attempt(sentences.declare)
    draft.enough += draft.size
    for piece in recipe.pieces:
        if draft.doomed or draft.is_full:
            break
        draft.random, draft.floor = recipe.random(piece), draft.vm.size
        _piece(draft)
    if draft.chance(0.5):
        draft.attempt(control.halt)
    return draft.outline()


def _piece(draft: Draft) -> None:
    """Something that gets hot, if the machine allows, and whatever leads up to it."""
    for _ in range(draft.random.choice((0, 0, 0, 0, 1, 2))):
        enough, draft.enough = draft.enough, draft.size + 4
        draft.attempt(partial(calls.call, block=block))
        draft.enough = max(enough, draft.size + 12)
    first = control.wild_loop if draft.sloppy(0.15) else control.loop
    first = calls.recursion if draft.chance(0.12) else first
    shapes = first, control.loop, control.loop, control.wild_loop
    if not any(draft.attempt(partial(shape, block=block)) for shape in shapes):
        while not draft.is_full and block(draft):
            pass
    if draft.chance(0.2):
        draft.attempt(sentences.sentence)


def block(draft: Draft) -> list[Code]:
    parts = []
    for _ in range(draft.random.choice((1, 2, 2, 3, 4))):
        length = len(draft.body)
        if any(draft.attempt(_statement) for _ in range(3)):
            parts.append(draft.body[length:])
        if draft.is_full:
            break
    return parts


def _statement(draft: Draft) -> None:
    roll = draft.random.random()
    if draft.reckless and draft.sloppy(0.1):
        control.halt(draft)
    elif roll < 0.015 and draft.counters:
        draft.insist(sentences.churn)
    elif roll < 0.08:
        sentences.declare(draft)
    elif roll < 0.55 or draft.nesting >= DEEPEST or draft.is_full:
        sentences.sentence(draft)
    else:
        shapes = control.conditional, calls.call, control.loop, control.switch
        computed = bool(draft.knowledge.conventions.computed_jumps)
        draft.random.choices(shapes, (4, 4, 2, computed))[0](draft, block)
