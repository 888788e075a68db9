"""Text and output."""

from __future__ import annotations

from llvmlite import ir

from translator.ir.facts import INT, NULL, TEXT, Fact
from translator.ir.graph import Op
from translator.ir.ops import (
    CharToText,
    Concat,
    IntToText,
    ParseInt,
    TextLength,
    WriteByte,
    WriteChar,
    WriteInt,
    WriteText,
)
from translator.native.llvm.emitter import BYTE, WORD, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.intrinsics import in_line
from translator.native.llvm.lowering.values import Native
from translator.native.state.layout import DETAIL, OUTPUT_CAPACITY, WRITTEN, tag_of


def _texts(emit: Lowering, op: Op) -> list[ir.Value]:
    return [emit.unboxed(emit[arg], TEXT) for arg in op.args]


def _number_and_sign(emit: Lowering, op: Op) -> list[ir.Value]:
    """An integer as a word, and whether that is signed.

    A branch may have shown that it fits I64 or U64 where its fact is wider than either.
    """
    value = emit[op.args[0]]
    if value.fact.low >= 0 or value.fact.high < 1 << 63:
        return [emit.integer(value), word(value.fact.low < 0)]
    whole = emit.integer(value, 128)
    is_negative = emit.builder.icmp_signed("<", whole, whole.type(0))
    return [emit.integer(value), emit.resize(is_negative, 64)]


@lowers(Concat)
def concat(emit: Lowering, op: Concat) -> ir.Value:
    return emit.runtime("text.concat", *_texts(emit, op))


@lowers(IntToText)
def int_to_text(emit: Lowering, op: IntToText) -> ir.Value:
    return emit.runtime("text.from_int", *_number_and_sign(emit, op))


@in_line("number_specs.format_integer")
def format_integer(emit: Lowering, op: Op) -> ir.Value:
    spec = emit.integer(emit[op.args[1]])
    return emit.runtime("number_specs.format_integer", *_number_and_sign(emit, op), spec)


@lowers(CharToText)
def char_to_text(emit: Lowering, op: CharToText) -> ir.Value:
    return emit.runtime("text.from_char", emit.integer(emit[op.args[0]]))


@lowers(TextLength)
def text_length(emit: Lowering, op: TextLength) -> ir.Value:
    return emit.runtime("text.length", *_texts(emit, op))


@lowers(ParseInt)
def parse_int(emit: Lowering, op: ParseInt) -> Native:
    found = emit.runtime("text.parse_int", *_texts(emit, op), word(-op.cell.min), word(op.cell.max))
    is_number = emit.builder.icmp_unsigned("!=", found, word(0))
    tag = emit.builder.select(is_number, BYTE(tag_of(INT)), BYTE(tag_of(NULL)))
    either = Native(Fact(INT | NULL, op.cell.min, op.cell.max), tag, emit.get("state", DETAIL))
    return emit.narrow(either, op.fact)


@lowers(WriteText)
def write_text(emit: Lowering, op: WriteText) -> None:
    known = op.args[0].fact.constant
    if not isinstance(known, str):
        emit.runtime("text.write", *_texts(emit, op))
        return
    # A constant is written from the unit itself, so that printing needs no heap.
    data = known.encode("utf-8", "surrogatepass")
    if len(data) == 1:
        _write_byte(emit, BYTE(data[0]))
    elif data:
        llvm, kind = emit.module.llvm, ir.ArrayType(BYTE, len(data))
        array = ir.GlobalVariable(llvm, kind, f"bytes.{len(llvm.globals)}")
        array.initializer = kind(bytearray(data))
        array.linkage = "private"
        array.global_constant = array.unnamed_addr = True
        emit.runtime("printing.write_bytes", emit.builder.ptrtoint(array, WORD), word(len(data)))


@lowers(WriteInt)
def write_int(emit: Lowering, op: WriteInt) -> None:
    emit.runtime("printing.write_int", *_number_and_sign(emit, op))


@lowers(WriteChar)
def write_char(emit: Lowering, op: WriteChar) -> None:
    code = emit[op.args[0]]
    if code.fact.high < 0x80:
        _write_byte(emit, emit.integer(code, 8))
    else:
        emit.runtime("printing.write_char", emit.integer(code))


@lowers(WriteByte)
def write_byte(emit: Lowering, op: WriteByte) -> None:
    _write_byte(emit, emit.integer(emit[op.args[0]], 8))


def _write_byte(emit: Lowering, byte: ir.Value) -> None:
    index = emit.get("state", WRITTEN)
    emit.put("output", index, byte)
    written = emit.builder.add(index, word(1))
    emit.put("state", WRITTEN, written)
    is_full = emit.builder.icmp_unsigned(">=", written, word(OUTPUT_CAPACITY))
    emit.rarely(is_full, "flush", lambda: emit.runtime("printing.flush"))
