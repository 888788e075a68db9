"""What Hypothesis draws and shrinks. A recipe is small, so that drawing it costs little."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from translator.fuzz.mutate.corpus import Sample


class Features(NamedTuple):
    """What a program may do. Programs that each leave some out find more than uniform ones."""

    retyping: bool = False
    """Give a variable a value of another type."""
    faults: bool = False
    """Keep a fault that comes after the code is hot."""
    sloppiness: bool = False
    """Leave stacks uneven, eat a caller's stack, halt anywhere and store into code."""
    damage: bool = False
    """Have its instructions or bytes changed at random afterwards."""
    step_budget: bool = False
    tight_limits: bool = False
    """Run with little room for calls, or on the stack."""
    small_units: bool = False
    """Be compiled within low bounds, as if it were a large program."""
    rewriting: bool = False
    """Change its own instructions into other good ones, if it runs from memory."""
    embedding: bool = False
    """Have a function called from Python, once the program has ended."""
    stops: bool = False
    """Be stopped and resumed at arbitrary steps, perhaps with the code there discarded."""
    collections: bool = False
    """Have the native heap collected at every chance."""


@dataclass(frozen=True)
class Recipe:
    """Each piece seeds one part of the main program, and `seed` everything else."""

    seed: str
    features: Features
    pieces: tuple[bytes, ...]
    samples: tuple[Sample, ...] = ()
    """If there are any, the program is the first of these two, changed, and is not grown."""
    serial: int = 0
    """How many of its dialect's programs have been made from samples."""
    turn: int | None = None
    """Which back ends are to run it. With None they all do, and make as many units as they like."""
    tour: int | None = None
    """If it is one of its dialect's tours, which."""

    def random(self, purpose: str | bytes) -> Random:
        return Random(f"{self.seed}/{purpose!r}")
