"""Arithmetic operators, on every combination of types that Python has them for."""

from __future__ import annotations

from collections.abc import Callable

from interp.heap.sequences import List
from translator.ir.facts import ANY_FLOAT, BOOL, FLOAT, INT, TEXT, Fact
from translator.ir.graph import Value
from translator.ir.ops import Arithmetic, Compare, FloatArithmetic
from translator.ir.ranges import MAX_SHIFT
from translator.lift import objects
from translator.lift.branching import switch
from translator.lift.builtins import (
    bounds,
    comparisons,
    containers,
    flags,
    formatting,
    models,
    text,
    text_methods,
    unbounded_ints,
)
from translator.lift.builtins.scalars import (
    EXACT_AS_FLOAT,
    FEW_POWERS,
    NUMBERS,
    as_float,
    as_int,
    check_foldable,
    python_operator,
    scalar,
)
from translator.lift.declined import Declined
from translator.lift.kit import containers as heap
from translator.lift.path import MAX_BITS, Outcomes, Path, fold, straight
from translator.lift.symbols import (
    Grown,
    LocalList,
    Unbounded,
    is_plain,
    is_scalar,
    special_method,
)
from translator.lift.syntax.trees import ast

# Operators go by the names of their special methods.
BINARY: dict[type[ast.operator], str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
    ast.MatMult: "matmul",
}
UNARY: dict[type[ast.unaryop], str] = {
    ast.USub: "neg",
    ast.UAdd: "pos",
    ast.Invert: "invert",
    ast.Not: "not",
}


def in_place(path: Path, kind: type[ast.operator], left: object, right: object) -> Outcomes:
    if isinstance(left, Grown) and left.kind is list and kind is ast.Add:
        return [(it, left) for it, _ in path.call(List.extend, left, right)]
    if isinstance(left, LocalList):
        if kind is not ast.Add:
            raise Declined("only `+=` can change a list in place", "assign a new list")
        return [(path, left) for path, _ in containers.extend(path, left, right)]
    return binary(path, BINARY[kind], left, right, "i")


def binary(path: Path, name: str, left: object, right: object, prefix: str = "") -> Outcomes:
    left, right = path.settle(left), path.settle(right)
    python = python_operator(prefix + name)  # the messages of `+` and `+=` differ
    if is_plain(left) and is_plain(right):
        check_foldable(name, left, right)
        return fold(path, python, left, right)
    if name == "mod" and type(left) is str:
        return formatting.interpolate(path, left, right)
    if not (is_scalar(left) and is_scalar(right)):
        attempts = [(left, f"__{each}__", right) for each in dict.fromkeys([prefix + name, name])]
        may_be_text = name == "mod" and is_scalar(left) and path.fact(left).types & TEXT
        if not (may_be_text or isinstance(right, (int, float, str))):
            attempts.append((right, f"__r{name}__", left))
        if (results := objects.operate(path, attempts)) is not None:
            return results
    if isinstance(left, (tuple, LocalList)) or isinstance(right, (tuple, LocalList)):
        if isinstance(left, Value) and name == "mod":
            return formatting.interpolate(path, left, right)
        if isinstance(left, Value) or isinstance(right, Value):
            return heap.combine(path, name, python, left, right)
        return containers.combine(path, name, left, right)
    if isinstance(left, Unbounded) or isinstance(right, Unbounded):
        return unbounded_ints.binary(path, name, left, right)
    if name in flags.BITWISE and (flags.flag_class(left) or flags.flag_class(right)):
        return flags.combine(path, name, left, right)
    given = left, right
    left, right = scalar(left, name), scalar(right, name, "r" + name)
    outcomes: Outcomes = []
    with_text = (*NUMBERS, TEXT) if name in ("add", "mul", "mod") else NUMBERS
    for side, first in path.split(left, *with_text):
        seconds = (TEXT,) if first == TEXT else with_text if name == "mul" else NUMBERS
        if first == TEXT and name != "add":
            outcomes += (text_methods.repeat if name == "mul" else formatting.interpolate)(
                side, *given
            )
            continue
        for path, second in side.split(right, *seconds) if first else [(side, 0)]:
            table = _ON_FLOATS if FLOAT in (first, second) else _ON_INTEGERS
            if second == TEXT == first:
                outcomes.append((path, text.concatenate(path, left, right)))
            elif second == TEXT:
                outcomes += text_methods.repeat(path, left, right)
            elif second and name in table:
                outcomes += table[name](path, _Operation(name, python, left, right))
            else:
                outcomes += heap.binary(path, name, python, *given)
    return outcomes


class _Operation:
    """An operator on two numbers whose types are known."""

    def __init__(
        self, name: str, python: Callable[..., object], left: object, right: object
    ) -> None:
        self.name = name
        self.python = python
        self.operands = left, right

    def integers(self, path: Path) -> list[Value]:
        return [as_int(path, operand) for operand in self.operands]

    def floats(self, path: Path) -> list[Value]:
        return [as_float(path, operand) for operand in self.operands]

    def require(self, path: Path, condition: Value) -> None:
        kind = ValueError if self.name in ("lshift", "rshift") else ZeroDivisionError
        path.require(condition, self.python, *self.operands, kind=kind)

    def in_python(self, path: Path) -> Value:
        return path.call_python(self.python, ANY_FLOAT, *self.operands)


# Integers


@straight
def _exact(path: Path, operation: _Operation) -> object:
    return path.emit(Arithmetic(operation.name, *operation.integers(path)))


@straight
def _bitwise(path: Path, operation: _Operation) -> object:
    result = path.emit(Arithmetic(operation.name, *operation.integers(path)))
    is_bool = all(path.fact(operand).types == BOOL for operand in operation.operands)
    return path.compare("ne", result, 0) if is_bool else result


@straight
def _divide(path: Path, operation: _Operation) -> object:
    left, right = operation.integers(path)
    operation.require(path, path.compare("ne", right, 0))
    return path.emit(Arithmetic(operation.name, left, right))


@straight
def _true_divide(path: Path, operation: _Operation) -> object:
    left, right = operation.integers(path)
    if not (path.fact(left).within(EXACT_AS_FLOAT) and path.fact(right).within(EXACT_AS_FLOAT)):
        return operation.in_python(path)  # converting first would round twice
    operation.require(path, path.compare("ne", right, 0))
    return path.emit(FloatArithmetic("div", as_float(path, left), as_float(path, right)))


@straight
def _shift(path: Path, operation: _Operation) -> object:
    value, count = operation.integers(path)
    operation.require(path, path.compare("ge", count, 0))
    if operation.name == "rshift":
        return path.emit(Arithmetic("shr", value, count))
    return _shift_left(path, value, count)


def _shift_left(path: Path, value: Value, count: Value) -> Value:
    if path.fact(count).high > MAX_SHIFT:
        remedy = "mask the count, as in `count & 63`, or test it first"
        raise Declined(f"the count of this left shift can exceed {MAX_SHIFT}", remedy)
    return path.emit(Arithmetic("shl", value, count))


def _each_power(path: Path, operation: _Operation) -> Outcomes:
    base, exponent = operation.integers(path)
    fact = path.fact(exponent)
    if path.fact(base).constant == 2 or not 0 <= fact.low < fact.high <= FEW_POWERS:
        return _power(path, operation)
    sides = switch(path, exponent, int)
    return [each for side, number in sides for each in binary(side, "pow", base, number)]


@straight
def _power(path: Path, operation: _Operation) -> object:
    base, exponent = operation.integers(path)
    fact = path.fact(exponent)
    if fact.high < 0:
        return operation.in_python(path)
    if path.fact(base).constant == 2 and fact.low >= 0:
        return _shift_left(path, path.ir(1), exponent)
    if fact.low < fact.high or fact.low > MAX_BITS:
        remedy = "mask it, or multiply in a loop, wrapping each product with a cell type"
        raise Declined(f"the exponent of an integer must be from 0 to {FEW_POWERS}", remedy)
    result = path.ir(1)
    for bit in f"{fact.low:b}":
        result = path.emit(Arithmetic("mul", result, result))
        if bit == "1":
            result = path.emit(Arithmetic("mul", result, base))
    return result


# Floats


@straight
def _ieee(path: Path, operation: _Operation) -> object:
    return path.emit(FloatArithmetic(operation.name, *operation.floats(path)))


@straight
def _nonzero_divisor(path: Path, operation: _Operation) -> object:
    left, right = operation.floats(path)
    operation.require(path, path.emit(Compare("ne", FLOAT, right, path.ir(0.0))))
    if operation.name == "truediv":
        return path.emit(FloatArithmetic("div", left, right))
    return left, right


def _float_modulo(path: Path, operation: _Operation) -> Outcomes:
    checked = _nonzero_divisor(path, operation)
    return [it for path, pair in checked for it in path.call(models.float_modulo, pair)]


def _float_floor_divide(path: Path, operation: _Operation) -> Outcomes:
    how = models.floor_divide, operation.python, ANY_FLOAT, operation.operands
    return [it for path, _ in _nonzero_divisor(path, operation) for it in text.natively(path, *how)]


def _float_power(path: Path, operation: _Operation) -> Outcomes:
    base, exponent = operation.floats(path)
    constant = path.fact(exponent).constant
    is_whole = isinstance(constant, float) and constant.is_integer()
    is_whole |= path.fact(operation.operands[1]).types != FLOAT
    if not is_whole and bounds.bounds_of(path.floats, base)[0] < 0:
        remedy = "use float_power or math.pow, or check the base first"
        raise Declined("a negative number to this power would be complex", remedy)
    return path.call(models.power, operation.python, *operation.operands)


_ON_INTEGERS: dict[str, Callable[[Path, _Operation], Outcomes]] = {
    **dict.fromkeys(["add", "sub", "mul"], _exact),
    **dict.fromkeys(["and", "or", "xor"], _bitwise),
    **dict.fromkeys(["floordiv", "mod"], _divide),
    **dict.fromkeys(["lshift", "rshift"], _shift),
    "truediv": _true_divide,
    "pow": _each_power,
}
_ON_FLOATS: dict[str, Callable[[Path, _Operation], Outcomes]] = {
    **dict.fromkeys(["add", "sub", "mul"], _ieee),
    "truediv": _nonzero_divisor,
    "floordiv": _float_floor_divide,
    "mod": _float_modulo,
    "pow": _float_power,
}


def unary(path: Path, name: str, value: object) -> Outcomes:
    """`neg`, `pos`, `invert`, `abs` or `not`."""
    if name == "not":
        return comparisons.negated(comparisons.truth(path, value))
    python = python_operator(name)
    if special_method(value, f"__{name}__"):
        return objects.call_special(path, value, f"__{name}__")
    if is_plain(value):
        return fold(path, python, value)
    if isinstance(value, Unbounded):
        return [(path, Unbounded(python, value))]
    value = scalar(value, name)
    outcomes: Outcomes = []
    for side, kind in path.split(value, *NUMBERS):
        if not kind or (kind == FLOAT and name == "invert"):
            side.redo(python, value)
        elif kind == FLOAT:
            result = value if name == "pos" else side.emit(FloatArithmetic(name, side.ir(value)))
            outcomes.append((side, result))
        else:
            outcomes.append((side, _unary_integer(side, name, as_int(side, value))))
    return outcomes


def _unary_integer(path: Path, name: str, value: Value) -> Value:
    if name == "pos" or (name == "abs" and path.fact(value).low >= 0):
        return value
    negative = path.emit(Arithmetic("sub", path.ir(-1 if name == "invert" else 0), value))
    if name != "abs":
        return negative
    size = path.emit(Arithmetic("max", value, negative))
    path.builder.learn(size, Fact(INT, 0, size.fact.high))
    return size
