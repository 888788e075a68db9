"""From a recipe to a case: a file, its input, and limits and thresholds that suit its run."""

from __future__ import annotations

from dataclasses import replace
from random import Random

from interp import Dialect, LoadError, Routine
from interp.dialect import BinaryFormat
from translator.fuzz import odds
from translator.fuzz.case import ENGINES, Case, Target, load_file
from translator.fuzz.grow import values
from translator.fuzz.grow.damage import damage_bytes, damage_outline
from translator.fuzz.grow.programs import grow
from translator.fuzz.grow.recipes import Recipe
from translator.fuzz.grow.tours import tour
from translator.fuzz.learn.knowledge import study
from translator.fuzz.learn.recording import LONGEST_RUN
from translator.fuzz.learn.weighing import memory_ceiling
from translator.fuzz.mutate.programs import mutate
from translator.fuzz.rehearsal import Rehearsal, calls_return, rehearse
from translator.specialise.planning.planner import Bounds

LARGE = 200
"""A program that runs more instructions than this has only its hottest places made into units."""
HOT_PLACES, LARGE_UNIT, MOST_UNITS = 5, 100, 6
BLIND_UNIT = 30
"""Instructions. With no profile, a dynamic language's call has code for every kind of callee."""
BASELINES = "baseline", "cpython"
TURNS = [("llvm",), *[BASELINES, BASELINES, ("cpython",), BASELINES] * 3]
"""The engines for one program after another. A unit costs as much as running several programs in
the baselines, and one of LLVM's most. In these proportions each kind of code has a like share of
the time. The length is a prime, so that a turn is not always of one kind of program."""
FEW_UNITS = 1, 2, 3, 3, 5
USUAL_STACKS = 3, 8
ENDLESS = 1000
"""The most steps for a grown program that does not end."""


def make_case(target: Target, recipe: Recipe) -> Case | None:
    """None if the dialect cannot save what was grown, as when a jump is out of its range."""
    stdin = values.standard_input(recipe.random("input"))
    case = (mutate if recipe.samples else _grown)(target, recipe, stdin)
    return case and _fitted(case, recipe)


def _grown(target: Target, recipe: Recipe, stdin: bytes) -> Case | None:
    dialect = target.dialect()
    knowledge = study(dialect)
    with memory_ceiling():
        outline, steps = (grow if recipe.tour is None else tour)(knowledge, recipe, stdin)
    random = recipe.random("damage")
    is_damaged = recipe.features.damage and random.random() < odds.DAMAGED
    file = _damaged(dialect, outline, random) if is_damaged else None
    try:
        patience = min(max(2 * steps, ENDLESS), LONGEST_RUN)
        return Case(target, *(file or dialect.save(outline)), stdin, patience)
    except ValueError:
        return None


def _fitted(case: Case, recipe: Recipe) -> Case:
    features = recipe.features
    random = recipe.random("limits")
    rehearsal = rehearse(case)
    if features.tight_limits and random.random() < odds.TIGHT_LIMIT:
        case = _tightened(case, rehearsal, random, recipe.turn is not None)
        rehearsal = rehearse(case)
    if not rehearsal.ends:
        most = rehearsal.steps if recipe.samples else random.randrange(50, ENDLESS)
        case = replace(case, steps=min(rehearsal.steps, most))
    elif features.step_budget and random.random() < odds.STEP_BUDGET:
        steps = rehearsal.steps
        budgets = random.randint(steps // 3, steps), steps, max(steps - 1, 0), steps + 1, 10**6
        case = replace(case, steps=random.choices(budgets, (3, 1, 1, 1, 2))[0])
    elif rehearsal.steps < LONGEST_RUN:
        case = replace(case, steps=None)
    if case.steps is not None and case.steps < rehearsal.steps:
        rehearsal = rehearse(case)
    if features.embedding and (names := [*case.program().functions]):
        calling = replace(case, calls=(random.choice(names),) * random.randint(1, 4))
        case = calling if calls_return(calling) else case
    engines = ENGINES if recipe.turn is None else TURNS[recipe.turn % len(TURNS)]
    engines = engines if recipe.tour is None else BASELINES
    has_units = engines is not BASELINES
    case = case.on(
        {it: _threshold(it if has_units else "baseline", rehearsal, random) for it in engines}
    )
    bounds = _bounds(random) if features.small_units else Bounds()
    if len(rehearsal.decoded) > LARGE or recipe.samples:  # much of a sample never runs
        is_blind = 0 in (case.llvm, case.cpython)
        bounds = bounds._replace(
            growth=min(bounds.growth, LARGE_UNIT),
            largest=min(bounds.largest, BLIND_UNIT if is_blind else 2 * LARGE_UNIT),
            procedure=min(bounds.procedure, LARGE_UNIT),
            units=MOST_UNITS,
        )
    if recipe.turn is not None:
        bounds = bounds._replace(units=random.choice(FEW_UNITS) * has_units)
    if features.collections:
        bounds = bounds._replace(collections=random.choice((3, 30, 300)))
    if features.stops and random.random() < odds.STOPS:
        stops = random.randint(1, 4)
        slice = random.randint(1, max(rehearsal.steps // stops, 1))
        bounds = bounds._replace(stops=stops, slice=slice, discard=random.randrange(2))
    return replace(case, bounds=bounds, runs=rehearsal.mnemonics)


def _damaged(dialect: Dialect, outline: list[Routine], random: Random) -> tuple[str, bytes] | None:
    binary = [name for name, each in dialect.formats.items() if isinstance(each, BinaryFormat)]
    for _ in range(3):
        try:
            if not binary or random.random() < odds.DAMAGE_OUTLINE_NOT_BYTES:
                file = dialect.save(damage_outline(dialect, outline, random))
            else:
                data = load_file(dialect, *dialect.save(outline)).to_bytes()
                file = binary[0], damage_bytes(data, random)
            load_file(dialect, *file)  # a saver need not notice, say, a call to a mere label
            return file
        except (ValueError, LoadError):
            continue
    return None


def _tightened(case: Case, rehearsal: Rehearsal, random: Random, is_hurried: bool) -> Case:
    """Give it about as much room as it needs, or less. Each size of stack needs new stencils."""
    if rehearsal.depth and random.random() < odds.TIGHT_DEPTH_NOT_STACK:
        return replace(case, depth=max(min(rehearsal.depth, 40) - random.randrange(3), 0))
    size = max(min(rehearsal.height, 60) + random.randint(-1, 3), 1)
    if is_hurried:
        size = max([it for it in USUAL_STACKS if it <= size], default=USUAL_STACKS[0])
    return replace(case, stack_size=size)


def _threshold(engine: str, rehearsal: Rehearsal, random: Random) -> int:
    """One that something reaches. Code that is entered midway cannot fold what came before."""
    most = max(rehearsal.arrivals.values(), default=0)
    if len(rehearsal.decoded) > LARGE and engine != "baseline":
        counts = [count for _, count in rehearsal.arrivals.most_common(HOT_PLACES)]
        return max(random.choice(counts or [0]) // 2, 2)
    if most == 0 or random.random() < (
        odds.BASELINE_AT_ONCE if engine == "baseline" else odds.UNIT_AT_ONCE
    ):
        return 0
    # With llvm the interpreter has half as many turns again, before the baseline starts to count.
    highest = max(most // 2, 2) if engine == "llvm" and most > 1 else most // 2 + 1
    # The start of the program counts as an arrival, so 1 is nearly the same as 0.
    return min(random.choice((1, 2, 2, 2, 2, 3, 3, 4, 5, 8)), highest)


def _bounds(random: Random) -> Bounds:
    """So low that a few dozen instructions make several units, and of every kind."""
    lower = {
        "growth": random.choice((2, 5, 10, 20)),
        "largest": random.choice((6, 12, 30)),
        "procedure": random.choice((0, 0, 8)),
        "leaf": random.choice((0, 5)),
        "exact": 0,
        "general": int(random.random() < odds.GENERAL_CODE),
    }
    return Bounds(
        **{name: value for name, value in lower.items() if random.random() < odds.EACH_LOWER_BOUND}
    )
