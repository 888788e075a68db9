"""Code for the intrinsics of text and numbers: Python's own operator or method, with no wrapper."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from bytecode import BinaryOp

from translator.cpython import versions
from translator.cpython.emitter import BytecodeEmitter
from translator.ir.format_specs import unpack
from translator.ir.graph import Const, Op, Value
from translator.ir.intrinsics import numbers, text

Rule = Callable[[BytecodeEmitter, Op], None]


def _without(args: list[Value], defaults: tuple[object, ...]) -> list[Value]:
    """Leave out the last arguments while they are what the method would take anyway."""
    for default in reversed(defaults):
        if not (isinstance(args[-1], Const) and args[-1].value == default):
            break
        args = args[:-1]
    return args


def _calling(function: Callable[..., object], *defaults: object) -> Rule:
    return lambda code, op: code.call(function, *_without(op.args, defaults))


def _one_of(methods: Mapping[int, Callable[..., object]], *defaults: object) -> Rule:
    def call(code: BytecodeEmitter, op: Op) -> None:
        code.call(methods[op.args[-1].fact.low], *_without(op.args[:-1], defaults))

    return call


def _character(code: BytecodeEmitter, op: Op) -> None:
    code.push(*op.args)
    code.emit("BINARY_SUBSCR")


def _part(code: BytecodeEmitter, op: Op) -> None:
    whole, start, stop = op.args
    code.push(whole, start, Const(None) if stop.fact.constant == text.END else stop)
    code.emit("BUILD_SLICE", 2)
    code.emit("BINARY_SUBSCR")


def _contains(code: BytecodeEmitter, op: Op) -> None:
    code.push(*op.args[::-1])
    code.emit("CONTAINS_OP", 0)


def _repeat(code: BytecodeEmitter, op: Op) -> None:
    code.push(*op.args)
    code.binary(BinaryOp.MULTIPLY)


def _float_to_text(code: BytecodeEmitter, op: Op) -> None:
    code.push(*op.args)
    code.emit(*versions.format_value())


def _format(code: BytecodeEmitter, op: Op) -> None:
    value, spec = op.args
    if spec.fact.low == spec.fact.high:
        code.call(format, value, Const(unpack(spec.fact.low)))
    else:
        code.call(_format_packed, value, spec)


def _format_packed(value: object, spec: int) -> str:
    return format(value, unpack(spec))


WRITTEN_OUT: dict[object, Rule] = {
    text.character: _character,
    text.part: _part,
    text.code_point: _calling(ord),
    text.contains: _contains,
    **dict.fromkeys([text.search, text.has_affix], _one_of(text.SEARCHES, 0, text.END)),
    **dict.fromkeys([text.strip, text.strip_spaces], _one_of(text.STRIPS)),
    text.remove_affix: _one_of(text.REMOVERS),
    text.replace: _calling(str.replace, -1),
    text.repeat: _repeat,
    text.justify: _one_of(text.JUSTIFIERS, " "),
    text.zfill: _calling(str.zfill),
    text.passes: _one_of(text.TESTS),
    numbers.is_native: lambda code, op: code.constant(False),
    numbers.float_to_text: _float_to_text,
    **dict.fromkeys([numbers.format_float, numbers.format_integer, numbers.format_text], _format),
    numbers.nearest: _calling(round),
    numbers.copy_sign: _calling(math.copysign),
}
