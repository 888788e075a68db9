"""The limit on calls that are lifted inside one another."""

from __future__ import annotations

from typing import TYPE_CHECKING

from translator.lift.declined import Declined

if TYPE_CHECKING:
    from translator.lift.lifter import Lifting


MAX_NESTING = 32
"""Calls within calls. Each takes a dozen or more of Python's own thousand frames."""


class Nesting:
    """For `with`, around the body of a function."""

    def __init__(self, lifting: Lifting) -> None:
        self._lifting = lifting

    def __enter__(self) -> None:
        if self._lifting.nesting >= MAX_NESTING:
            raise too_deep()
        self._lifting.nesting += 1

    def __exit__(self, *exception: object) -> None:
        self._lifting.nesting -= 1


def too_deep() -> Declined:
    return Declined("these calls nest too deeply, or recur without a known end", "use a loop")
