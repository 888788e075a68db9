"""The guest's stack and memories, its frames, and the homes of its variables."""

from __future__ import annotations

import sys

from llvmlite import ir

from translator.ir.facts import FLOAT, INT, integer
from translator.ir.graph import Value
from translator.ir.ops import IsWatched, LoadBytes, LoadMemory, Lookup, StoreBytes, StoreMemory
from translator.ir.unit_ops import (
    Hole,
    Load,
    LoadFrame,
    LoadSlot,
    Reserve,
    Save,
    SaveFrame,
    SpillSlots,
    StoreSlot,
)
from translator.ir.variables import RegisterVariable, Variable
from translator.native.linking.processors import this_processor
from translator.native.llvm.emitter import BYTE, DOUBLE, POINTER, VOID, WORD, constant, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.values import Native
from translator.native.state.homes import buffer_symbol, home_width
from translator.native.state.layout import RESERVED
from translator.native.state.widths import natural_width, width_of


@lowers(Reserve)
def reserve(emit: Lowering, op: Reserve) -> None:
    size, capacity = emit[op.args[0]], emit.module.homes.capacity
    if not emit.module.cell.is_mixed and size.fact.high <= capacity:
        return
    slots = emit.integer(size)

    def give_up() -> None:
        emit.runtime("coroutine.out_of_memory")
        emit.builder.unreachable()

    if emit.module.cell.is_mixed:  # the collector must know how far the stack goes
        is_short = emit.builder.icmp_signed(">", slots, emit.get("state", RESERVED))
        emit.rarely(is_short, "stack_grows", lambda: emit.runtime("coroutine.grow", slots))
    else:
        emit.rarely(emit.builder.icmp_signed(">", slots, word(capacity)), "stack_full", give_up)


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


@lowers(SpillSlots)
def spill_slots(emit: Lowering, op: SpillSlots) -> None:
    start, *values = (emit[arg] for arg in op.args)
    position = emit.integer(start)
    for index in range(0, len(values), 2):
        pair = values[index : index + 2]
        words = [part for it in pair for part in (emit.resize(emit.tag(it), 64), emit.payload(it))]
        at = emit.builder.add(position, word(index)) if index else position
        emit.runtime(f"spilling.spill{len(pair)}", at, *words)


def _home(emit: Lowering, variable: Variable, moves: list[Value], plus: int = 0) -> ir.Value:
    home = emit.element(emit.module.area("state"), emit.module.homes.word(variable) + plus)
    for offset in moves:
        home = emit.builder.gep(home, [emit.integer(emit[offset])], source_etype=BYTE)
    return home


def _near(emit: Lowering, variable: Variable, moves: list[Value]) -> str | None:
    """The displacement of a register that a hole chooses, if the processor has a short form for it.

    That makes a register machine's baseline a third smaller, and a large one as much faster.
    """
    homes, hole = emit.module.homes, moves[0] if moves else None
    if not (isinstance(hole, Hole) and isinstance(variable, RegisterVariable)):
        return None
    is_whole = variable.fact.types == INT and home_width(variable) >= 32
    if is_whole and variable.bank in homes.near_banks and this_processor().near_load:
        return f"hole.{hole.index}{8 * (homes.word(variable) - homes.middle):+}"
    return None


@lowers(Load)
def load(emit: Lowering, op: Load) -> Native:
    if near := _near(emit, op.variable, op.args):
        kind, text = ir.IntType(home_width(op.variable)), this_processor().near_load.format(near)
        return Native(op.fact, emit.assembly(text, kind, emit.given("state")))
    fact, home = op.variable.fact, _home(emit, op.variable, op.args)
    if fact.types == INT:
        return Native(op.fact, emit.load(home, ir.IntType(home_width(op.variable))))
    tag = emit.load(_home(emit, op.variable, op.args, 1), BYTE) if fact.is_mixed else None
    return emit.narrow(emit.from_words(fact, tag, [emit.load(home, WORD)]), op.fact)


@lowers(Save)
def save(emit: Lowering, op: Save) -> None:
    fact, value, moves = op.variable.fact, emit[op.args[0]], op.args[1:]
    if not value.fact.types:
        return
    if near := _near(emit, op.variable, moves):
        number = emit.integer(value, home_width(op.variable))
        emit.assembly(this_processor().near_store.format(near), VOID, emit.given("state"), number)
        return
    if fact.is_mixed:
        emit.store(_home(emit, op.variable, moves, 1), emit.tag(value))
    is_number = fact.types == INT
    payload = emit.integer(value, home_width(op.variable)) if is_number else emit.payload(value)
    emit.store(_home(emit, op.variable, moves), payload)


@lowers(SaveFrame)
def save_frame(emit: Lowering, op: SaveFrame) -> None:
    depth, address, base = (emit.integer(emit[arg]) for arg in op.args)
    emit.put("frames", depth, address)
    emit.put("frames.bases", depth, base)


@lowers(LoadFrame)
def load_frame(emit: Lowering, op: LoadFrame) -> ir.Value:
    return emit.get(("frames", "frames.bases")[op.index], emit.integer(emit[op.args[0]]))


def _cell(
    emit: Lowering,
    op: LoadMemory | StoreMemory | LoadBytes | StoreBytes | IsWatched,
    attribute: str,
    kind: ir.Type,
) -> ir.Value:
    """The address of an element of a memory's `data` or `watched`."""
    symbol, address = buffer_symbol(op.memory, attribute), op.args[0]
    if (symbol, address) not in emit.pointers:
        array = emit.module.array(symbol, kind, op.memory.size + (attribute == "watched"))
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
