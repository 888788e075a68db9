"""The record classes of one machine: the bit that stands for each, and where its fields lie."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from interp.heap.declared import Declared
from interp.heap.records import Record, RecordClass, record_classes
from interp.machine.state import Machine
from translator.ir.facts import FIRST_RECORD, INT, MISSING, OTHER_RECORDS, RECORDS, TYPE_OF, Fact

_NUMBERED_AT_FIRST = 100


class ClassError(TypeError):
    """A record class that compiled code cannot have."""


class Member:
    """A field of a record class, with the offsets of its payload and, if it needs one, its tag."""

    def __init__(self, name: str, slot: str, fact: Fact, offset: int, tag: int | None) -> None:
        self.name = name
        self.slot = slot
        self.fact = fact
        self.offset = offset
        self.tag = tag

    def __repr__(self) -> str:
        """It has all that code can depend on."""
        return repr(
            (self.name, self.fact.types, self.fact.low, self.fact.high, self.offset, self.tag)
        )


class Classes:
    """A class's bit is also its tag in native code, so `isinstance` needs no load."""

    def __init__(self, modules: set[str]) -> None:
        self._bits = dict(TYPE_OF)
        self._kinds = {bit: kind for kind, bit in TYPE_OF.items()}
        self._next = FIRST_RECORD
        self._tested: set[type] = set()
        self.seen = RecordClass.made
        self._members: dict[type, dict[str, Member]] = {}
        # The dialect's own come first, so that its stencils are the same for every program.
        own = {it.__qualname__: it for it in record_classes() if it.__module__ in modules}
        for kind in list(own.values())[-_NUMBERED_AT_FIRST:]:
            self.bit(kind)

    def bit(self, kind: object) -> int:
        """Of exactly this class. Zero if no value has it."""
        if kind not in self._bits and isinstance(kind, RecordClass):
            if self._next == OTHER_RECORDS:
                raise ClassError("a machine can use only 240 record classes")
            self._bits[kind], self._kinds[self._next] = self._next, kind
            self._next <<= 1
        return self._bits.get(kind, 0) if isinstance(kind, type) else 0

    def kind(self, bit: int) -> Any:
        return self._kinds.get(bit)

    def among(self, types: int) -> list[type]:
        """Those of the set that have bits so far."""
        return [kind for bit, kind in self._kinds.items() if types & bit]

    def instances(self, bases: Iterable[type]) -> int:
        """The types for which `isinstance` holds, as things stand."""
        wanted = tuple(bases)
        types = sum(bit for kind, bit in TYPE_OF.items() if issubclass(kind, wanted))
        if issubclass(Record, wanted):
            return types | RECORDS
        self._tested.update(it for it in wanted if it not in TYPE_OF)
        return types | sum(self.bit(it) for it in record_classes() if issubclass(it, wanted))

    def check(self) -> None:
        """Raise if there is a new class that compiled code ought to have known of."""
        if self.seen != RecordClass.made:
            for kind in record_classes():
                if kind not in self._bits and issubclass(kind, tuple(self._tested)):
                    raise RuntimeError(
                        f"{kind.__name__} is newer than the code that was compiled for its base: "
                        "define it first, or make a new Runner"
                    )
            self.seen = RecordClass.made

    def fact(self, declared: Declared) -> Fact:
        types = self.instances(declared.classes) & ~(TYPE_OF[bool] * (bool not in declared.classes))
        return Fact(types, declared.integer.min, declared.integer.max)

    def members(self, kind: Any) -> dict[str, Member]:
        """Each field has the next word, and eight tags share one. So a base's come first."""
        if kind not in self._members:
            # An `__init__` of its own may leave a field unset, or read it first.
            unset = Fact(MISSING * (kind.__init__ is not Record.__init__))
            members, end, next_tag = {}, 0, 0
            for name, field in kind._fields.items():
                fact, offset, tag = self.fact(field.declared).join(unset), end, None
                if fact.is_mixed and fact.types & INT and fact.high >= 1 << 63:
                    raise ClassError(f"{kind.__name__}.{name} cannot share U64 with others")
                end += 8
                if fact.is_mixed:
                    if next_tag % 8 == 0:
                        next_tag, end = end, end + 8
                    tag, next_tag = next_tag, next_tag + 1
                members[name] = Member(name, field.slot, fact, offset, tag)
            self._members[kind] = members
        return self._members[kind]


def size_of(members: Iterable[Member]) -> int:
    return max([max(it.offset + 8, (it.tag or 0) + 1) for it in members], default=8)


def classes_of(vm: Machine[Any]) -> Classes:
    """All of a machine's tiers must agree on them, so the machine keeps them."""
    control = Machine.control(vm)
    if control.classes is None:
        handlers = (each.handler for each in vm.program.dialect.instructions.values())
        control.classes = Classes({getattr(each, "__module__", "") for each in handlers})
    found: Classes = control.classes
    return found
