"""Objects and dicts. Each is shaped while its keys are names in the code, and hashed after that.

`find` gives the place of a key's value, or ABSENT. `claim` makes one if there is none.
"""

from translator.native.runtime.containers.comparing import hash_of, same
from translator.native.runtime.containers.hashing import (
    add_entry,
    bits_for,
    new_index,
    number_in,
    place_of_entry,
    probe,
    rebuild,
)
from translator.native.runtime.containers.shaping import (
    ancestor,
    field_count,
    is_full,
    make_room,
    name_slot,
    new_shape,
    parent,
    payload_at,
    place_of,
    row_of,
    tag_at,
)
from translator.native.runtime.heap.allocator import allocate_scanned
from translator.native.runtime.primitives import (
    address_of,
    byte,
    half,
    holding,
    inline,
    memset,
    observing,
    pure,
    rows,
    short,
    state,
    word,
)
from translator.native.state.layout import (
    ABSENT,
    ENTRY_BITS,
    ENTRY_BYTES,
    HASHED,
    INDEX,
    LIVE_ENTRIES,
    MAX_FIELDS,
    MAX_SHAPES,
    NEXT_SHAPE,
    OUTSIDE,
    REMOVALS,
    ROW_ENTRY,
    SHAPE_COUNT,
    SLOT_TAG,
    TEXT_TAG,
    TO_READ,
    TO_WRITE,
    USED_ENTRIES,
)


@pure
def size(table: int) -> int:
    return half[table + LIVE_ENTRIES] if short[table] == HASHED else field_count(short[table])


@pure
def removals(table: int) -> int:
    return half[table + REMOVALS] if short[table] == HASHED else 0


# Any key.


@observing
def find(table: int, tag: int, key: int) -> int:
    shape = short[table]
    if shape == HASHED:
        bucket = probe(table, hash_of(tag, key), tag, key)
        return place_of_entry(number_in(table, bucket)) if half[bucket] else ABSENT
    while shape and not same(TEXT_TAG, word[name_slot(shape)], tag, key, 0):
        shape = parent(shape)
    return place_of(field_count(shape) - 1, field_count(short[table])) if shape else ABSENT


@holding
def claim(table: int, tag: int, key: int) -> int:
    if short[table] != HASHED:
        place = find(table, tag, key)
        if place != ABSENT:
            return place
        make_hashed(table)
    hashed = hash_of(tag, key)
    while True:
        bucket = probe(table, hashed, tag, key)
        if half[bucket]:
            return place_of_entry(number_in(table, bucket))
        if not half[table + USED_ENTRIES] >> byte[table + ENTRY_BITS]:
            return place_of_entry(add_entry(table, bucket, hashed, tag, key))
        rebuild(table)


@holding
def make_hashed(table: int) -> None:
    """Each entry has the number that its field had, so a loop over the table can go on."""
    shape = short[table]
    count = field_count(shape)
    bits = bits_for(count)
    entries = allocate_scanned(ENTRY_BYTES << bits)
    index = new_index(bits)
    for number in range(count):
        place = place_of(number, count)
        word[entries + ENTRY_BYTES * number] = word[payload_at(table, place)]
        byte[entries + ENTRY_BYTES * number + SLOT_TAG] = byte[tag_at(table, place)]
    word[table] = HASHED
    word[table + LIVE_ENTRIES] = 0
    byte[table + ENTRY_BITS] = bits
    word[table + INDEX] = index
    word[table + OUTSIDE] = entries
    for number in range(count):
        claim(table, TEXT_TAG, word[name_slot(ancestor(shape, number))])


@holding
def remove(table: int, tag: int, key: int) -> None:
    """The entry keeps its bucket until the table is rebuilt, so that probes still pass it."""
    if short[table] != HASHED:
        make_hashed(table)
    memset(payload_at(table, find(table, tag, key)), 0, ENTRY_BYTES)
    half[table + LIVE_ENTRIES] -= 1
    half[table + REMOVALS] += 1
    if 4 * half[table + LIVE_ENTRIES] + 16 < half[table + USED_ENTRIES]:
        rebuild(table)


@holding
def clear(table: int) -> None:
    if size(table):
        set_removals(table, removals(table) + size(table))
        half[table + LIVE_ENTRIES] = 0
        half[table + USED_ENTRIES] = 0
        rebuild(table)


def set_removals(table: int, count: int) -> None:
    if short[table] != HASHED:
        make_hashed(table)
    half[table + REMOVALS] = count


# Names. The rows are filled in as they are asked, and compiled code reads them first.


@inline
def row_entry(row: int, shape: int) -> int:
    return address_of(rows[row + ROW_ENTRY * shape])


@inline
def read_row(row: int, shape: int) -> int:
    entry = row_entry(row, shape)
    if not short[entry + TO_READ]:
        owner = shape
        while owner and row_of(owner) != row:
            owner = parent(owner)
        place = place_of(field_count(owner) - 1, field_count(shape)) if owner else ABSENT
        short[entry + TO_READ] = place
    return short[entry + TO_READ]


@observing
def find_named(table: int, row: int, name: int) -> int:
    if short[table] == HASHED or not row:
        return find(table, TEXT_TAG, name)
    return read_row(row, short[table])


@holding
def claim_named(table: int, row: int, name: int) -> int:
    shape = short[table]
    if shape == HASHED or not row:
        return claim(table, TEXT_TAG, name)
    entry = row_entry(row, shape)
    place = read_row(row, shape)
    if place != ABSENT:
        short[entry + NEXT_SHAPE] = shape
        short[entry + TO_WRITE] = place
        return place
    count = field_count(shape)
    if not short[entry + NEXT_SHAPE]:
        if count == MAX_FIELDS or state[SHAPE_COUNT] == MAX_SHAPES:
            return claim(table, TEXT_TAG, name)
        short[entry + NEXT_SHAPE] = new_shape(shape, row, name)
    if is_full(count):
        make_room(table, count)
    else:
        short[entry + TO_WRITE] = place_of(count, count + 1)
    short[table] = short[entry + NEXT_SHAPE]
    return place_of(count, count + 1)


@holding
def store(table: int, row: int, key_tag: int, key: int, tag: int, payload: int) -> None:
    """`row` is zero unless the key is a name."""
    place = claim_named(table, row, key) if row else claim(table, key_tag, key)
    word[payload_at(table, place)] = payload
    byte[tag_at(table, place)] = tag
