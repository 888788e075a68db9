"""Code that rewrites itself: stores that turn one good instruction into another.

The sandbox does not run from memory, and knows no real addresses. So each store is grown aimed at
a stand-in, and one operand of it is relocated once the whole program has been laid out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from interp import Int, Integer, LoadError, Reference, Statement, load
from interp.code.operands import Pool, Pooled
from translator.fuzz import odds
from translator.fuzz.grow import control, operands, straight_line
from translator.fuzz.grow.draft import Draft, Hotspot, Relocation, StuckError
from translator.fuzz.learn.probing import Behaviour
from translator.fuzz.learn.recording import MEMORY, REGISTER, STACK, Place, put, value_at
from translator.fuzz.learn.sandbox import Code, Ending

MOST_STORES = 3
"""For one change of form."""
TRIES = 6
PROBE = 0x04030201
"""Each byte says which it is, wherever it lands."""


class Store(NamedTuple):
    """An instruction that writes to memory, and what its registers or stack slots are for."""

    statement: Statement
    inputs: dict[Place, int]
    """With these it writes from the start of the stand-in."""
    shifts: dict[Place, dict[int, int]]
    """For an input that is stored: by each cell that it reaches, which of its bits go there."""
    width: int


def rewrite(draft: Draft) -> None:
    """One more store into a hotspot, or a new hotspot with a store before it, after it, or both."""
    if draft.hotspots and draft.chance(odds.REWRITE_SAME_PLACE):
        hotspot = draft.random.choice(draft.hotspots)
        return _patch(draft, hotspot, draft.random.choice(hotspot.forms))
    hotspot, place = _jump(draft) if draft.chance(odds.REWRITE_JUMP) else _operation(draft)
    change = partial(_patch, hotspot=hotspot, form=hotspot.forms[1])
    order = draft.random.choice(("before", "after", "sometimes", "sometimes", "every turn"))
    if order == "every turn":
        _patch(draft, hotspot, draft.random.choice([hotspot.forms[0], *hotspot.forms[2:]]))
        control.loop(draft, partial(_block, writers=[place, change]))
    elif order == "sometimes":
        if draft.chance(
            odds.STORE_SAME_FORM_FIRST
        ):  # the cells are then volatile already, when the new form comes
            _patch(draft, hotspot, hotspot.forms[0])
        control.conditional(draft, partial(_block, writers=[change]))
        place(draft)
    else:
        _block(draft, [change, place] if order == "before" else [place, change])
    draft.hotspots.append(hotspot)


def _block(draft: Draft, writers: Sequence[Callable[[Draft], None]]) -> list[Code]:
    length = len(draft.body)
    for write in writers:
        draft.insist(write)
    return [draft.body[length:]]


# Hotspots. Each comes with a function that puts it in the program.


def _operation(draft: Draft) -> tuple[Hotspot, Callable[[Draft], None]]:
    """Its other forms have another operand, or are other instructions that take the same room."""
    lengths = draft.sandbox.lengths
    uses = [it for it in draft.knowledge.operations if not (it[0].has_label or it[0].given)]
    uses = [it for it in uses if not it[0].cells and not _is_pooled(it[0])]
    behaviour, signature = straight_line.choose(draft, uses)
    length = lengths[behaviour.instruction]
    alike = [it for it, ways in uses if signature in ways and lengths[it.instruction] == length]
    first, changes_opcode = operands.statement(draft, behaviour), draft.chance(odds.REWRITE_OPCODE)
    forms = [first]
    for _ in range(draft.random.randint(1, 3)):
        other = operands.statement(
            draft, draft.random.choice(alike) if changes_opcode else behaviour
        )
        kinds = other.instruction.operands
        if other.instruction is first.instruction and kinds:
            numbers = [index for index, kind in enumerate(kinds) if type(kind) is Integer]
            index = draft.random.choice(numbers or range(len(kinds)))
            other.operands = (
                *first.operands[:index],
                other.operands[index],
                *first.operands[index + 1 :],
            )
        forms.append(other)
    hotspot = Hotspot(draft.label("patched"), forms)

    def place(draft: Draft) -> None:
        height = draft.vm.size
        for wanted in signature.takes:
            straight_line.push(draft, wanted)
        draft.emit([hotspot.label, first])
        assert draft.trial is not None
        for written in [it for it in draft.trial.record.writes if it.kind == REGISTER][:1]:
            draft.attempt(partial(straight_line.show, place=written))
        straight_line.use_results(draft, height)

    return hotspot, place


def _is_pooled(behaviour: Behaviour) -> bool:
    return any(isinstance(kind, Pooled) for kind in behaviour.instruction.operands)


def _jump(draft: Draft) -> tuple[Hotspot, Callable[[Draft], None]]:
    """A jump that is given another target, as a call through a pointer is on some machines."""
    near, far = draft.label("near"), draft.label("far")
    match draft.jump(near, "forward"):
        case [Statement() as first]:
            targets = [Reference(far) if isinstance(it, Reference) else it for it in first.operands]
        case _:
            raise StuckError
    hotspot = Hotspot(draft.label("patched"), [first, Statement(first.instruction, *targets)])

    def place(draft: Draft) -> None:
        start = draft.mark()
        straight_line.instruction(draft)
        draft.emit([hotspot.label, first, near, *draft.rewind(start), far])

    return hotspot, place


# Stores.


def _words(draft: Draft, hotspot: Hotspot, form: Statement, labels: Mapping[str, int]) -> list[int]:
    """Raises ValueError."""
    encoding = draft.knowledge.dialect.encoding
    if encoding is None:
        raise ValueError("the dialect has no encoding")
    values = [labels[it.name] if isinstance(it, Reference) else it for it in form.operands]
    words = encoding.encode(form.instruction, values, labels[hotspot.label], Pool(()))
    return [word & encoding.word.mask for word in words]


def _patch(draft: Draft, hotspot: Hotspot, form: Statement) -> None:
    """Store the cells in which a hotspot's forms differ, as this one has them."""
    labels: dict[str, int] = defaultdict(lambda: draft.stand_in.start + 8 * len(labels))
    try:
        labels[hotspot.label] = draft.stand_in.start
        rows = [_words(draft, hotspot, each, labels) for each in hotspot.forms]
    except (ValueError, NotImplementedError):
        raise StuckError from None
    cells = [at for at, column in enumerate(zip(*rows, strict=True)) if len({*column}) > 1]
    for _ in range(MOST_STORES):
        if not cells:
            return
        store = _choose_store(draft)
        offset = cells[0] - cells[0] % store.width
        if offset + store.width > len(rows[0]):
            raise StuckError
        _store(draft, store, hotspot, form, offset, labels)
        cells = [at for at in cells if at >= offset + store.width]
    if cells:
        raise StuckError


def _store(
    draft: Draft,
    store: Store,
    hotspot: Hotspot,
    form: Statement,
    offset: int,
    guesses: Mapping[str, int],
) -> None:
    def value(place: Place, labels: Mapping[str, int]) -> int:
        words = _words(draft, hotspot, form, labels)
        return sum(words[offset + at] << shift for at, shift in store.shifts[place].items())

    start, height = draft.mark(), draft.vm.size
    for place, number in store.inputs.items():
        number = draft.cell_of(place)(value(place, guesses) if place in store.shifts else number)
        if place.kind == STACK:
            draft.emit(draft.idiom(draft.idioms.top.assign, value=number))
        elif home := straight_line.home_of(draft, place):
            draft.assign(home, place, number)
        else:
            raise StuckError
    draft.emit([store.statement])
    code = draft.rewind(start)
    usual = _stored(draft, code)
    if sorted(usual) != list(draft.stand_in[: store.width]):
        raise StuckError

    moved = [cell + store.width for cell in usual]
    aims = _find_operands(draft, code, store.width, lambda stored: list(stored) == moved)
    distance = offset - draft.stand_in.start
    found = [Relocation(aims, lambda labels: labels[hotspot.label] + distance)]
    if any(isinstance(it, Reference) for it in form.operands) and len(store.shifts) == 1:
        (source,) = store.shifts
        greater = [usual | {cell: word + 1} for cell, word in usual.items()]
        numbers = _find_operands(draft, code, 1, lambda stored: stored in greater)
        guess = value(source, guesses)
        found.append(Relocation(numbers, lambda labels: value(source, labels) - guess))
    draft.emit(code)
    draft.settle(height)
    draft.relocations += found


def _find_operands(
    draft: Draft, code: Code, step: int, is_wanted: Callable[[dict[int, int]], bool]
) -> list[tuple[Statement, int]]:
    """Those that have some effect on what is stored, if a step is added to them."""
    found = []
    for statement in reversed([it for it in code if isinstance(it, Statement)]):
        usual = statement.operands
        for index in range(len(usual)):
            if _add(statement, index, step):
                found += [(statement, index)] * is_wanted(_stored(draft, code))
                statement.operands = usual
    if not found:
        raise StuckError
    return found


def _add(statement: Statement, index: int, change: int) -> bool:
    """Change an operand, if it is a number and has the room."""
    kind, given = statement.instruction.operands[index], list(statement.operands)
    number = given[index]
    if not (isinstance(kind, Integer) and isinstance(number, int)):
        return False
    if not kind.low <= number + change <= kind.high:
        return False
    given[index] = number + change
    statement.operands = tuple(given)
    return True


def _stored(draft: Draft, code: Code, inputs: Mapping[Place, int] | None = None) -> dict[int, int]:
    """What some code would leave in the cells that it writes, by address."""
    vm, before, memory = draft.vm, draft.sandbox.snapshot(), draft.vm.code_memory
    assert memory is not None and isinstance(memory.cell, Int)
    for place, number in (inputs or {}).items():
        if place.kind == STACK:
            vm.stack.append(number)
        else:
            put(vm, place, number)
    trial, stored = draft.sandbox.run(code), {}
    for place in sorted(trial.record.writes) if trial.ending is Ending.THROUGH else ():
        if place[:2] == (MEMORY, memory.name) and isinstance(value := value_at(vm, place), int):
            stored[place.number] = value & memory.cell.mask
    draft.sandbox.restore(before)
    return stored


def _choose_store(draft: Draft) -> Store:
    for _ in range(TRIES):
        with suppress(StuckError):
            store = _study_store(draft)
            if not any(place in draft.protected for place in store.inputs):
                return store
    raise StuckError


def _study_store(draft: Draft) -> Store:
    """Try each input of some store, to see whether it moves the address or changes the value."""
    uses = [use for use in draft.knowledge.accesses if MEMORY in use[0].writes]
    behaviour, signature = straight_line.choose(draft, uses)
    given = list(operands.statement(draft, behaviour).operands)
    # Probing finds no address in an instruction that touches some other cell first.
    numbers = [at for at, it in enumerate(behaviour.instruction.operands) if type(it) is Integer]
    aims = [*behaviour.addresses, *behaviour.offsets] or numbers[-1:]
    for index in aims:
        given[index] = 0
    statement = Statement(behaviour.instruction, *given)
    places = [Place(STACK, "", draft.vm.size + at) for at in range(len(signature.takes))]
    named = [(behaviour.banks[index], given[index]) for index in sorted(behaviour.sources)]
    places += [Place(REGISTER, bank, it) for bank, it in named if isinstance(it, int)]
    places += [it for it in behaviour.implicit if it.kind == REGISTER]
    inputs = {
        it: 0
        for it in places
        if it.kind == STACK or it.number < len(draft.vm.registers[it.name])
        if it not in draft.idioms.zeros
    }
    usual = _stored(draft, [statement], inputs)
    if not usual or len(usual) > len(draft.stand_in):
        raise StuckError

    first, pointers, shifts = min(usual), [], {}
    encoding = draft.knowledge.dialect.encoding
    is_bytes = encoding is not None and encoding.word.bits == 8
    for place in inputs:
        if min(_stored(draft, [statement], inputs | {place: 8}), default=first) == first + 8:
            pointers.append(place)
            continue
        stored = _stored(draft, [statement], inputs | {place: PROBE if is_bytes else 1})
        found = {at - first: 8 * (it - 1) for at, it in stored.items() if it != usual.get(at, it)}
        if found and all(0 <= shift < 32 for shift in found.values()):
            shifts[place] = found
    if not shifts and MEMORY not in behaviour.reads:  # its value is its own address, or zero
        raise StuckError
    distance = draft.stand_in.start - first
    if pointers and not behaviour.addresses:
        inputs[pointers[0]] = distance
    elif not any(_add(statement, it, distance) for it in aims):
        raise StuckError
    needed = {
        it: number
        for it, number in inputs.items()
        if it.kind == STACK or it in pointers or it in shifts
    }
    return Store(statement, needed, shifts, len(usual))


def relocate(draft: Draft) -> None:
    """Aim each store at its hotspot. One that cannot reach it lands somewhere else in the code."""
    if not draft.relocations:
        return
    dialect = draft.knowledge.dialect
    try:
        extension, data = dialect.save(draft.outline())
        labels = load(data, dialect, name="program" + extension).labels
    except (ValueError, LoadError):
        return
    for candidates, change in draft.relocations:
        with suppress(KeyError, ValueError):  # its hotspot was dropped from a loop that faulted
            any(_add(statement, index, change(labels)) for statement, index in candidates)
