"""Integer arithmetic, exact at any width."""

from __future__ import annotations

from llvmlite import ir

from translator.ir.facts import BOOL, INT, Fact
from translator.ir.ops import Arithmetic, BoolToInt, Wrap
from translator.native.llvm.emitter import BIT, UNLIKELY, Emitter, constant
from translator.native.llvm.lowering.function import Lowering, lowers
from translator.native.state.widths import fits_signed, natural_width, width_of

_BITWISE = {"and": "and_", "or": "or_", "xor": "xor"}


def _facts(op: Arithmetic) -> tuple[Fact, Fact]:
    left, right = op.args
    return left.fact.only(INT), right.fact.only(INT)


def _operands(emit: Lowering, op: Arithmetic, width: int) -> list[ir.Value]:
    return [emit.integer(emit[arg], width) for arg in op.args]


def _modular(emit: Lowering, op: Arithmetic) -> ir.Value:
    """An operator whose low bits depend only on its operands' low bits."""
    width = width_of(op.fact)
    if op.bits is not None:
        # A shift count may not fit a byte.
        width = min(width, natural_width(max(op.bits, 32) if op.operator == "shl" else op.bits))
    left, right = _operands(emit, op, width)
    if op.operator in _BITWISE:
        return getattr(emit.builder, _BITWISE[op.operator])(left, right)
    result = getattr(emit.builder, op.operator)(left, right, flags=_overflow_flags(op, width))
    if op.operator == "shl" and _facts(op)[1].high >= width:
        # LLVM leaves a shift by the whole width undefined.
        in_range = emit.builder.icmp_unsigned("<", right, right.type(width))
        return emit.builder.select(in_range, result, result.type(0))
    return result


def _overflow_flags(op: Arithmetic, width: int) -> list[str]:
    if any(isinstance(arg, Arithmetic) and arg.bits is not None for arg in op.args):
        return []  # its high bits may be wrong, so its fact says nothing of them
    facts = [op.fact, *_facts(op)]
    unsigned = all(fact.low >= 0 and fact.high < 1 << width for fact in facts)
    return ["nuw"] * unsigned + ["nsw"] * all(fits_signed(fact, width) for fact in facts)


def _shift_right(emit: Lowering, op: Arithmetic) -> ir.Value:
    builder = emit.builder
    value_fact, count_fact = _facts(op)
    width, signed = width_of(value_fact), value_fact.low < 0
    value = emit.integer(emit[op.args[0]], width)
    count = emit.integer(emit[op.args[1]], width_of(count_fact))
    shift = builder.ashr if signed else builder.lshr
    result = shift(value, emit.resize(count, width))
    if count_fact.high >= width:
        in_range = builder.icmp_unsigned("<", count, count.type(width))
        emptied = builder.ashr(value, value.type(width - 1)) if signed else value.type(0)
        result = builder.select(in_range, result, emptied)
    return emit.resize(result, width_of(op.fact), signed)


def _extreme(emit: Lowering, op: Arithmetic) -> ir.Value:
    both = Fact.join(*_facts(op))
    signed = both.low < 0
    name = ("s" if signed else "u") + op.operator
    result = emit.intrinsic(name, *_operands(emit, op, width_of(both)))
    return emit.resize(result, width_of(op.fact), signed)


def _division(emit: Lowering, op: Arithmetic) -> ir.Value:
    builder = emit.builder
    dividend, divisor = _facts(op)
    both = dividend.join(divisor)
    width, signed, result_width = width_of(both), both.low < 0, width_of(op.fact)
    left, right = _operands(emit, op, width)
    wants_quotient = op.operator in ("floordiv", "quotient")
    floors = op.operator in ("floordiv", "mod")

    def divide() -> ir.Value:
        if (floors or not signed) and divisor.low == divisor.high > 0 and is_power_of_two:
            shift = builder.ashr if signed else builder.lshr
            if wants_quotient:
                result = shift(left, left.type(divisor.low.bit_length() - 1))
            else:
                result = builder.and_(left, constant(left.type, divisor.low - 1))
        elif floors and signed:
            result = _floored(emit, left, right, wants_quotient)
        else:
            result = _truncated(emit, left, right, signed, wants_quotient)
        return emit.resize(result, result_width, signed)

    def divide_by_minus_one() -> ir.Value:
        whole = emit.integer(emit[op.args[0]], result_width)
        return builder.neg(whole) if wants_quotient else whole.type(0)

    is_power_of_two = divisor.low.bit_count() == 1
    if dividend.low == -(1 << width - 1) and divisor.low <= -1 <= divisor.high:
        # LLVM leaves MIN / -1 undefined, and x86 traps on it.
        is_minus_one = builder.icmp_signed("==", right, right.type(-1))
        return emit.choose(is_minus_one, "negate", divide_by_minus_one, divide, UNLIKELY)
    return divide()


def _floored(emit: Lowering, left: ir.Value, right: ir.Value, wants_quotient: bool) -> ir.Value:
    builder, zero = emit.builder, left.type(0)
    remainder = _truncated(emit, left, right, True, False)
    signs_differ = builder.icmp_signed("<", builder.xor(remainder, right), zero)
    overshot = builder.and_(signs_differ, builder.icmp_signed("!=", remainder, zero))
    if wants_quotient:
        quotient = _truncated(emit, left, right, True, True)
        return builder.sub(quotient, emit.resize(overshot, left.type.width))
    return builder.add(remainder, builder.select(overshot, right, zero))


def _truncated(
    emit: Lowering, left: ir.Value, right: ir.Value, signed: bool, wants_quotient: bool
) -> ir.Value:
    builder = emit.builder
    if left.type.width <= 64:
        name = ("s" if signed else "u") + ("div" if wants_quotient else "rem")
        return getattr(builder, name)(left, right)
    operands = [emit.intrinsic("abs", each, BIT(0)) if signed else each for each in (left, right)]
    both = builder.call(_long_division(emit, left.type), operands)
    result = builder.extract_value(both, 0 if wants_quotient else 1)
    if not signed:
        return result
    sign = builder.xor(left, right) if wants_quotient else left
    return builder.select(builder.icmp_signed("<", sign, sign.type(0)), builder.neg(result), result)


def _long_division(caller: Lowering, kind: ir.IntType) -> ir.Function:
    """Unsigned quotient and remainder. LLVM's own needs libgcc, which Python may not have."""
    module, name = caller.module, f"divide.{kind}"
    if name in module.llvm.globals:
        return module.llvm.globals[name]
    pair = ir.LiteralStructType([kind, kind])
    function = ir.Function(module.llvm, ir.FunctionType(pair, [kind, kind]), name)
    function.linkage = "internal"
    dividend, divisor = function.args
    emit = Emitter(module, function)
    builder = emit.builder
    entry, test, step, done = map(emit.new_block, ("entry", "test", "step", "done"))
    emit.begin(entry)
    builder.branch(test)

    # Each turn takes away the largest multiple of the divisor by a power of two that surely fits.
    emit.begin(test)
    quotient, remainder = builder.phi(kind, "quotient"), builder.phi(kind, "remainder")
    builder.cbranch(builder.icmp_unsigned("<", remainder, divisor), done, step)
    emit.begin(step)
    gap = builder.sub(emit.bit_length(remainder), emit.bit_length(divisor))
    too_far = builder.icmp_unsigned(">", builder.shl(divisor, gap), remainder)
    shift = builder.sub(gap, emit.resize(too_far, kind.width))
    quotient.add_incoming(kind(0), entry)
    quotient.add_incoming(builder.or_(quotient, builder.shl(kind(1), shift)), step)
    remainder.add_incoming(dividend, entry)
    remainder.add_incoming(builder.sub(remainder, builder.shl(divisor, shift)), step)
    builder.branch(test)

    emit.begin(done)
    builder.ret(builder.insert_value(builder.insert_value(pair(None), quotient, 0), remainder, 1))
    return function


_OPERATORS = {
    **dict.fromkeys(["add", "sub", "mul", "and", "or", "xor", "shl"], _modular),
    **dict.fromkeys(["floordiv", "mod", "quotient", "remainder"], _division),
    **dict.fromkeys(["min", "max"], _extreme),
    "shr": _shift_right,
}


@lowers(Arithmetic)
def arithmetic(emit: Lowering, op: Arithmetic) -> ir.Value:
    return _OPERATORS[op.operator](emit, op)


@lowers(Wrap)
def wrap(emit: Lowering, op: Wrap) -> ir.Value:
    return emit.integer(emit[op.args[0]], min(op.cell.bits, width_of(op.fact)))


@lowers(BoolToInt)
def bool_to_int(emit: Lowering, op: BoolToInt) -> ir.Value:
    return emit.resize(emit.unboxed(emit[op.args[0]], BOOL), 32)
