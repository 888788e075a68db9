"""Chooses an instruction's operands to suit the machine as it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from interp import (
    Constant,
    Function,
    Integer,
    Name,
    Object,
    Operand,
    Reference,
    RegisterNumber,
    Statement,
    float_to_bits,
)
from interp.code.operands import Address
from translator.fuzz import odds
from translator.fuzz.grow import values
from translator.fuzz.grow.draft import Draft, StuckError
from translator.fuzz.learn.probing import Behaviour
from translator.fuzz.learn.recording import FIELD, GLOBAL, REGISTER, STACK, Place, value_at

REACH_BELOW = 6
"""How far under its frame a routine looks for its arguments and its caller's values."""


def statement(
    draft: Draft, behaviour: Behaviour, wanted: type | None = None, label: str = "", taken: int = 2
) -> Statement:
    """An instruction with operands.

    If they decide the type of its result, that is `wanted`; if how many values it takes, `taken`.
    """
    operands: list[object] = []
    for index, kind in enumerate(behaviour.instruction.operands):
        if index in behaviour.fixed:
            operands.append(behaviour.fixed[index])
        elif isinstance(kind, Address):
            operands.append(Reference(label))
        elif count := behaviour.counts.get(index):
            operands.append((taken - count.besides) // count.each)
        elif index in behaviour.slots:
            operands.append(_slot(draft, behaviour, index, kind, wanted))
        elif index in behaviour.addresses:
            operands.append(address(draft, behaviour.addresses[index]))
        elif (
            index in behaviour.offsets
            and isinstance(kind, Integer)
            and draft.chance(odds.SMALL_OFFSET)
        ):
            operands.append(min(max(draft.random.randint(-2, 3), kind.low), kind.high))
        elif isinstance(kind, Name):
            operands.append(_name(draft, behaviour, wanted))
        elif isinstance(kind, RegisterNumber):
            operands.append(_register(draft, behaviour, index, kind))
        elif isinstance(kind, Constant) and wanted is not None:
            operands.append(_constant(draft, kind, wanted))
        else:
            try:
                operands.append(values.operand(draft.random, draft.knowledge.dialect, kind))
            except ValueError:
                raise StuckError from None
    return Statement(behaviour.instruction, *operands)


def _constant(draft: Draft, kind: Constant, wanted: type) -> object:
    if wanted in draft.knowledge.compound:  # which is made of the constant, as a closure is
        wanted = draft.random.choice(values.constant_types(draft.knowledge.dialect, kind))
    if wanted is not Function:
        return values.constant(draft.random, draft.knowledge.dialect, wanted)
    if not draft.callees:
        raise StuckError
    return Reference(draft.random.choice(draft.callees).routine.name)


def _slot(
    draft: Draft, behaviour: Behaviour, index: int, kind: Operand[Any], wanted: type | None
) -> int:
    assert isinstance(kind, Integer)
    vm, numbering = draft.vm, behaviour.slots[index]
    positions = range(max(vm.base - REACH_BELOW, 0), vm.size)
    places = [
        Place(STACK, "", position)
        for position in positions
        if kind.low <= numbering.operand(vm, position) <= kind.high
    ]
    if STACK in behaviour.writes:
        places = places[:-1] if places and places[-1].number == vm.size - 1 else places
    return numbering.operand(vm, _variable(draft, behaviour, places, wanted).number)


def _name(draft: Draft, behaviour: Behaviour, wanted: type | None) -> str:
    vm = draft.vm
    if behaviour.flows and not (behaviour.reads | behaviour.writes) & {GLOBAL, FIELD}:
        return draft.random.choice(draft.names)
    if FIELD not in behaviour.reads | behaviour.writes:
        places = [Place(GLOBAL, name) for name in dict.fromkeys([*draft.names, *vm.globals])]
        return _variable(draft, behaviour, places, wanted).name
    storing = FIELD in behaviour.writes
    objects = [each for each in vm.stack[-2:] if isinstance(each, Object)]
    fields = objects[0 if storing else -1].fields() if objects else {}
    if storing and not draft.features.retyping:
        same = type(vm.stack[-1]) if vm.stack else None
        names = [name for name in draft.names if name not in fields or type(fields[name]) is same]
    else:
        names = [name for name in fields if wanted in (None, type(fields[name]))] * (not storing)
    return draft.random.choice(names or draft.names)


def _variable(
    draft: Draft, behaviour: Behaviour, places: Sequence[Place], wanted: type | None
) -> Place:
    """One to store the top of the stack in, or to load, whichever the instruction does."""
    vm = draft.vm
    held = {place: type(value_at(vm, place)) for place in places}
    types = draft.knowledge.types
    if behaviour.writes & {STACK, GLOBAL}:
        suitable = [place for place in places if place not in draft.protected]
        if vm.stack and not (draft.features.retyping and draft.chance(odds.RETYPED_VARIABLE)):
            same = type(vm.stack[-1])
            suitable = [it for it in suitable if held[it] is same or held[it] not in types]
    elif draft.reckless and draft.chance(odds.UNSUITABLE_VARIABLE):
        suitable = list(places)
    else:
        suitable = [place for place in places if held[place] in ([wanted] if wanted else types)]
        if draft.chance(
            odds.VARIABLE_BELOW_EXPRESSION
        ):  # a variable, rather than a part of this very expression
            suitable = [it for it in suitable if it.kind != STACK or it.number < draft.floor]
    if not suitable:
        raise StuckError
    return draft.random.choice(suitable)


def _register(draft: Draft, behaviour: Behaviour, index: int, kind: RegisterNumber) -> int:
    count = min(kind.count, kind.cell.max + 1)
    if draft.reckless and count <= kind.cell.max and draft.chance(odds.MISSING_REGISTER):
        return count
    bank = behaviour.banks.get(index, "")
    numbers = [number % count for number in draft.registers]
    if index in behaviour.targets:
        numbers = [it for it in numbers if Place(REGISTER, bank, it) not in draft.protected]
    else:
        numbers += [it.place.number for it in draft.counters if it.place[:2] == (REGISTER, bank)]
    return draft.random.choice(numbers or range(count))


def address(draft: Draft, memory: str) -> int:
    """One of a few addresses, so that loads meet stores: at the edges, or in the code."""
    size, origin = draft.vm.memories[memory].size, draft.sandbox.origin
    if draft.vm.memories[memory].code and draft.sloppy(odds.ADDRESS_IN_CODE):
        return origin + draft.random.randrange(draft.size * max(draft.sandbox.lengths.values()) + 4)
    if draft.reckless and draft.chance(odds.ADDRESS_OUT_OF_RANGE):
        return draft.random.choice((-1, size))
    starts = 0, min(size * 7 // 8, 2000), size * 7 // 8, size - 4
    return max(draft.random.choice(starts) + draft.random.randrange(4), 0)


def number_for(draft: Draft, place: Place, user: Behaviour | None) -> int:
    """An integer that a place can hold: on a machine with floats, perhaps the bits of one."""
    cell = draft.cell_of(place)
    if draft.chance(
        draft.knowledge.float_share
        if user is None
        else odds.FLOAT_BITS_FOR_THEIR_USER * user.float_bits
    ):
        return cell(float_to_bits(values.real(draft.random)))
    return values.integer(draft.random, cell.min, cell.max)
