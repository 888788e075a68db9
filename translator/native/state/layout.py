"""What compiled code, the runtime and Python agree on about native memory."""

from __future__ import annotations

from translator.ir.facts import BOOL, BYTES, DICT, FLOAT, INT, LIST, TEXT, TUPLE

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
    "strides": 8,
    "shapes": 64,
    "rows": 8,
}
"""The arrays that each machine has, by symbol, with the bits in an element."""


def tag_of(single_type: int) -> int:
    """A tag is the number of its type's bit, so zeroed memory reads as UNSET."""
    return single_type.bit_length() - 1


BOOL_TAG, INT_TAG, FLOAT_TAG, TEXT_TAG, TUPLE_TAG, LIST_TAG, DICT_TAG, BYTES_TAG = map(
    tag_of, (BOOL, INT, FLOAT, TEXT, TUPLE, LIST, DICT, BYTES)
)

# Why native code has handed control to Python.
DONE, POLL, FLUSH, CALL, COLLECT, GROW, EXHAUSTED, SITES = range(8)
"""From SITES up, a request is a CALL, with no output to pass on, of the site of that offset."""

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
FROM_PYTHON = 15  # is Python calling a routine, outside the coroutine?
RESULT = 16  # of that routine
TRIGGER = 17  # the count at which a block of the baseline stops for Python; zero interrupts
QUICK_MASK = 18  # of an index into the jump table, for the first try; zero interrupts
TABLE_MASK = 19
CONTROL = 20  # the homes of `homes.CONTROL`
HOST_CONTEXT, GUEST_CONTEXT = 32, 96  # a jmp_buf each
CURSOR, RUN_END, SWEPT = 160, 288, 416  # one of each for every kind of cell
SECRET = 544  # two random words, which hashes depend on
SHAPE_COUNT = 546
STACK_START = 558  # STACK_TOP or, in a call from a host function, below the code that called that
STEPS_TO_POLL = 547  # counts the work of routines that may take long
LAST_TEXT, LAST_POSITION, LAST_ADDRESS = 548, 549, 550  # the character that was last looked for
SAMPLER = 559  # the address of the profiler's words, if one is running
HOMES = 560  # the addresses of the other arrays, then the registers, then the globals
STACK, STACK_TAGS = (HOMES + [*AREAS].index(name) for name in ("stack", "stack.tags"))
COUNTERS = 1 << 20  # the profile
TABLE = 1 << 22  # the jump table
STATE_WORDS = 1 << 23

# A slot of the jump table says where one exit goes for one target, and how often it has.
SLOT_TARGET, SLOT_EXIT, SLOT_CODE, SLOT_COUNT, SLOT_WORDS = range(5)

# The profiler's words: what its signal handler is given, and then the samples.
SAMPLES_END, SAMPLES_DUE, SAMPLES_FULL, PYTHON_HANDLER, CLOCK_GETTIME = 0, 1, 2, 3, 4
CONTEXT_PC, CONTEXT_SP, CONTEXT_LINK, STACK_BOTTOM, CODE_START, CODE_BYTES = 5, 6, 7, 8, 9, 10
GUEST_FRAMES, GUEST_DEPTH, MOST_DEPTH, SAMPLES = 11, 12, 13, 16
# A sample starts with two timespecs, three counts and the word beyond the guest's last frame.
# Native addresses follow, then the guest's.
SAMPLE_CPU, SAMPLE_WALL, SAMPLE_DEPTH, SAMPLE_CODE, SAMPLE_FRAMES = 0, 2, 4, 5, 6
SAMPLE_BEYOND, SAMPLE_HEADER = 7, 8
SCANNED_WORDS, SAMPLED_CODE, SAMPLED_FRAMES = 256, 32, 128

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
SCANNED = 64
"""The part of a kind that says that any word of the cell may be an address. It starts as zeros."""
KINDS = 128

# A text buffer starts with two words: the address where its used part ends, and how many of the
# used bytes continue a character.
CONTINUATIONS = 8
TEXT_HEADER = 16

# The heap's first block has a text for each ASCII character, and then the empty one.
CHARACTER_CELL = 1 << GRANULE_BITS

STRIDE_BITS = 7
"""Text that is not ASCII is indexed in strides of 128 bytes, with 16 bytes of `strides` each."""

LEAST_POWER, MOST_POWER = -292, 324
"""The powers of ten that can bring a float's digits before the point."""

# A slot is a payload and then a tag, in a word each.
SLOT_BITS = 4
SLOT_TAG = 8

# A list or a byte array has these three words. A tuple has the first two, and then its slots.
LENGTH, ITEMS, CAPACITY = 0, 8, 16
TUPLE_HEADER = 16
TUPLE_DEPTH = 31  # a spare byte: how many tuples deep its items go

# An object or a dict is a table: a cell of 32 bytes that starts with its shape, in 16 bits.
# A shape is a list of names. The values of the first three lie in the cell, or else those of the
# first two, and the rest in slots OUTSIDE.
INLINE_TAGS, INLINE_FIELDS, OUTSIDE = 4, 3, 24
MAX_SHAPES, MAX_FIELDS = 8192, 66
SHAPE_NAME, SHAPE_PARENT, SHAPE_ROW, SHAPE_WORDS = 0, 2, 3, 4
SHAPE_FIELDS = 9  # a spare byte of the name's slot

# A place says where a value is: the payload's offset in words, and under that a signed byte that
# leads from the payload to its tag. If that is negative, the offset is into the table's own cell.
ABSENT = 4 << 8 | (3 - 32) & 0xFF  # its tag is a byte that stays zero

# Each name has a row with three 16-bit numbers for each shape, which are zero until they are known:
# the place to read, the place to write, and the shape after writing.
TO_READ, TO_WRITE, NEXT_SHAPE, ROW_ENTRY = 0, 2, 4, 8
ROW_BYTES = ROW_ENTRY * MAX_SHAPES + 64  # not a power of two, or all rows would share cache sets

# A table with any other key is hashed. Its entries lie OUTSIDE in order, each a value's slot and a
# key's, and an index has their numbers, from 1, in twice as many 32-bit buckets.
HASHED = 1
ENTRY_BITS, USED_ENTRIES, LIVE_ENTRIES, REMOVALS, INDEX = 2, 4, 8, 12, 16
ENTRY_BYTES, ENTRY_KEY, ENTRY_HASH = 32, 16, 28
