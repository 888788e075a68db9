"""The second half of the public kit: parts for writing a loader or a disassembler by hand.

A dialect with an Encoding, or one that builds a Listing, needs none of them.
"""

from interp.assembly.literals import looks_numeric, parse_name, quote, show_name, unquote
from interp.assembly.positions import LineTable, Pairs
from interp.assembly.source import byte_error, suggest
from interp.assembly.statements import (
    LineCache,
    check_operand_count,
    find_instruction,
    is_statement,
    look_up,
    mostly,
    parse_operand,
)
from interp.assembly.words import Word, is_space, split_words, word_at
from interp.code.encoding import decode_fields, encode_field
from interp.code.operands import Pool, Pooled, spell
from interp.code.program import TRAP, name_targets, show_instruction
from interp.machine.limits import MAX_LABEL_LENGTH, MAX_NESTING
from interp.machine.traces import fold_trace

__all__ = [
    "MAX_LABEL_LENGTH",
    "MAX_NESTING",
    "TRAP",
    "LineCache",
    "LineTable",
    "Pairs",
    "Pool",
    "Pooled",
    "Word",
    "byte_error",
    "check_operand_count",
    "decode_fields",
    "encode_field",
    "find_instruction",
    "fold_trace",
    "is_space",
    "is_statement",
    "look_up",
    "looks_numeric",
    "mostly",
    "name_targets",
    "parse_name",
    "parse_operand",
    "quote",
    "show_instruction",
    "show_name",
    "spell",
    "split_words",
    "suggest",
    "unquote",
    "word_at",
]
