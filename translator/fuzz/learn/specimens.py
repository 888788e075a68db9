"""A value of each type that a dialect has, for probing to try its instructions on."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random

from interp import ByteArray, Dict, Function, List, Object
from interp.heap.graphs import copy_values
from interp.machine.values import FIELD_PREFIX

NAME, TEXT = "a", "1"
USUAL_TYPES = (int, str, bool, type(None), float, Object, Function)
"""Those that any machine with dynamic cells is tried on."""
_FILLED = {
    List: List([1, 2, 1]),
    Dict: Dict({0: 1, 1: 2, 2: 1, TEXT: 1}),
    ByteArray: ByteArray([1, 2, 1]),
    tuple: (1, 2),
}
"""Probing's numbers and text are among their indices, keys and items."""


class Specimens:
    """A container, a record or an Opaque is tried only once some instruction has made one.

    That finds the dialect's own record classes, each with fields that make sense to its handlers.
    """

    def __init__(self) -> None:
        self.found: dict[type, object] = {}

    @property
    def types(self) -> list[type]:
        return [*USUAL_TYPES, *self.found]

    def notice(self, values: Iterable[object]) -> None:
        for value in values:
            if (kind := type(value)) not in USUAL_TYPES and kind not in self.found:
                (self.found[kind],) = copy_values([_FILLED.get(kind, value)])

    def make(self, wanted: type, function: Function, random: Random) -> object:
        if wanted in self.found:
            return copy_values([self.found[wanted]])[0]
        if wanted is Object:
            specimen = Object()
            vars(specimen).update({FIELD_PREFIX + NAME: 1, FIELD_PREFIX + TEXT: 1})
            return specimen
        specimens = {str: TEXT, bool: random.random() < 0.5, float: 1.0, type(None): None}
        return specimens.get(wanted, function)
