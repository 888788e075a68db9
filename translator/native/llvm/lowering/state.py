"""The guest's stack and memories, and what compiled code leaves for the interpreter."""

from __future__ import annotations

import sys

from llvmlite import ir

from translator.ir.facts import FLOAT, INT, integer
from translator.ir.ops import IsWatched, LoadBytes, LoadMemory, Lookup, StoreBytes, StoreMemory
from translator.ir.unit_ops import LoadSlot, Reserve, Save, SaveFrame, StoreSlot
from translator.native.layout import RESERVED
from translator.native.llvm.emitter import BYTE, DOUBLE, POINTER, constant, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.names import local_name
from translator.native.llvm.lowering.values import (
    Native,
    natural_width,
    payload_words,
    width_of,
)


@lowers(Reserve)
def reserve(emit: Lowering, op: Reserve) -> None:
    size, capacity = emit[op.args[0]], emit.module.capacity

    def give_up() -> None:
        emit.runtime("coroutine.out_of_memory")
        emit.builder.unreachable()

    if size.fact.high > capacity:
        slots = emit.integer(size, width_of(size.fact.only(INT)))
        compare = emit.builder.icmp_signed if size.fact.low < 0 else emit.builder.icmp_unsigned
        emit.rarely(compare(">", slots, slots.type(capacity)), "stack_full", give_up)
    if emit.module.cell.is_mixed:
        emit.put("state", RESERVED, emit.integer(size))


@lowers(LoadSlot)
def load_slot(emit: Lowering, op: LoadSlot) -> Native:
    position, cell = emit.integer(emit[op.args[0]]), emit.module.cell
    fact = op.fact if cell.is_mixed else op.fact.meet(cell)
    tag = emit.get("stack.tags", position) if fact.is_mixed else None
    return emit.narrow(emit.from_words(fact, tag, [emit.get("stack", position)]), op.fact)


@lowers(StoreSlot)
def store_slot(emit: Lowering, op: StoreSlot) -> None:
    position, value = emit.integer(emit[op.args[0]]), emit[op.args[1]]
    if emit.module.cell.is_mixed:
        emit.put("stack.tags", position, emit.tag(value))
    emit.put("stack", position, emit.payload(value))


@lowers(Save)
def save(emit: Lowering, op: Save) -> None:
    module, fact, value = emit.module, op.variable.fact, emit[op.args[0]]
    if not value.fact.types:
        return
    if op.variable not in module.saved:
        module.saved[op.variable] = module.saved_words
        module.saved_words += 1 + payload_words(fact)
    words = [emit.resize(emit.tag(value), 64), *emit.words(value, fact)]
    for index, part in enumerate(words, module.saved[op.variable]):
        emit.put("saved", index, part)


@lowers(SaveFrame)
def save_frame(emit: Lowering, op: SaveFrame) -> None:
    depth, base = (emit.integer(emit[arg]) for arg in op.args)
    emit.put("frames", depth, word(op.address))
    emit.put("frames.bases", depth, base)


def _cell(
    emit: Lowering,
    op: LoadMemory | StoreMemory | LoadBytes | StoreBytes | IsWatched,
    attribute: str,
    kind: ir.Type,
) -> ir.Value:
    """The address of an element of a memory's `data` or `watched`."""
    module, key = emit.module, (op.memory.name, attribute)
    if key not in module.buffers:
        prefix = "memory" if attribute == "data" else attribute
        module.buffers[key] = module.llvm.get_unique_name(f"{prefix}.{local_name(op.memory.name)}")
    symbol, address = module.buffers[key], op.args[0]
    if (symbol, address) not in emit.pointers:
        array = module.array(symbol, kind, op.memory.size + (attribute == "watched"))
        emit.pointers[symbol, address] = emit.element(array, emit.integer(emit[address]))
    return emit.pointers[symbol, address]


def _element_type(op: LoadMemory | StoreMemory) -> ir.Type:
    bits = getattr(op.memory.cell, "bits", None)
    return DOUBLE if bits is None else ir.IntType(natural_width(bits))


@lowers(LoadMemory)
def load_memory(emit: Lowering, op: LoadMemory) -> ir.Value:
    kind = _element_type(op)
    return emit.load(_cell(emit, op, "data", kind), kind)


@lowers(StoreMemory)
def store_memory(emit: Lowering, op: StoreMemory) -> None:
    kind, value = _element_type(op), emit[op.args[1]]
    stored = emit.unboxed(value, FLOAT) if kind is DOUBLE else emit.integer(value, kind.width)
    emit.store(_cell(emit, op, "data", kind), stored)


@lowers(Lookup)
def lookup(emit: Lowering, op: Lookup) -> ir.Value:
    module = emit.module
    if op.table not in module.lookups:
        element = ir.IntType(width_of(integer(min(op.table), max(op.table))))
        kind = ir.ArrayType(element, len(op.table))
        array = ir.GlobalVariable(module.llvm, kind, f"lookup.{len(module.lookups)}")
        array.initializer = kind([constant(element, item) for item in op.table])
        array.type, array.linkage, array.global_constant = POINTER, "private", True
        module.lookups[op.table] = array
    array = module.lookups[op.table]
    pointer = emit.element(array, emit.integer(emit[op.args[0]]))
    return emit.load(pointer, array.value_type.element)


def _in_order(emit: Lowering, op: LoadBytes | StoreBytes, value: ir.Value) -> ir.Value:
    """Between the order of an operation's bytes and the processor's."""
    if op.order == sys.byteorder or op.width == 1:
        return value
    swapped = emit.intrinsic("bswap", emit.resize(value, 64))
    return emit.resize(emit.builder.lshr(swapped, word(64 - 8 * op.width)), 8 * op.width)


def _load_unaligned(emit: Lowering, op: LoadBytes | IsWatched, attribute: str) -> ir.Value:
    value = emit.load(_cell(emit, op, attribute, BYTE), ir.IntType(8 * op.width))
    value.align = 1
    return value


@lowers(LoadBytes)
def load_bytes(emit: Lowering, op: LoadBytes) -> ir.Value:
    return emit.resize(_in_order(emit, op, _load_unaligned(emit, op, "data")), width_of(op.fact))


@lowers(StoreBytes)
def store_bytes(emit: Lowering, op: StoreBytes) -> None:
    value = _in_order(emit, op, emit.integer(emit[op.args[1]], 8 * op.width))
    emit.store(_cell(emit, op, "data", BYTE), value).align = 1


@lowers(IsWatched)
def is_watched(emit: Lowering, op: IsWatched) -> ir.Value:
    flags = _load_unaligned(emit, op, "watched")
    return emit.builder.icmp_unsigned("!=", flags, flags.type(0))
