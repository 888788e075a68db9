"""A tour runs each of a stretch of a dialect's instructions, on several sets of arguments.

Grown programs choose their instructions by chance, and so take long to reach all of a large set.
"""

from __future__ import annotations

from functools import partial

from interp import Dialect, Routine
from translator.fuzz.grow import control, straight_line
from translator.fuzz.grow.draft import MAX_STEPS, Draft
from translator.fuzz.grow.recipes import Recipe
from translator.fuzz.learn.knowledge import Knowledge

STOPS = 32
"""Instructions in a tour. Each needs its stencils compiled, within the patience for one program."""
VISITS = 10
FEWEST_TOURS = 3
"""The first few grown programs reach all of a dialect that would have fewer."""


def count_tours(dialect: Dialect) -> int:
    count = -(-len(dialect.instructions) // STOPS)
    return count if count >= FEWEST_TOURS else 0


def tour(knowledge: Knowledge, recipe: Recipe, stdin: bytes) -> tuple[list[Routine], int]:
    """The outline, and how many steps it takes."""
    assert recipe.tour is not None
    wanted = [*knowledge.dialect.instructions.values()][recipe.tour * STOPS :][:STOPS]
    uses = [use for use in knowledge.operations if use[0].instruction in wanted]
    draft = Draft(knowledge, recipe, stdin)
    for _ in range(3):
        draft.attempt(straight_line.declare)
    for behaviour, signatures in uses * VISITS:
        if draft.vm.steps > MAX_STEPS * 0.9:
            break
        draft.refresh()
        signature = draft.random.choice(signatures)
        draft.attempt(partial(straight_line.visit, behaviour=behaviour, signature=signature))
    draft.refresh()
    draft.attempt(control.halt)
    return draft.outline(), draft.vm.steps
