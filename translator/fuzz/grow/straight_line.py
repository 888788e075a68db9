"""Straight-line code: an instruction, with values for it to work on and a use for its result."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from interp import Constant, Integer, Name, Object, RegisterNumber, Statement
from interp.heap.graphs import contents
from interp.machine.values import Collected
from translator.fuzz import odds
from translator.fuzz.grow import operands, values
from translator.fuzz.grow.draft import Draft, StuckError
from translator.fuzz.learn.idioms import Home
from translator.fuzz.learn.knowledge import Use
from translator.fuzz.learn.probing import Behaviour, StackEffect
from translator.fuzz.learn.recording import (
    CONTENTS,
    GLOBAL,
    MEMORY,
    REGISTER,
    STACK,
    Place,
    is_alone,
    value_at,
)
from translator.fuzz.learn.templates import scratch_register


def instruction(draft: Draft) -> None:
    """Leaves the stack as high as it was."""
    height, knowledge = draft.vm.size, draft.knowledge
    if knowledge.mysteries and draft.chance(odds.UNLEARNT_INSTRUCTION):
        for _ in range(draft.random.randrange(4) if knowledge.types else 0):
            push(draft)
        apply(draft, draft.random.choice(knowledge.mysteries))
    else:
        favourites = [use for use in knowledge.operations if use[0] in draft.favourites]
        behaviour, signature = choose(
            draft, favourites if draft.chance(odds.FAVOURITE_INSTRUCTION) else knowledge.operations
        )
        if len(signature.takes) == 2 and draft.chance(odds.EQUAL_ARGUMENTS):
            return twins(draft, behaviour, signature)
        _push_arguments(draft, behaviour, signature.takes[: draft.random.choice((3, 16))], height)
        apply(draft, behaviour, taken=len(signature.takes))
    use_results(draft, height)


def visit(draft: Draft, behaviour: Behaviour, signature: StackEffect) -> None:
    """One given instruction, on arguments that are as simple as can be."""
    height = draft.vm.size
    _push_arguments(draft, behaviour, signature.takes, height, 0)
    apply(draft, behaviour, taken=len(signature.takes))
    if draft.vm.size > height:
        draft.attempt(partial(use_top, last=True, printing=True))
    draft.settle(height)


def _push_arguments(
    draft: Draft, behaviour: Behaviour, types: Sequence[type], first: int, depth: int = 1
) -> None:
    """`first` is the position of the first. If that is a container, the rest often belong to it."""
    for wanted in types:
        subject = draft.vm.stack[first] if first < draft.vm.size else None
        members = [it for it in _members(subject, behaviour, wanted) if type(it) is wanted]
        if not (
            members
            and draft.chance(odds.ARGUMENT_FROM_CONTAINER)
            and draft.attempt(partial(_literal, among=members))
        ):
            push(draft, wanted, depth)


def _members(subject: object, behaviour: Behaviour, wanted: type) -> list[object]:
    """A container's indices or keys and its items, or the names of an object's fields."""
    if isinstance(subject, Object):
        is_named = any(isinstance(kind, Name) for kind in behaviour.instruction.operands)
        return [] if is_named else [*subject.fields(), *values.NAMES[:2]]
    if not isinstance(subject, (tuple, Collected)) or behaviour.counts:
        return []
    pairs = list(enumerate(subject)) if isinstance(subject, tuple) else contents(subject)
    members = [-1, len(pairs), *(part for key, item in pairs for part in (key, key, item))]
    return [float(it) if wanted is float and type(it) is int else it for it in members]


def _literal(draft: Draft, among: list[object]) -> None:
    value = draft.random.choice(among)
    literals = [
        behaviour.instruction
        for behaviour, signatures in draft.knowledge.makers.get(type(value), [])
        if not (behaviour.reads or signatures[0].takes) and len(behaviour.instruction.operands) == 1
        if isinstance(behaviour.instruction.operands[0], (Constant, Integer))
    ]
    if not literals or not isinstance(value, (int, float, str)):
        raise StuckError
    draft.emit([Statement(draft.random.choice(literals), value)])


def twins(draft: Draft, behaviour: Behaviour, signature: StackEffect) -> None:
    """Work twice on one value before using either result, which shows up any mistaken sharing."""
    height, length = draft.vm.size, len(draft.body)
    push(draft, signature.takes[0], 0)
    first = draft.body[length:]
    if any(isinstance(item, str) for item in first):  # a label cannot be repeated
        raise StuckError
    for again in False, True:
        draft.emit(first * again)
        push(draft, signature.takes[1], 0)
        apply(draft, behaviour)
    use_results(draft, max(draft.vm.size - 1, height))
    use_results(draft, height, as_they_are=True)


def choose(draft: Draft, uses: Sequence[Use]) -> tuple[Behaviour, StackEffect]:
    """An instruction, the likelier the more that it has to work on."""
    if not uses:
        raise StuckError
    behaviour, signatures = draft.random.choices(uses, [_appeal(draft, use) for use in uses])[0]
    if draft.reckless and draft.chance(odds.WRONG_TYPES) and draft.knowledge.types:
        strays = draft.random.choices(draft.knowledge.types, k=len(signatures[0].takes))
        return behaviour, StackEffect(tuple(strays), ())
    weights = [_interest(draft, each) for each in signatures]
    takes, gives = draft.random.choices(signatures, weights)[0]
    for count in behaviour.counts.values():  # probing tried only the smallest
        takes += takes[-count.each :] * draft.random.choice((0, 0, 1, 3))
    return behaviour, StackEffect(takes, gives)


def _appeal(draft: Draft, use: Use) -> int:
    behaviour, signatures = use
    weight = 1 + min(len(signatures[0].takes), 2) * 2 + len(behaviour.banks)
    themed = draft.favourite_type in draft.knowledge.particular[behaviour]
    # Containers are made and filled for other instructions' sake, but read only for their own.
    looks_inside = behaviour in draft.knowledge.inspectors
    return weight * (6 if themed else 1) * (3 if looks_inside else 1)


def _interest(draft: Draft, signature: StackEffect) -> int:
    """Two values of one type have the most ways to compare."""
    alike = len({*signature.takes}) == 1 < len(signature.takes)
    return (4 if alike else 1) * (6 if draft.favourite_type in signature.takes[:1] else 1)


def any_type(draft: Draft) -> type:
    if draft.favourite_type is None:
        raise StuckError
    return (
        draft.favourite_type
        if draft.chance(odds.FAVOURITE_TYPE)
        else draft.random.choice(draft.knowledge.themes)
    )


def push(draft: Draft, wanted: type | None = None, depth: int = 1, computed: bool = False) -> None:
    """An expression that leaves one value on the stack."""
    height = draft.vm.size

    def expression(draft: Draft) -> None:
        result = wanted or any_type(draft)
        makers = draft.knowledge.makers.get(result, [])
        leaves = [use for use in makers if not use[1][0].takes]
        if result in draft.knowledge.compound:
            makers = _compound_makers(draft, result, depth, computed)
        elif computed and len(leaves) < len(makers):
            makers = [use for use in makers if use not in leaves]
        elif leaves and (depth <= 0 or draft.chance(odds.LEAF_EXPRESSION)):
            loads = [use for use in leaves if use[0].reads]
            makers = (
                loads
                if loads
                and draft.chance(odds.LOAD_WHEN_NESTED if draft.nesting else odds.LOAD_AT_TOP_LEVEL)
                else leaves
            )
        elif depth < -1:
            raise StuckError
        behaviour, signature = choose(draft, makers)
        _push_arguments(draft, behaviour, signature.takes, height, depth - 1)
        apply(draft, behaviour, result, len(signature.takes))
        if draft.vm.size != height + 1 or type(draft.vm.stack[-1]) is not result:
            raise StuckError

    draft.insist(expression, 5)


def _compound_makers(draft: Draft, wanted: type, depth: int, computed: bool) -> list[Use]:
    """A container has no constants. It comes from a variable, or else from simpler values."""
    knowledge, vm = draft.knowledge, draft.vm
    is_held = wanted in map(type, [*vm.stack[vm.base :], *vm.globals.values()])
    loads = [use for use in knowledge.makers[wanted] if use[0].reads and not use[1][0].takes]
    if (
        is_held
        and not computed
        and draft.chance(
            odds.REUSE_CONTAINER_WHEN_NESTED if draft.nesting else odds.REUSE_CONTAINER_AT_TOP_LEVEL
        )
    ):
        return [use for use in loads if not use[0].counts]
    if depth < -2:
        raise StuckError
    simple = [
        (behaviour, fitting)
        for behaviour, signatures in knowledge.constructors[wanted]
        if (fitting := [it for it in signatures if {*it.takes}.isdisjoint(knowledge.compound)])
    ]
    return (
        simple
        if simple and (depth <= 0 or draft.chance(odds.SIMPLE_CONSTRUCTOR))
        else knowledge.constructors[wanted]
    )


def apply(draft: Draft, behaviour: Behaviour, wanted: type | None = None, taken: int = 2) -> None:
    """Run an instruction that goes on to the next, with whatever is on the stack."""

    def once(draft: Draft) -> None:
        labels = [draft.label()] if behaviour.has_label else []
        statement = operands.statement(draft, behaviour, wanted, "".join(labels), taken)
        feed(draft, behaviour, statement)
        request(draft, behaviour)
        draft.emit([statement, *labels])

    draft.insist(once, 3 if behaviour.instruction.operands else 1)
    written = [] if draft.trial is None else list(draft.trial.record.writes)
    showing = draft.chance(
        odds.SHOW_FAVOURITES_RESULT if behaviour in draft.favourites else odds.SHOW_RESULT
    )
    if written and written[0].kind in (REGISTER, MEMORY) and showing:
        draft.attempt(lambda draft: show(draft, written[0]))


def feed(draft: Draft, behaviour: Behaviour, statement: Statement) -> None:
    """Put something worth working on in some of the registers that a statement reads."""
    places = [it for it in behaviour.implicit if it in draft.knowledge.reserved]
    pointers = list(places) if MEMORY in behaviour.reads | behaviour.writes else []
    for index, bank in behaviour.banks.items():
        number = statement.operands[index]
        assert isinstance(number, int)
        if index in behaviour.sources:
            places.append(Place(REGISTER, bank, number))
            pointers += places[-1:] * (index in behaviour.pointers)
    for place in places:
        home, (_, bank, number) = home_of(draft, place), place
        if place in behaviour.given or place in draft.idioms.zeros:
            continue
        if home is None or place in draft.protected or number >= len(draft.vm.registers[bank]):
            continue
        if place in pointers and draft.chance(odds.AIM_POINTER):
            point(draft, home, place)
        elif draft.chance(
            odds.FEED_FAVOURITE if behaviour in draft.favourites else odds.FEED_INSTRUCTION
        ):
            refill(draft, home, place, behaviour)


def point(draft: Draft, home: Home, place: Place) -> None:
    """Put an address in a register."""
    address = operands.address(draft, draft.random.choice(list(draft.vm.memories)))
    draft.attempt(lambda draft: draft.assign(home, place, address))


def request(draft: Draft, behaviour: Behaviour) -> None:
    """Ask for a service, if that takes a number in a register."""
    for place, number in behaviour.given.items():
        home = home_of(draft, place)
        if home is None or place in draft.protected:
            raise StuckError
        draft.assign(home, place, number)


def refill(draft: Draft, home: Home, place: Place, user: Behaviour) -> None:
    """Give a register a constant, or the value of one that does not change."""
    steady = [it.number for it in draft.protected if it[:2] == place[:2]]
    if home.copy and steady and draft.chance(odds.FEED_FROM_STEADY_VARIABLE):
        source = draft.random.choice(steady)
        draft.attempt(lambda draft: draft.emit(draft.idiom(home.copy, place, source)))
    else:
        initialise(draft, home, place, user)


def initialise(draft: Draft, home: Home, place: Place, user: Behaviour | None = None) -> None:
    """Give a place a constant: a smaller one, if the machine's immediates are narrow."""
    wide = operands.number_for(draft, place, user)
    if not draft.attempt(lambda draft: draft.assign(home, place, wide)):
        narrow = values.integer(draft.random, -16, 15)
        draft.attempt(lambda draft: draft.assign(home, place, narrow))


def home_of(draft: Draft, place: Place) -> Home | None:
    return next((it for it in draft.idioms.homes if it.example[:2] == place[:2]), None)


def show(draft: Draft, place: Place) -> None:
    """Write a register or a cell to the output, since a fault hides the final state."""
    height, home = draft.vm.size, home_of(draft, place)
    printers = [use for use in draft.knowledge.operations if use[0].output]
    exact = [use for use in printers if not use[0].float_bits]  # NaNs all look alike
    behaviour, signature = choose(
        draft, exact if exact and draft.chance(odds.PRINT_EXACTLY) else printers
    )
    if signature.takes and home:
        draft.emit(draft.idiom(home.load, place))
    for argument in behaviour.implicit:
        if home and home.copy and argument[:2] == place[:2] and argument not in behaviour.given:
            draft.emit(draft.idiom(home.copy, argument, place.number))
    request(draft, behaviour)
    statement = operands.statement(draft, behaviour)
    pairs = zip(behaviour.instruction.operands, statement.operands, strict=True)
    chosen = [place.number if isinstance(kind, RegisterNumber) else it for kind, it in pairs]
    draft.emit([Statement(behaviour.instruction, *chosen)])
    draft.settle(height)


def use_results(draft: Draft, height: int, as_they_are: bool = False) -> None:
    """Work on, store or print what is above a height of the stack, and then drop it."""
    for _ in range(0 if as_they_are else 2):
        if draft.vm.size > height:
            draft.attempt(use_top)
    if draft.vm.size > height and draft.chance(odds.USE_RESULTS):
        for printing in (
            draft.chance(odds.PRINT_KEPT_RESULT if as_they_are else odds.PRINT_RESULT),
            False,
            True,
        ):
            if draft.attempt(partial(use_top, last=True, printing=printing)):
                break
    draft.settle(height)


def use_top(draft: Draft, last: bool = False, printing: bool = False) -> None:
    """One more instruction on the top value. The `last` must make it matter."""
    if not last and draft.chance(odds.NO_MORE_WORK_ON_RESULT):
        return
    top, uses = type(draft.vm.stack[-1]), []
    for behaviour, signatures in draft.knowledge.operations:
        matters = behaviour.output if printing else bool(behaviour.writes)
        fitting = [it for it in signatures if it.takes[:1] == (top,) and len(it.takes) <= 2]
        if fitting and (matters if last else fitting[0].gives):
            uses.append((behaviour, fitting))
    behaviour, signature = choose(draft, uses)
    _push_arguments(draft, behaviour, signature.takes[1:], draft.vm.size - 1, 0)
    apply(draft, behaviour, taken=len(signature.takes))


def declare(draft: Draft) -> None:
    """A new variable. Some are never written again, and so bring a boundary value into hot code."""
    homes = [it for it in draft.idioms.homes if it.load or (it.assign and not it.pointer)]
    if not homes:
        push(draft)
        return
    home = draft.random.choice(homes)
    place = free_place(draft, home)
    if place.kind == STACK:
        push(draft, depth=draft.random.randrange(2))
        _stock(draft)
        draft.floor = draft.vm.size
    elif place.kind == GLOBAL and home.store:
        push(draft, depth=0)
        _stock(draft)
        draft.emit(draft.idiom(home.store, place))
    else:
        initialise(draft, home, place)
    if (
        draft.chance(odds.STEADY_VARIABLE)
        and not is_alone(draft.vm, place)
        and sum(it[:2] == place[:2] for it in draft.protected) < 3
    ):
        draft.protected.append(place)


def _stock(draft: Draft) -> None:
    """Put a few things in the value on top of the stack, if it is a container."""
    height, kind = draft.vm.size, type(draft.vm.stack[-1])
    if kind not in draft.knowledge.compound:
        return
    uses = [
        (behaviour, fitting)
        for behaviour, signatures in draft.knowledge.operations
        if CONTENTS in behaviour.writes
        if (fitting := [it for it in signatures if it.takes[:1] == (kind,) and it.takes[1:]])
    ]

    def store(draft: Draft) -> None:
        behaviour, signature = choose(draft, uses)
        draft.emit(draft.idiom(draft.idioms.top.load, Place(STACK, "", height - 1)))
        _push_arguments(draft, behaviour, signature.takes[1:], height, 0)
        apply(draft, behaviour, taken=len(signature.takes))
        draft.settle(height)

    for _ in range(draft.random.randrange(4) if uses else 0):
        draft.attempt(store)


def free_place(draft: Draft, home: Home, fresh_name: str = "") -> Place:
    """One of a home's places that may be written. On the stack, it is that of the next push."""
    vm, (kind, name, _) = draft.vm, home.example
    places = [home.example]
    if kind == STACK:
        places = [Place(STACK, "", vm.size)]
    elif kind == GLOBAL:
        places = [Place(GLOBAL, it) for it in ([fresh_name] if fresh_name else draft.names)]
    elif home.pointer:
        pointed = value_at(vm, home.pointer)
        inside = isinstance(pointed, int) and pointed in range(vm.memories[name].size)
        places = [Place(MEMORY, name, pointed)] if isinstance(pointed, int) and inside else []
    elif kind == MEMORY:
        places = [Place(MEMORY, name, operands.address(draft, name) % vm.memories[name].size)]
    elif (count := len(vm.registers[name])) > 1:
        numbers = [it % count for it in draft.registers if it % count != scratch_register(count)]
        places = [Place(REGISTER, name, number) for number in numbers]
        places = [it for it in places if it not in draft.knowledge.reserved]
    places = [it for it in places if it not in draft.protected and it not in draft.idioms.zeros]
    if not places:
        raise StuckError
    return draft.random.choice(places)
