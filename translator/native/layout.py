"""What compiled code, the runtime and Python agree on about native memory."""

from __future__ import annotations

from translator.ir.facts import MISSING, OBJECT, TEXT

WORD_MASK = (1 << 64) - 1

AREAS = {
    "state": 64,
    "exchange": 64,
    "output": 8,
    "stack": 64,
    "stack.tags": 8,
    "frames": 64,
    "frames.bases": 64,
    "function.name": 64,
    "function.arity": 64,
    "function.entry": 64,
    "heap": 8,
    "kinds": 8,
    "survivors": 8,
    "marks": 8,
    "pending": 32,
}
"""The arrays that each machine has, by symbol, with the bits in an element."""


def tag_of(single_type: int) -> int:
    """A tag is its type's bit, except that zeroed memory reads as UNSET."""
    return single_type & ~MISSING


IN_HEAP = TEXT | OBJECT

# Why native code has handed control to Python.
DONE, POLL, FLUSH, CALL, COLLECT, GROW, EXHAUSTED = range(7)

REGISTER_WORDS = 6
"""How many words of a request are passed as arguments. The rest go straight to `exchange`."""

STACK_LIMIT = "stack.limit"
"""The symbol of a word that says how low the native stack may go, or else is INTERRUPTED."""
INTERRUPTED = WORD_MASK
"""A stack limit that every stack pointer is below."""

# The words of `state`.
REQUEST = 0
DETAIL = 1  # the size wanted by COLLECT or GROW, or the number that `parse_int` found
ROOT = 2  # the function to start
STACK_TOP = 3
STACK_POINTER = 4  # of the suspended code; zero between runs
WRITTEN = 5  # bytes in `output`
DELIVERED = 6  # how many of those the console has been given
RESERVED = 7  # slots of the guest's stack that may be used, and that the collector must keep
CODE = 8  # where the function to start is to jump to
HEAP_SIZE = 9
HEAP_TOP = 10  # no block from this offset up has ever been used
ALLOCATED = 11  # bytes since the last collection
ALLOWANCE = 12  # how many of those bring on the next
LIVE = 13  # bytes marked so far
PENDING = 14  # cells marked but not yet looked into
OPERANDS = 15  # two texts that an allocation must not free
TRIGGER = 17  # the count at which a block of the baseline stops for Python; zero interrupts
QUICK_MASK = 18  # of an index into the jump table, for the first try; zero interrupts
TABLE_MASK = 19
CONTROL = 20  # the homes of `homes.CONTROL`
HOST_CONTEXT, GUEST_CONTEXT = 32, 96  # a jmp_buf each
CURSOR, RUN_END, SWEPT = 160, 288, 416  # one of each for every kind of cell
HOMES = 544  # the addresses of the other arrays, then the registers, then the globals
STACK, STACK_TAGS = (HOMES + [*AREAS].index(name) for name in ("stack", "stack.tags"))
COUNTERS = 1 << 20  # the profile
TABLE = 1 << 22  # the jump table
STATE_WORDS = 1 << 23

# A slot of the jump table says where one exit goes for one target, and how often it has.
SLOT_TARGET, SLOT_EXIT, SLOT_CODE, SLOT_COUNT, SLOT_WORDS = range(5)

MAX_BLOCK, MAX_PUSHES = 128, 32
HEADROOM = MAX_BLOCK * MAX_PUSHES
"""Slots. A block of the baseline checks once that there is room for all that it could push."""

OUTPUT_CAPACITY = 1 << 16
"""Output is flushed once it reaches this. The area has room for one number more."""

# The heap is a row of blocks. A block is free (kind 0) or holds cells of one kind, and a cell
# larger than a block takes several. A cell's offset is a multiple of its size.
BLOCK_BITS = 16
BLOCK = 1 << BLOCK_BITS
GRANULE_BITS = 5
"""The smallest cell has 32 bytes. Marks and links count in these."""
SIZE_BITS = 63
"""The part of a kind that is the logarithm of the cell's size."""
RECORD = 64
"""The part of a kind that says that the cell holds fields, and not text."""
KINDS = 128

# A text buffer starts with two words: the address where its used part ends, and how many of the
# used bytes continue a character.
CONTINUATIONS = 8
TEXT_HEADER = 16

# A record starts with a 32-bit link to the next one. A tag byte for each field follows, and the
# payloads run backwards from the end. The heap's first block stays zero, so link 0 leads to a
# record with no fields.
LINK_BYTES = 4
FIELD_BYTES = 9


def fields_in(size_bits: int) -> int:
    return ((1 << size_bits) - LINK_BYTES) // FIELD_BYTES


class Place:
    """Where a field is kept, given its number and the size of an object's first record."""

    def __init__(self, number: int, size_bits: int) -> None:
        self.links: list[int] = []
        """The kind of each further record on the way."""
        while number >= fields_in(size_bits):
            number -= fields_in(size_bits)
            size_bits = min(size_bits + 1, BLOCK_BITS)
            self.links.append(RECORD | size_bits)
        self.tag = LINK_BYTES + number
        self.payload = (1 << size_bits) - 8 * (number + 1)
