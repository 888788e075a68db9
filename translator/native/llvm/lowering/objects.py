"""Records, functions, and the tables that are objects and dicts, as `layout` describes them."""

from __future__ import annotations

from collections.abc import Callable

from llvmlite import ir

from translator.ir.classes import Member, size_of
from translator.ir.facts import FUNCTION, Fact
from translator.ir.graph import Const
from translator.ir.heap_ops import GetField, GetMember, NewObject, NewRecord, SetField, SetMember
from translator.ir.ops import FunctionAttribute
from translator.native.llvm.emitter import BYTE, LIKELY, POINTER, SHORT, UNLIKELY, WORD, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.values import Native
from translator.native.state import layout
from translator.native.state.layout import CURSOR, GRANULE_BITS, RUN_END, SCANNED

HEAP = ("heap",)
_TWO_POINTERS = ir.LiteralStructType([POINTER, POINTER])
_SHAPES, _VALUES = (*HEAP, "shape"), (*HEAP, "table")


def at(emit: Lowering, address: ir.Value, offset: ir.Value | int = 0) -> ir.Value:
    """A pointer into the heap."""
    pointer = emit.builder.inttoptr(address, POINTER) if address.type == WORD else address
    if isinstance(offset, int) and not offset:
        return pointer
    moved = word(offset) if isinstance(offset, int) else offset
    return emit.builder.gep(pointer, [moved], source_etype=BYTE)


def allocate(emit: Lowering, size: int) -> ir.Value:
    """The address of a cell of zeros."""
    size_bits = max((size - 1).bit_length(), GRANULE_BITS)
    builder, kind = emit.builder, SCANNED | size_bits
    cursor = emit.get("state", CURSOR + kind)
    is_spent = builder.icmp_unsigned("==", cursor, emit.get("state", RUN_END + kind))

    def refill() -> ir.Value:
        return emit.runtime("allocator.next_run", word(kind))

    cell = emit.choose(is_spent, "refill", refill, lambda: cursor, UNLIKELY)
    emit.put("state", CURSOR + kind, builder.add(cell, word(1 << size_bits)))
    return cell


def load_value(
    emit: Lowering, fact: Fact, payload: ir.Value, tag: ir.Value, region: tuple[str, ...]
) -> Native:
    found = emit.load(tag, BYTE, region) if fact.is_mixed else None
    return emit.from_words(fact, found, [emit.load(payload, WORD, region)])


def store_value(
    emit: Lowering, value: Native, payload: ir.Value, tag: ir.Value | None, region: tuple[str, ...]
) -> None:
    if tag is not None:
        emit.store(tag, emit.tag(value), region)
    emit.store(payload, emit.payload(value), region)


# Records.


def _store_member(emit: Lowering, record: ir.Value, member: Member, value: Native) -> None:
    tag = None if member.tag is None else at(emit, record, member.tag)
    store_value(emit, value, at(emit, record, member.offset), tag, (*HEAP, f".{member.offset}"))


@lowers(NewRecord)
def new_record(emit: Lowering, op: NewRecord) -> ir.Value:
    record = allocate(emit, size_of(op.members))
    pointer = at(emit, record)
    for member, value in zip(op.members, op.args, strict=True):
        _store_member(emit, pointer, member, emit[value])
    return record


@lowers(GetMember)
def get_member(emit: Lowering, op: GetMember) -> Native:
    member, record = op.member, at(emit, emit.payload(emit[op.args[0]]))
    places = at(emit, record, member.offset), at(emit, record, member.tag or 0)
    return emit.narrow(
        load_value(emit, member.fact, *places, (*HEAP, f".{member.offset}")), op.fact
    )


@lowers(SetMember)
def set_member(emit: Lowering, op: SetMember) -> None:
    _store_member(emit, at(emit, emit.payload(emit[op.args[0]])), op.member, emit[op.args[1]])


# Tables.


@lowers(NewObject)
def new_object(emit: Lowering, op: NewObject) -> ir.Value:
    return allocate(emit, 1 << GRANULE_BITS)


def _pointers(emit: Lowering, table: ir.Value, place: ir.Value) -> tuple[ir.Value, ir.Value]:
    """To the payload and the tag at a place."""
    builder = emit.builder
    to_tag = emit.resize(emit.resize(place, 8), 64, signed=True)
    outside = emit.load(at(emit, table, layout.OUTSIDE), WORD, _VALUES)
    start = at(emit, builder.select(builder.icmp_signed("<", to_tag, word(0)), table, outside))
    payload = builder.gep(start, [builder.lshr(place, word(8))], source_etype=WORD)
    return payload, at(emit, payload, to_tag)


def load_from_table(emit: Lowering, fact: Fact, table: ir.Value, place: ir.Value) -> Native:
    return load_value(emit, fact, *_pointers(emit, table, place), _VALUES)


def store_in_table(emit: Lowering, value: Native, table: ir.Value, place: ir.Value) -> None:
    store_value(emit, value, *_pointers(emit, table, place), _VALUES)


def _row(emit: Lowering, op: GetField | SetField) -> ir.Value:
    if op.is_chosen:
        return emit.integer(emit[op.args[-1]])
    return word(emit.module.tables.row(op.field))


def _row_entry(emit: Lowering, op: GetField | SetField, table: ir.Value) -> ir.Value:
    shape = emit.resize(emit.load(at(emit, table), SHORT, _SHAPES), 64)
    start = emit.element(emit.module.area("rows"), _row(emit, op))
    return emit.builder.gep(start, [shape], source_etype=WORD)


def _column(emit: Lowering, entry: ir.Value, column: int) -> ir.Value:
    return emit.load(at(emit, entry, column), SHORT, ("rows",))


def _place_of_name(emit: Lowering, op: GetField | SetField, table: ir.Value) -> ir.Value:
    """From the name's row if that knows the table's shape, and otherwise from the runtime."""
    writes = isinstance(op, SetField)
    name = op.args[-2] if op.is_chosen else Const(op.field)

    def ask() -> ir.Value:
        routine = "tables.claim_named" if writes else "tables.find_named"
        return emit.runtime(routine, table, _row(emit, op), emit.payload(emit[name]))

    if emit.is_cold:
        return ask()
    entry = _row_entry(emit, op, table)
    place = emit.resize(_column(emit, entry, layout.TO_WRITE if writes else layout.TO_READ), 64)

    def known() -> ir.Value:
        if writes:
            emit.store(at(emit, table), _column(emit, entry, layout.NEXT_SHAPE), _SHAPES)
        return place

    is_new = emit.builder.icmp_unsigned("==", place, word(0))
    return emit.choose(is_new, "new", ask, known, UNLIKELY)


def _pointers_if_usual(
    emit: Lowering,
    op: GetField | SetField,
    table: ir.Value,
    is_usual: ir.Value,
    usual: Callable[[], ir.Value],
) -> tuple[ir.Value, ir.Value]:
    """With the usual place as a constant, an access need not wait for the row to be loaded. That
    makes a walk along a list of objects several times as quick."""
    builder = emit.builder

    def pair(place: ir.Value) -> ir.Value:
        payload, tag = _pointers(emit, table, place)
        return builder.insert_value(builder.insert_value(_TWO_POINTERS(None), payload, 0), tag, 1)

    sides = (lambda: pair(usual()), lambda: pair(_place_of_name(emit, op, table)))
    both = emit.choose(is_usual, "usual", *sides, LIKELY)
    return builder.extract_value(both, 0), builder.extract_value(both, 1)


@lowers(GetField)
def get_field(emit: Lowering, op: GetField) -> Native:
    table = emit.payload(emit[op.args[0]])
    place = None if op.is_chosen or emit.is_cold else emit.module.tables.only_place(op.field)
    if place is None:
        return load_from_table(emit, op.fact, table, _place_of_name(emit, op, table))
    found = _column(emit, _row_entry(emit, op, table), layout.TO_READ)
    is_usual = emit.builder.icmp_unsigned("==", found, SHORT(place))
    pointers = _pointers_if_usual(emit, op, table, is_usual, lambda: word(place))
    return load_value(emit, op.fact, *pointers, _VALUES)


@lowers(SetField)
def set_field(emit: Lowering, op: SetField) -> None:
    table, value = emit.payload(emit[op.args[0]]), emit[op.args[1]]
    known = None if op.is_chosen or emit.is_cold else emit.module.tables.only_write(op.field)
    if known is None:
        store_in_table(emit, value, table, _place_of_name(emit, op, table))
        return
    shape, place, after = known

    def usual() -> ir.Value:
        emit.store(at(emit, table), SHORT(after), _SHAPES)
        return word(place)

    found = emit.load(at(emit, table), SHORT, _SHAPES)
    is_usual = emit.builder.icmp_unsigned("==", found, SHORT(shape))
    store_value(emit, value, *_pointers_if_usual(emit, op, table, is_usual, usual), _VALUES)


@lowers(FunctionAttribute)
def function_attribute(emit: Lowering, op: FunctionAttribute) -> ir.Value:
    return emit.get(f"function.{op.attribute}", emit.unboxed(emit[op.args[0]], FUNCTION))
