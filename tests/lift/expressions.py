"""Expressions over two values, `a` and `b`, and the module that they are written for."""

HEADER = """
import enum, functools, math, operator
from dataclasses import dataclass
from typing import NamedTuple
from interp import *
from interp.machine.arithmetic import truncated_quotient, truncated_remainder
from tests.lift.bench import FUNCTION

class Mode(enum.IntEnum):
    LOW = 1
    HIGH = 2

class Status(enum.IntFlag):
    CARRY = 1
    ZERO = 4

class Colour(enum.Enum):
    RED = "red"
    def loud(self):
        return self.value.upper()

class Pair(NamedTuple):
    first: object
    second: object = 4
    def swapped(self):
        return Pair(self.second, self.first)

@dataclass(frozen=True)
class Shape:
    bits: int
    @property
    def mask(self):
        return (1 << self.bits) - 1

class Sizes:
    WORD = 4
    @staticmethod
    def twice(x):
        return 2 * x
    @classmethod
    def words(cls, x):
        return cls.WORD * x

NIBBLE, SMALL, PLUS_THREE = Shape(4), frozenset([1, 2, "a"]), functools.partial(operator.add, 3)
SQUARES = tuple(n * n for n in range(256))

PRIMES = [2, 3, 5, 7]
ODD = {1, 3, "a"}
NAMES = {1: "one", "a": "letter", None: "nothing", float: "number"}
NAMES[-7] = "minus seven"

def options(x, /, y=2, *rest, z=5, **named):
    return x, y, rest, z, named.get("w")

def factorial(n, x):
    return x if n == 0 else n * factorial(n - 1, x)

def adder(n):
    return lambda x: x + n
"""

OF_ANYTHING = [
    *(f"a {op} b" for op in ["+", "-", "/", "//", "&", "|", "^", "@", "and", "or", "in"]),
    *(f"a {op} b" for op in ["==", "!=", "<", "<=", ">", ">="]),
    *["-a", "+a", "abs(a)", "not a", "bool(a)", "a if b else None", "a < b <= 1", "a == b == 1"],
    *["a * 3", "2 * a", "a % 3", "-7 % a", "divmod(a, b)", "min(a, b)", "max(a, b, 1)"],
    *["a == 1", "a != 1.0", "a == True", "a == 'a'", "a == (1,)", "a == 2**64", "a < 2**53 + 1"],
    *["a >= 2**63 - 1", "a == 2**53 + 1", "a > 0.5", "(a, 1) == (1, b)", "(a, 1) != (1,)"],
    *["a is None", "a is not True", "a is UNSET", "a is FUNCTION", "FUNCTION is not a"],
    *["type(a) is int", "type(a) == int", "type(a) != str", "type(a) is type(b)", "type(a)"],
    *["type(a) in (int, float)", "type(a) not in {bool, list}", "type(a).__name__"],
    *["isinstance(a, int)", "isinstance(a, (bool, str))", "isinstance(a, float | None)"],
    *["isinstance(a, type(b))", "isinstance(a, object)", "{int: 'i', str: 's'}[type(a)]"],
    *["a in (1, 'a', None)", "a not in SMALL", "a in 'a12'", "a in [0.0, 2]", "a in b'\\x01'"],
    *["(a, b) in ((1, 1), (0, 'a'))", "{1: 'one', 'a': b}.get(a, 3)", "a in {1: 2}"],
    *["str(a)", "repr(a)", "f'<{a}|{b!r}>'", "f'{a:>5}'", "f'{a:d}'", "'%s %s' % (a, b)"],
    *["len(a)", "ord(a)", "float(a)", "hex(a)", "a[0]", "a[b:]", "a.upper()", "a.name", "a.arity"],
    *["a.startswith(b)", "a.find('2')", "'-'.join((a, b))", "'{}!'.format(a)", "a.missing"],
    *["(4, 5, 6)[a]", "[4, 'five'][a]", "'xyz'[a]", "b'xyz'[a]", "()[a]", "(a, b)[2]"],
    *["I8(a)", "U64(a)", "F64(a)", "Dynamic(I8)(a)", "math.sqrt(a)", "math.isnan(a)"],
    *["float_divide(a, b)", "float_power(a, b)", "math.pow(a, b)", "float_from_bits(a)"],
    *["a == Mode.LOW", "a == Colour.RED", "a + Mode.HIGH", "Pair(a, b).swapped().first"],
    *["parse_int(a, I8) if type(a) is str else 0", "any((a, b))", "all(x for x in (a, b))"],
    *["PRIMES[a]", "NAMES[a]", "NAMES.get(a, b)", "NAMES.get(type(a))", "a in ODD", "a in NAMES"],
    *["a in PRIMES", "Mode(a)", "Colour(a).name", "NAMES['b']", "NAMES[1]"],
    *["sum(ord(c) for c in str(a)[:2])", "(1 if a else 1.0) == (2 if b else 1.0)"],
    "a is b if type(a) not in (int, float, str) else None",
]
OF_INTEGERS = [
    *(f"a {op} b" for op in ["+", "-", "*", "/", "//", "%", "&", "|", "^", ">>", "<", "=="]),
    *[
        "~a",
        "abs(a)",
        "a ** 3",
        "a ** 0",
        "a ** -1",
        "2 ** (b & 63)",
        "a << (b & 127)",
        "a * b >> 64",
    ],
    *[
        "a << b if b < 64 else 0",
        "divmod(a, b)",
        "min(a, b, 5)",
        "max((a, b))",
        "(a > b) - (a < b)",
    ],
    *["(a > 0) & (b > 0)", "(a > 0) ^ True", "(a > 0) + True", "-(a > 0)", "(a > 0) | 2"],
    *["a + 0.5", "a < 0.5", "a == float(b)", "float(a) < b", "a >= 1e19", "a * b > float(a * b)"],
    *["str(a * b)", "chr(a)", "ord(chr(a))", "f'{a & 127:c}{b:04x}'", "'ab' * (a & 3)"],
    *[
        "a.bit_length()",
        "a.bit_count()",
        "(a * b).bit_count()",
        "(a > b).bit_length()",
        "int(a > b)",
        "round(a)",
        "math.floor(a)",
        "int(float(a))",
    ],
    *["a in range(-7, 66, 3)", "a in range(b)", "a in range(9, -9, -2)", "a in (b, 1)"],
    *["truncated_quotient(a, b)", "truncated_remainder(a, b)", "divide(a, b, I64)"],
    *["remainder(a, b, I8)", "float_to_bits(a)", "Int(5, False)(a)", "I8.fit(a) + I8.max"],
    *["SQUARES[a & 255]", "(abs, str, operator.neg)[a % 3](b)", "range(5, 50, 7)[a]"],
    *["(c := a + 1) * c", "(*(a, b), 3)[::-1]", "(a, b) * 2 + (1,)", "len([a, b] + [1])"],
    *[
        "sum(x * y for x, y in zip((a, b), (2, 3)))",
        "sum((a, b), start=1)",
        "max(x for x in (a, b))",
    ],
    *["tuple(x for x in (a, b, 3) if x > 1)", "[x + y for x in (a, b) for y in range(2)]"],
    *["tuple(enumerate(reversed((a, b)), 1))", "''.join(str(x) for x in (a, b))"],
    *["tuple(enumerate(x for x in (a, b) if x))", "tuple(map(abs, (a, b)))", "min(a, b, key=abs)"],
    *["sum(a >> n & 1 for n in range(64))", "sum(n for n in range(a & 15))", "min(())"],
    *["any(n == a for n in reversed(range(b & 7)))", "[f() for f in [lambda: n for n in (a, b)]]"],
    *[
        "options(a)",
        "options(a, b, 1, 2, z=3, w=4)",
        "options(*(a,), **{'y': b})",
        "factorial(5, a)",
    ],
    *["adder(a)(b)", "(lambda x, y=a: x - y)(b)", "PLUS_THREE(a)", "operator.lt(a, b)"],
    *[
        "a & NIBBLE.mask",
        "Sizes.twice(a) + Sizes.words(b)",
        "Colour.RED.loud()",
        "Mode(2).name",
        "float_to_bits(Mode.LOW)",
    ],
    *["[a * n for n in PRIMES[1:]]", "len(PRIMES) + len(ODD) + len(NAMES)", "[k for k in NAMES]"],
    *["PRIMES is PRIMES", "type(ODD), type(NAMES), bool(ODD)", "PRIMES == [2, 3, 5, a]"],
    *["a & 15 | Status.ZERO", "Status.CARRY ^ b & 7", "Status.ZERO in Status(a & 255)"],
    *["U8(a) & ~Status.ZERO", "I8(Status(a & 7) | Status(b & 9))", "not U8(a) & Status.CARRY"],
    *["Status(a & 7) == 4", "Status(a & 7).value + Status(b & 7)", "type(Status(a & 1))"],
    *["Pair(a).second", "[m * a for m in Mode]", "int.from_bytes(b'ab', 'big') + a"],
    *["1 // 0 if a else 2", "'a,b'.split(',')[a & 1]", "chr(-1) if a > b else 'x'.upper()"],
]
OF_FLOATS = [
    *(f"a {op} b" for op in ["+", "-", "*", "/", "//", "%", "<", "==", "!=", "&", "or"]),
    *["a ** 2", "a ** -3", "a ** b if a >= 0 else 0", "2 ** a", "divmod(a, b)", "min(a, b)", "~a"],
    *["a < 2**63 - 1", "a <= 2**63 - 1", "a > -(2**63) - 1", "a != 2**63 - 1", "not a < b"],
    *["math.fmod(a, b)", "math.pow(a, b)", "math.sin(a)", "math.log(a)", "math.atan2(a, b)"],
    *["math.isinf(a)", "math.isfinite(a)", "math.fabs(a)", "a.is_integer()", "round(a, 1)"],
    *["float_to_bits(a)", "f'{a:.3f} {b}'", "math.copysign(1, a) if a == a else 0"],
    *(
        f"{f}(a) if -2.0**63 <= a < 2.0**63 else None"
        for f in ["int", "math.floor", "math.ceil", "round"]
    ),
    *["int(a)", "math.floor(a)", "math.ceil(-a)", "round(abs(a))", "float(math.floor(a))"],
    *["str(int(a)) if a.is_integer() else str(a)", "I8(int(a))", "F64(int(a) + 1)", "not int(a)"],
    *["float(int(a) & int(b))", "int(a) & 255", "int(a) % 10", "-int(a) >> 3", "int(a) == b"],
    *["int(a) < int(b)", "int(a) - int(b) == 0", "type(int(a))", "int(a) in (1, 2**63)"],
    "int(a) if abs(a) < 1e18 else 0",
    *[
        "max(x for x in (a, b))",
        "int(a if 0 < a < 5 else math.nan)",
        "int(math.nan if a > 1 else 2.0)",
    ],
    "0 if math.isnan(a) else I64.max if a >= 2**63 else I64.min if a < I64.min else int(a)",
    "0 if a != a else math.floor(max(min(a, 100.5), -100.5))",
    "int(a) if not (a < 0 or a > 10 or math.isnan(a)) else -1",
]
