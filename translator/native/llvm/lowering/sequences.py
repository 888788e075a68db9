"""Lists, tuples and byte arrays: what is short enough to be written in line."""

from __future__ import annotations

from llvmlite import ir

from translator.ir.facts import TUPLE
from translator.ir.graph import Op
from translator.ir.heap_ops import NewSequence
from translator.native.llvm.emitter import BYTE, WORD, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.intrinsics import in_line
from translator.native.llvm.lowering.objects import HEAP, allocate, at, load_value, store_value
from translator.native.llvm.lowering.values import Native
from translator.native.state.layout import (
    CAPACITY,
    ITEMS,
    LENGTH,
    SLOT_BITS,
    SLOT_TAG,
    TUPLE_HEADER,
)

_HEADS, _SLOTS, _BYTES = (*HEAP, "sequence"), (*HEAP, "slot"), (*HEAP, "byte")


def _word_of(emit: Lowering, op: Op, offset: int) -> ir.Value:
    return emit.load(at(emit, emit.payload(emit[op.args[0]]), offset), WORD, _HEADS)


def _set_length(emit: Lowering, op: Op, length: ir.Value) -> None:
    emit.store(at(emit, emit.payload(emit[op.args[0]]), LENGTH), length, _HEADS)


def _slot(emit: Lowering, items: ir.Value, position: ir.Value) -> tuple[ir.Value, ir.Value]:
    payload = at(emit, items, emit.builder.shl(position, word(SLOT_BITS)))
    return payload, at(emit, payload, SLOT_TAG)


@lowers(NewSequence)
def new_sequence(emit: Lowering, op: NewSequence) -> ir.Value:
    count, is_tuple = len(op.args), op.fact.types == TUPLE
    if is_tuple:
        head = allocate(emit, TUPLE_HEADER + (count << SLOT_BITS))
        items = emit.builder.add(head, word(TUPLE_HEADER))
    else:
        items = allocate(emit, count << SLOT_BITS) if count else word(0)
        head = allocate(emit, CAPACITY + 8)
        emit.store(at(emit, head, CAPACITY), word(count), _HEADS)
    emit.store(at(emit, head, LENGTH), word(count), _HEADS)
    emit.store(at(emit, head, ITEMS), items, _HEADS)
    for position, value in enumerate(op.args):
        store_value(emit, emit[value], *_slot(emit, items, word(position)), _SLOTS)
    if is_tuple and any(value.fact.types & TUPLE for value in op.args):
        emit.runtime("lists.note_depth", head)
    return head


@in_line("length")
def length(emit: Lowering, op: Op) -> ir.Value:
    return _word_of(emit, op, LENGTH)


@in_line("item")
def item(emit: Lowering, op: Op) -> Native:
    position = emit.integer(emit[op.args[1]])
    return load_value(emit, op.fact, *_slot(emit, _word_of(emit, op, ITEMS), position), _SLOTS)


@in_line("same")
def same(emit: Lowering, op: Op) -> ir.Value:
    builder, addresses = emit.builder, [emit.payload(emit[arg]) for arg in op.args]
    lengths = [emit.load(at(emit, address, LENGTH), WORD, _HEADS) for address in addresses]
    are_empty = builder.icmp_unsigned("==", builder.or_(*lengths), word(0))
    return builder.or_(builder.icmp_unsigned("==", *addresses), are_empty)


@in_line("store_item")
def store_item(emit: Lowering, op: Op) -> None:
    position = emit.integer(emit[op.args[1]])
    store_value(emit, emit[op.args[2]], *_slot(emit, _word_of(emit, op, ITEMS), position), _SLOTS)


@in_line("append")
def append(emit: Lowering, op: Op) -> None:
    end = _word_of(emit, op, LENGTH)
    longer, head = emit.builder.add(end, word(1)), emit.payload(emit[op.args[0]])
    is_full = emit.builder.icmp_unsigned("==", end, _word_of(emit, op, CAPACITY))
    emit.rarely(is_full, "full", lambda: emit.runtime("lists.grow", head, longer, word(SLOT_BITS)))
    store_value(emit, emit[op.args[1]], *_slot(emit, _word_of(emit, op, ITEMS), end), _SLOTS)
    _set_length(emit, op, longer)


@in_line("shorten")
def shorten(emit: Lowering, op: Op) -> None:
    """The collector looks at every slot, so the last is cleared."""
    last = emit.builder.sub(_word_of(emit, op, LENGTH), word(1))
    emit.store(_slot(emit, _word_of(emit, op, ITEMS), last)[0], word(0), _SLOTS)
    _set_length(emit, op, last)


def _byte(emit: Lowering, op: Op) -> ir.Value:
    return at(emit, _word_of(emit, op, ITEMS), emit.integer(emit[op.args[1]]))


@in_line("byte")
def byte(emit: Lowering, op: Op) -> ir.Value:
    return emit.load(_byte(emit, op), BYTE, _BYTES)


@in_line("store_byte")
def store_byte(emit: Lowering, op: Op) -> None:
    emit.store(_byte(emit, op), emit.integer(emit[op.args[2]], 8), _BYTES)
