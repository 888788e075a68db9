"""Objects and functions. An object is a chain of records, as `layout` describes."""

from __future__ import annotations

from collections.abc import Sequence

from llvmlite import ir

from translator.ir.facts import FUNCTION, OBJECT
from translator.ir.ops import FunctionAttribute, GetField, NewObject, SetField
from translator.native.layout import CURSOR, GRANULE_BITS, RECORD, RUN_END, fields_in
from translator.native.llvm.emitter import BYTE, HALF, POINTER, UNLIKELY, WORD, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.values import Native

_HEAP = ("heap",)
_LINKS = (*_HEAP, "link")


def _region(emit: Lowering, op: GetField | SetField) -> tuple[str, ...]:
    if op.links is not None:
        return _HEAP
    return (*_HEAP, f"field {emit.module.tables.field_numbers[op.field]}")


def _at(emit: Lowering, record: ir.Value, offset: ir.Value) -> ir.Value:
    return emit.builder.gep(record, [offset], True, source_etype=BYTE)


def _first_record(emit: Lowering, op: GetField | SetField) -> ir.Value:
    return emit.builder.inttoptr(emit.unboxed(emit[op.args[0]], OBJECT), POINTER)


def _linked(emit: Lowering, link: ir.Value) -> ir.Value:
    return emit.element(emit.module.area("heap"), emit.builder.shl(link, word(GRANULE_BITS)))


def _link(emit: Lowering, record: ir.Value) -> ir.Value:
    return emit.resize(emit.load(record, HALF, _LINKS), 64)


@lowers(NewObject)
def new_object(emit: Lowering, op: NewObject) -> ir.Value:
    builder, size_bits = emit.builder, emit.module.tables.object_size_bits()
    kind = RECORD | size_bits
    cursor = emit.get("state", CURSOR + kind)
    is_spent = builder.icmp_unsigned("==", cursor, emit.get("state", RUN_END + kind))

    def refill() -> ir.Value:
        return emit.runtime("allocator.next_run", word(kind))

    cell = emit.choose(is_spent, "refill", refill, lambda: cursor, UNLIKELY)
    emit.put("state", CURSOR + kind, builder.add(cell, word(1 << size_bits)))
    record = builder.inttoptr(cell, POINTER)
    for offset in range(0, (1 << size_bits) - 8 * fields_in(size_bits), 8):
        emit.store(_at(emit, record, word(offset)), word(0), _HEAP)
    return cell


def _place(emit: Lowering, op: GetField | SetField) -> tuple[Sequence[int], ir.Value, ir.Value]:
    """The records on the way to a field, and the offsets of its tag and payload in the last."""
    if op.links is not None:
        tag, payload = (emit.integer(emit[arg]) for arg in op.args[-2:])
        return op.links, tag, payload
    place = emit.module.tables.place(op.field)
    return place.links, word(place.tag), word(place.payload)


@lowers(GetField)
def get_field(emit: Lowering, op: GetField) -> Native:
    (links, tag_at, payload_at), record = _place(emit, op), _first_record(emit, op)
    for _ in links:
        record = _linked(emit, _link(emit, record))
    region = _region(emit, op)
    tag = emit.load(_at(emit, record, tag_at), BYTE, region) if op.fact.is_mixed else None
    payload = emit.load(_at(emit, record, payload_at), WORD, region)
    return emit.from_words(op.fact, tag, [payload])


@lowers(SetField)
def set_field(emit: Lowering, op: SetField) -> None:
    (links, tag_at, payload_at), record = _place(emit, op), _first_record(emit, op)
    for kind in links:
        record = _next_record(emit, record, kind)
    region, value = _region(emit, op), emit[op.args[1]]
    emit.store(_at(emit, record, tag_at), emit.tag(value), region)
    emit.store(_at(emit, record, payload_at), emit.payload(value), region)


def _next_record(emit: Lowering, record: ir.Value, kind: int) -> ir.Value:
    """The record after this one, which is made if there is none."""

    def extend() -> ir.Value:
        return emit.runtime("allocator.extend", emit.builder.ptrtoint(record, WORD), word(kind))

    link = _link(emit, record)
    is_last = emit.builder.icmp_unsigned("==", link, word(0))
    return _linked(emit, emit.choose(is_last, "extend", extend, lambda: link))


@lowers(FunctionAttribute)
def function_attribute(emit: Lowering, op: FunctionAttribute) -> ir.Value:
    return emit.get(f"function.{op.attribute}", emit.unboxed(emit[op.args[0]], FUNCTION))
