"""Everything that the generators have learnt about one dialect."""

from __future__ import annotations

from functools import cache

from interp import Dialect, Function
from interp.machine.storage import Memory
from translator.fuzz.learn.algebra import find_operators
from translator.fuzz.learn.conventions import Conventions
from translator.fuzz.learn.idioms import Idioms
from translator.fuzz.learn.probing import Behaviour, Flow, StackEffect, probe_new_types
from translator.fuzz.learn.recording import is_alone
from translator.fuzz.learn.sandbox import Sandbox
from translator.fuzz.learn.services import behaviours_of
from translator.fuzz.learn.unwinding import find_unwindings
from translator.fuzz.learn.weighing import SIMPLE, memory_ceiling

MOST_MACHINES, MOST_BYTES_PER_CELL = 4, 9
"""Of those that are alive at once in a study; and for a value with its mark as code."""
MOST_RESERVED = 4

Use = tuple[Behaviour, list[StackEffect]]
"""An instruction, and those of its signatures that suit some purpose."""


class Knowledge:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.sandbox = Sandbox(dialect)
        self.behaviours = [
            behaviour
            for each in dialect.instructions.values()
            for behaviour in behaviours_of(self.sandbox, each)
        ]
        probe_new_types(self.sandbox, self.behaviours)
        self.idioms = Idioms(self.sandbox, self.behaviours)
        self.conventions = Conventions(self.sandbox, self.behaviours, self.idioms)
        self.unwindings = find_unwindings(self.sandbox, self.behaviours, self.idioms)
        paired = {step.behaviour for it in self.unwindings for step in it.guard + it.release}

        plain = [each for each in self.behaviours if each.plain and each not in paired]
        self.types = _obtainable_types(plain)
        """The types that a program can get onto the stack."""
        self.compound = [each for each in self.types if each not in SIMPLE]
        """Those of them that are containers, records and the like."""
        self.operations = [use for each in plain if (use := self._use(each))[1]]
        self.branches = [
            use
            for each in self.behaviours
            if each.goes(Flow.NEXT, Flow.LABEL) or each.goes(Flow.NEXT, Flow.SKIP)
            if (use := self._use(each))[1]
        ]
        self.makers = {wanted: self._makers(wanted) for wanted in self.types}
        self.constructors = {wanted: self._constructors(wanted) for wanted in self.compound}
        self.particular = {
            each: _particular(self._use(each)[1], self.types) for each in self.behaviours
        }
        self.inspectors = {
            each
            for each, types in self.particular.items()
            if {*types} & {*self.compound} and not each.writes
        }
        taken = {each for types in self.particular.values() for each in types}
        self.themes = [
            *self.types,
            *(each for each in self.types if each in taken for _ in range(4)),
        ]
        """The types, each as often as it is worth making a program's favourite."""
        self.halts = [each for each in self.behaviours if Flow.HALT in each.flows]
        self.halts = [each for each in self.halts if each.goes(Flow.HALT)] or self.halts
        self.reserved = {
            place
            for each in self.behaviours
            if each.output or each.given
            for place in each.implicit
            if not is_alone(self.sandbox.vm, place) and len(each.implicit) <= MOST_RESERVED
        }
        """The registers that system calls need, which are no place for a counter."""
        self.operators = find_operators(self.sandbox, plain)
        self.accesses = [use for use in self.operations if use[0].cells and not use[0].has_label]
        self.mysteries = [it for it in self.behaviours if _is_mystery(it) and it not in paired]
        self.float_share = sum(each.float_bits for each in plain) / max(len(plain), 1)

    def flag_setters(self, branch: Behaviour) -> list[Use]:
        return [use for use in self.operations if use[0].flags_written & branch.flags_read]

    def _use(self, behaviour: Behaviour) -> Use:
        return behaviour, [it for it in behaviour.signatures if {*it.takes} <= {*self.types}]

    def _makers(self, wanted: type) -> list[Use]:
        """The instructions that can leave one value, of this type."""
        makers = []
        for behaviour, signatures in self.operations:
            single = [it for it in signatures if len(it.gives) == 1]
            if _loads(behaviour) or (single := [it for it in single if it.gives[0] is wanted]):
                makers.append((behaviour, single))
        return [use for use in makers if use[1]]

    def _constructors(self, wanted: type) -> list[Use]:
        """The makers that are sure to give this type, whatever was stored earlier."""
        return [
            (behaviour, giving)
            for behaviour, signatures in self.makers[wanted]
            if (giving := [each for each in signatures if each.gives == (wanted,)])
            if not _loads(behaviour)
        ]


def _is_mystery(behaviour: Behaviour) -> bool:
    """Did it fault in every state, or go to its label in some and somewhere else in others?"""
    return not behaviour.flows or behaviour.flows.keys() >= {Flow.LABEL, Flow.ELSEWHERE}


def _particular(signatures: list[StackEffect], types: list[type]) -> list[type]:
    """The types that an instruction takes first, unless it takes any."""
    first = [each for each in types if any(it.takes[:1] == (each,) for it in signatures)]
    return first if len(first) < len(types) else []


def _loads(behaviour: Behaviour) -> bool:
    """Does the type that it gives depend on what was stored earlier?"""
    return bool(behaviour.reads) and not (behaviour.output or behaviour.counts)


def _obtainable_types(behaviours: list[Behaviour]) -> list[type]:
    signatures = [each for behaviour in behaviours for each in behaviour.signatures]
    types: dict[type, None] = {}
    known = -1
    while known < (known := len(types)):
        for takes, gives in signatures:
            if types.keys() >= {*takes}:
                types.update(dict.fromkeys(gives))
    return sorted(types, key=lambda each: (each is Function, each.__name__))


@cache
def study(dialect: Dialect) -> Knowledge:
    memories = [it for it in dialect.machine.declarations().values() if isinstance(it, Memory)]
    cells = sum(memory.size_in(dialect) for memory in memories)
    with memory_ceiling(reserved=cells * MOST_BYTES_PER_CELL * MOST_MACHINES):
        return Knowledge(dialect)
