"""The entries of an object or a dict, by their numbers and in order."""

from translator.native.runtime.containers.hashing import (
    entry_at,
    is_live,
    place_of_entry,
)
from translator.native.runtime.containers.lists import new_list, reserve
from translator.native.runtime.containers.shaping import (
    ancestor,
    field_count,
    name_slot,
    payload_at,
    place_of,
    row_of,
    tag_at,
)
from translator.native.runtime.containers.tables import size, store
from translator.native.runtime.heap.allocator import allocate_scanned
from translator.native.runtime.primitives import (
    byte,
    half,
    holding,
    inline,
    pure,
    short,
    word,
)
from translator.native.state.layout import (
    ENTRY_KEY,
    HASHED,
    ITEMS,
    LENGTH,
    SLOT_BITS,
    SLOT_TAG,
    USED_ENTRIES,
)

# A cursor has the number of the entry that it is at, and its step.
AT = 0
STEP = 8


@inline
def entry_count(table: int) -> int:
    return half[table + USED_ENTRIES] if short[table] == HASHED else field_count(short[table])


@pure
def key_of(table: int, number: int) -> int:
    """The address of a slot."""
    if short[table] == HASHED:
        return entry_at(table, number) + ENTRY_KEY
    return name_slot(ancestor(short[table], number))


@pure
def value_of(table: int, number: int) -> int:
    """A place."""
    if short[table] == HASHED:
        return place_of_entry(number)
    return place_of(number, field_count(short[table]))


@pure
def next_entry(table: int, number: int, step: int) -> int:
    """The first live one from a number on, in a direction, or else -1."""
    while number < entry_count(table):
        if short[table] != HASHED or is_live(entry_at(table, number)):
            return number
        number += step
    return -1


@pure
def last_entry(table: int) -> int:
    return next_entry(table, entry_count(table) - 1, -1)


def new_cursor(table: int, is_backward: int) -> int:
    start = entry_count(table) if is_backward else -1
    cursor = allocate_scanned(16)
    word[cursor + AT] = start
    word[cursor + STEP] = -1 if is_backward else 1
    return cursor


def advance(cursor: int, table: int) -> int:
    step = word[cursor + STEP]
    word[cursor + AT] = next_entry(table, word[cursor + AT] + step, step)
    return word[cursor + AT] != -1


@pure
def key_at(cursor: int, table: int) -> int:
    return key_of(table, word[cursor + AT])


@pure
def place_at(cursor: int, table: int) -> int:
    return value_of(table, word[cursor + AT])


@holding
def update(table: int, other: int) -> None:
    number = next_entry(other, 0, 1)
    while number != -1:
        key = key_of(other, number)
        place = value_of(other, number)
        row = 0 if short[other] == HASHED else row_of(ancestor(short[other], number))
        tag = byte[tag_at(other, place)]
        store(table, row, byte[key + SLOT_TAG], word[key], tag, word[payload_at(other, place)])
        number = next_entry(other, number + 1, 1)


@holding
def keys(table: int) -> int:
    """A list."""
    head = new_list()
    reserve(head, size(table), SLOT_BITS)
    number = -1
    for position in range(size(table)):
        number = next_entry(table, number + 1, 1)
        slot = word[head + ITEMS] + (position << SLOT_BITS)
        word[slot] = word[key_of(table, number)]
        byte[slot + SLOT_TAG] = byte[key_of(table, number) + SLOT_TAG]
    word[head + LENGTH] = size(table)
    return head
