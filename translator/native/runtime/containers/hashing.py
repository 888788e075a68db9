"""Hashed tables. Their entries stay in the order of insertion, and a removed one has no key.

A bucket has an entry's number plus one in its low bits, and the rest of the entry's hash above
that. So a probe passes most other keys without fetching their entries.
"""

from translator.native.runtime.containers.comparing import same
from translator.native.runtime.control.coroutine import out_of_memory
from translator.native.runtime.heap.allocator import allocate, allocate_scanned
from translator.native.runtime.primitives import (
    bit_length,
    byte,
    half,
    holding,
    inline,
    memset,
    word,
)
from translator.native.state.layout import (
    ENTRY_BITS,
    ENTRY_BYTES,
    ENTRY_HASH,
    ENTRY_KEY,
    INDEX,
    LIVE_ENTRIES,
    OUTSIDE,
    SLOT_TAG,
    USED_ENTRIES,
)

MOST_BITS = 30


@inline
def entry_at(table: int, number: int) -> int:
    return word[table + OUTSIDE] + ENTRY_BYTES * number


@inline
def place_of_entry(number: int) -> int:
    return ENTRY_BYTES // 8 * number << 8 | SLOT_TAG


@inline
def is_live(entry: int) -> int:
    return byte[entry + ENTRY_KEY + SLOT_TAG]


@inline
def mask_for(bits: int) -> int:
    """There are twice as many buckets as there is room for entries."""
    return (2 << bits) - 1


@inline
def number_in(table: int, bucket: int) -> int:
    return (half[bucket] & mask_for(byte[table + ENTRY_BITS])) - 1


@inline
def fill(bucket: int, hashed: int, mask: int, number: int) -> None:
    half[bucket] = (hashed | mask) - mask + number + 1


@inline
def probe(table: int, hashed: int, tag: int, key: int) -> int:
    """The address of the bucket that has a key, or else of the empty one where it would go."""
    mask = mask_for(byte[table + ENTRY_BITS])
    position = hashed
    while True:
        bucket = word[table + INDEX] + 4 * (position & mask)
        if not half[bucket]:
            return bucket
        if half[bucket] ^ hashed <= mask:
            entry = entry_at(table, number_in(table, bucket))
            if is_live(entry):  # noqa: SIM102
                if same(is_live(entry), word[entry + ENTRY_KEY], tag, key, 0):
                    return bucket
        position += 1


@inline
def add_entry(table: int, bucket: int, hashed: int, tag: int, key: int) -> int:
    """Gives its number. There is room."""
    number = half[table + USED_ENTRIES]
    entry = entry_at(table, number)
    word[entry + ENTRY_KEY] = key
    byte[entry + ENTRY_KEY + SLOT_TAG] = tag
    half[entry + ENTRY_HASH] = hashed
    fill(bucket, hashed, mask_for(byte[table + ENTRY_BITS]), number)
    half[table + USED_ENTRIES] = number + 1
    half[table + LIVE_ENTRIES] += 1
    return number


@inline
def bits_for(count: int) -> int:
    """Room for so many entries and half as many again, so that rebuilding is rare."""
    bits = bit_length(count + count // 2 | 7)
    if bits > MOST_BITS:
        out_of_memory()
    return bits


@inline
def new_index(bits: int) -> int:
    return memset(allocate(bits + 3), 0, 8 << bits)


@holding
def rebuild(table: int) -> None:
    """Drop the removed entries, and leave room for more."""
    bits = bits_for(half[table + LIVE_ENTRIES])
    entries = allocate_scanned(ENTRY_BYTES << bits)
    index = new_index(bits)
    mask = mask_for(bits)
    count = 0
    for number in range(half[table + USED_ENTRIES]):
        entry = entry_at(table, number)
        if is_live(entry):
            for part in range(ENTRY_BYTES // 8):
                word[entries + ENTRY_BYTES * count + 8 * part] = word[entry + 8 * part]
            position = half[entry + ENTRY_HASH]
            while half[index + 4 * (position & mask)]:
                position += 1
            fill(index + 4 * (position & mask), half[entry + ENTRY_HASH], mask, count)
            count += 1
    byte[table + ENTRY_BITS] = bits
    half[table + USED_ENTRIES] = count
    word[table + INDEX] = index
    word[table + OUTSIDE] = entries
