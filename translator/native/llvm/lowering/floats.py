"""Floating point, with no licence for LLVM to fuse or reorder anything."""

from __future__ import annotations

from llvmlite import ir

from interp.machine.arithmetic import QUIET_NAN, float_from_bits
from translator.ir.facts import FLOAT, INT, Fact
from translator.ir.graph import Op
from translator.ir.heap_ops import PureIntrinsic
from translator.ir.intrinsics.numbers import LIBM
from translator.ir.ops import FloatArithmetic, FloatFromBits, FloatToBits, FloatToInt, IntToFloat
from translator.native.llvm.emitter import BIT, DOUBLE, HALF, UNLIKELY, WORD, word
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.llvm.lowering.intrinsics import in_line
from translator.native.llvm.lowering.values import Native
from translator.native.state.widths import fits_signed, width_of

_INSTRUCTIONS = {
    "add": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "div": "fdiv",
    "neg": "fneg",
}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "floor": "floor", "ceil": "ceil"}

_SINGLE = ir.FloatType()
_FRACTION_BITS = 52
_BIAS = 1023


@lowers(FloatArithmetic)
def float_arithmetic(emit: Lowering, op: FloatArithmetic) -> ir.Value:
    operands = [emit.unboxed(emit[arg], FLOAT) for arg in op.args]
    if op.operator == "pow":
        return _power(emit, *operands)
    if op.operator == "fmod":
        return _remainder(emit, *operands)
    if op.operator in _INTRINSICS:
        return emit.intrinsic(_INTRINSICS[op.operator], *operands)
    return getattr(emit.builder, _INSTRUCTIONS[op.operator])(*operands)


def _remainder(emit: Lowering, left: ir.Value, right: ir.Value) -> ir.Value:
    """The C library's takes a step for each bit of the quotient, so whole numbers go round it."""
    builder, wholes = emit.builder, []
    are_whole = builder.fcmp_ordered("!=", right, DOUBLE(0))
    for number in left, right:
        size = emit.intrinsic("fabs", number)
        size = builder.select(builder.fcmp_ordered("<", size, DOUBLE(2.0**62)), size, DOUBLE(0.5))
        wholes.append(builder.fptosi(size, WORD))
        is_whole = builder.fcmp_ordered("==", builder.sitofp(wholes[-1], DOUBLE), size)
        are_whole = builder.and_(are_whole, is_whole)

    def divide() -> ir.Value:
        return emit.intrinsic("copysign", builder.sitofp(builder.urem(*wholes), DOUBLE), left)

    return emit.choose(are_whole, "whole", divide, lambda: builder.frem(left, right))


def _power(emit: Lowering, base: ir.Value, exponent: ir.Value) -> ir.Value:
    """Always the C library's, as in Python: LLVM's shortcuts can round differently."""
    builder = emit.builder
    is_one = builder.or_(  # even if the other is a signalling NaN
        builder.fcmp_ordered("==", base, DOUBLE(1)), builder.fcmp_ordered("==", exponent, DOUBLE(0))
    )
    return builder.select(is_one, DOUBLE(1), _call_libm(emit, "pow", base, exponent))


def _call_libm(emit: Lowering, name: str, *args: ir.Value) -> ir.Value:
    attributes = "nobuiltin", "nounwind", "willreturn", "memory(none)"
    function = emit.module.external(name, DOUBLE, [arg.type for arg in args], *attributes)
    return emit.builder.call(function, args)


def _in_libm(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    name = op.symbol.removeprefix("libm.")
    args = [emit.unboxed(emit[op.args[0]], FLOAT)]
    for other in op.args[1:]:
        value = emit[other]
        args.append(emit.integer(value, 32) if name == "ldexp" else emit.unboxed(value, FLOAT))
    return _call_libm(emit, name, *args)


for _name in LIBM:
    in_line(f"libm.{_name}")(_in_libm)


@in_line("nearest")
def nearest(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    return truncate(emit, emit.intrinsic("rint", emit.unboxed(emit[op.args[0]], FLOAT)), op.fact)


@in_line("copy_sign")
def copy_sign(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    return emit.intrinsic("copysign", *(emit.unboxed(emit[arg], FLOAT) for arg in op.args))


@in_line("is_native")
def is_native(emit: Lowering, op: Op) -> ir.Value:
    return BIT(1)


@lowers(IntToFloat)
def int_to_float(emit: Lowering, op: IntToFloat) -> ir.Value:
    return nearest_float(emit, emit[op.args[0]])


def nearest_float(emit: Lowering, number: Native) -> ir.Value:
    builder, fact = emit.builder, number.fact.only(INT)
    width = width_of(fact)
    value = emit.integer(number, width)
    if width <= 64:
        return (builder.sitofp if fits_signed(fact, width) else builder.uitofp)(value, DOUBLE)
    # Keep the top 63 bits, and let the last say whether any were lost: that rounds the same way.
    magnitude = emit.intrinsic("abs", value, BIT(0)) if fact.low < 0 else value
    shift = emit.intrinsic("usub.sat", emit.bit_length(magnitude), value.type(63))
    top = builder.lshr(magnitude, shift)
    lost = builder.icmp_unsigned("!=", builder.shl(top, shift), magnitude)
    rounded = builder.sitofp(builder.or_(emit.resize(top, 64), emit.resize(lost, 64)), DOUBLE)
    exponent = builder.add(emit.resize(shift, 64), word(_BIAS))
    scale = builder.bitcast(builder.shl(exponent, word(_FRACTION_BITS)), DOUBLE)
    result = builder.fmul(rounded, scale)
    if fact.low >= 0:
        return result
    is_negative = builder.icmp_signed("<", value, value.type(0))
    return builder.select(is_negative, builder.fneg(result), result)


@lowers(FloatToInt)
def float_to_int(emit: Lowering, op: FloatToInt) -> ir.Value:
    return truncate(emit, emit.unboxed(emit[op.args[0]], FLOAT), op.fact)


def truncate(emit: Lowering, number: ir.Value, fact: Fact) -> ir.Value:
    """A float's whole part. It is poison if that does not fit the fact's representation."""
    builder, width = emit.builder, width_of(fact)
    kind = ir.IntType(width)
    if width <= 64:
        return (builder.fptosi if fits_signed(fact, width) else builder.fptoui)(number, kind)
    magnitude = emit.intrinsic("fabs", number)
    bits = builder.bitcast(magnitude, WORD)
    leading = 1 << _FRACTION_BITS
    digits = builder.or_(builder.and_(bits, word(leading - 1)), word(leading))
    shift = builder.sub(builder.lshr(bits, word(_FRACTION_BITS)), word(_BIAS + _FRACTION_BITS))
    large = builder.shl(emit.resize(digits, width), emit.resize(shift, width))
    large = builder.select(builder.fcmp_ordered("<", number, DOUBLE(0)), builder.neg(large), large)
    small = emit.resize(builder.fptosi(number, WORD), width, signed=True)
    return builder.select(builder.fcmp_ordered("<", magnitude, DOUBLE(2.0**63)), small, large)


@lowers(FloatFromBits)
def from_bits(emit: Lowering, op: FloatFromBits) -> ir.Value:
    (bits,) = op.args
    if isinstance(bits, FloatToBits):
        # LLVM cannot know that one NaN is as good as another.
        return emit.unboxed(emit[bits.args[0]], FLOAT)
    return emit.builder.bitcast(emit.integer(emit[bits]), DOUBLE)


@lowers(FloatToBits)
def to_bits(emit: Lowering, op: FloatToBits) -> ir.Value:
    builder, number = emit.builder, emit.unboxed(emit[op.args[0]], FLOAT)
    is_nan = builder.fcmp_unordered("uno", number, number)
    # As a choice between floats that nearly always goes one way, this becomes a branch, and a
    # machine that keeps floats in integer registers can have them in float registers after all.
    canonical = builder.select(is_nan, DOUBLE(float_from_bits(QUIET_NAN)), number)
    weights = emit.module.llvm.add_metadata(["branch_weights", *map(HALF, UNLIKELY)])
    canonical.set_metadata("prof", weights)
    return builder.bitcast(canonical, WORD)


@in_line("double_to_bits")
def double_to_bits(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    return emit.builder.bitcast(emit.unboxed(emit[op.args[0]], FLOAT), WORD)


@in_line("round_to_single")
def round_to_single(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    builder, number = emit.builder, emit.unboxed(emit[op.args[0]], FLOAT)
    rounded = builder.fpext(builder.fptrunc(number, _SINGLE), DOUBLE)
    return builder.select(builder.fcmp_unordered("uno", number, number), number, rounded)


@in_line("single_from_bits")
def single_from_bits(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    single = emit.builder.bitcast(emit.integer(emit[op.args[0]], 32), _SINGLE)
    return emit.builder.fpext(single, DOUBLE)


@in_line("single_to_bits")
def single_to_bits(emit: Lowering, op: PureIntrinsic) -> ir.Value:
    single = emit.builder.fptrunc(emit.unboxed(emit[op.args[0]], FLOAT), _SINGLE)
    return emit.builder.bitcast(single, HALF)
