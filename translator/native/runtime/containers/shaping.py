"""Shapes: the lists of names that tables share, and the place of each name's value."""

from translator.native.runtime.heap.allocator import allocate_scanned
from translator.native.runtime.primitives import (
    address_of,
    byte,
    inline,
    shapes,
    state,
    word,
)
from translator.native.state.layout import (
    INLINE_FIELDS,
    INLINE_TAGS,
    OUTSIDE,
    SHAPE_COUNT,
    SHAPE_FIELDS,
    SHAPE_NAME,
    SHAPE_PARENT,
    SHAPE_ROW,
    SHAPE_WORDS,
    SLOT_BITS,
    SLOT_TAG,
    TEXT_TAG,
)

KEPT_INLINE = 2
"""Of a table that has more than INLINE_FIELDS, whose last word then leads to the rest."""


@inline
def name_slot(shape: int) -> int:
    """Of the shape's last name."""
    return address_of(shapes[SHAPE_WORDS * shape + SHAPE_NAME])


@inline
def field_count(shape: int) -> int:
    return byte[name_slot(shape) + SHAPE_FIELDS]


@inline
def parent(shape: int) -> int:
    return shapes[SHAPE_WORDS * shape + SHAPE_PARENT]


@inline
def row_of(shape: int) -> int:
    return shapes[SHAPE_WORDS * shape + SHAPE_ROW]


@inline
def ancestor(shape: int, index: int) -> int:
    """The shape whose last name is the one at an index."""
    for _ in range(field_count(shape) - 1 - index):
        shape = parent(shape)
    return shape


@inline
def new_shape(shape: int, row: int, name: int) -> int:
    child = state[SHAPE_COUNT]
    state[SHAPE_COUNT] = child + 1
    word[name_slot(child)] = name
    byte[name_slot(child) + SLOT_TAG] = TEXT_TAG
    byte[name_slot(child) + SHAPE_FIELDS] = field_count(shape) + 1
    shapes[SHAPE_WORDS * child + SHAPE_PARENT] = shape
    shapes[SHAPE_WORDS * child + SHAPE_ROW] = row
    return child


@inline
def place_of(index: int, count: int) -> int:
    if index < KEPT_INLINE or count <= INLINE_FIELDS:
        return index + 1 << 8 | (INLINE_TAGS + index - 8 * (index + 1)) & 0xFF
    return 2 * (index - KEPT_INLINE) << 8 | SLOT_TAG


@inline
def payload_at(table: int, place: int) -> int:
    return (table if place & 0x80 else word[table + OUTSIDE]) + 8 * (place >> 8)


@inline
def tag_at(table: int, place: int) -> int:
    return payload_at(table, place) + (place & 0x7F) - (place & 0x80)


@inline
def is_full(count: int) -> int:
    """Has a table of so many fields no room for another? Its slots come in powers of two from 4."""
    outside = count - KEPT_INLINE
    return (count == INLINE_FIELDS) | (count > 5) & (not outside & outside - 1)


@inline
def make_room(table: int, count: int) -> None:
    slots = allocate_scanned(max(2 * (count - KEPT_INLINE), 4) << SLOT_BITS)
    for index in range(KEPT_INLINE, count):
        place = place_of(index, count)
        slot = slots + (index - KEPT_INLINE << SLOT_BITS)
        word[slot] = word[payload_at(table, place)]
        byte[slot + SLOT_TAG] = byte[tag_at(table, place)]
    word[table + OUTSIDE] = slots
