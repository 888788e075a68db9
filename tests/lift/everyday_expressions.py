"""Expressions over `a`, `b` and `vm`, that use the library and the helpers in everyday.py."""

HEADER = """
import bisect, ctypes, dataclasses, functools, itertools, math, operator, struct
from interp import *
from tests.lift import everyday
globals().update({name: it for name, it in vars(everyday).items() if name[0] != "_"})
"""
OF_INTEGERS = """
vm.set_flags(z=a == 0, c=b > 255)
flags(vm, a, b)
vm.step(a), vm.h, vm.l
vm[a], a in vm, len(vm), tuple(vm)
moved(vm, a, b)
vm.ram.fill(8, vm.ram.read(0, a & 15))
GRID[a][b]
[(name, mode["cycles"][a]) for name, mode in MODES.items()]
ROM[a], len(ROM), sum(ROM), a & 7 in ROM
sum(BITS.values()), "z" in BITS.keys(), len(BITS.items()), BITS.keys()
dict(BITS, n=a)["n"], dict([(1, b)]).get(a), BITS.copy()
pow(a, 3, 251), pow(a, b & 255, 1 << 32), pow(base=a, exp=2)
pow(a, b, 65), pow(2, a & 63, b)
10 ** (a & 7), a ** (b & 3)
math.gcd(a, b), math.gcd(a), math.gcd(a, b, 12), math.lcm(a, b)
math.isqrt(a), math.isqrt(a * a + 1)
math.prod((a, b, 3)), operator.index(a > b)
bisect.bisect(STEPS, a), bisect.bisect_left(STEPS, a & 7)
(a, b) < (1, 2), (a, b) >= (b, a), [a] <= [a, b], (a, 1) > (a,), min((a, b), (b, a))
STEPS.index(a), STEPS.count(b)
[a, b].index(2), [a, b].count(1), [a].copy()
reordered(I8(a), I8(b))
a.to_bytes(8, "little", signed=True), (a & 0xFFFF).to_bytes(2), U8(b).to_bytes()
a.to_bytes(2, "big"), b.to_bytes(length=1, byteorder="big", signed=True)
int.from_bytes(vm.ram.read(a & 15, 3), "little"), int.from_bytes([a, b], "big", signed=True)
int.from_bytes(U64(a).to_bytes(12, "big")[::-1], "big", signed=True)
bytes([a & 255, 2])[b], (bytes((1, b & 3)) + b"x" + bytes([7, U8(a)])).hex()
bytes([U8(a)]) == b"\\x01", b"\\x02" != bytes([U8(a)]), b"-" + bytes([U8(a)]), 1 in bytes([U8(a)])
tuple(reversed(U16(a).to_bytes(2))), isinstance(bytes([U8(a)]), bytes), bytes([U8(a)]) < b"a"
vm.ram.fill(a & 15, U32(b).to_bytes(4, "little"))
bytes(vm.ram.read(0, a & 7)).decode("latin-1"), bytes(a & 3)
len(chr(a & 1023).encode()), chr(a & 1023).encode()[b], str(a).encode()[1:]
vm.ram.fill(0, str(a & 255).encode("ascii")), sum(str(b).encode())
struct.pack("<bH", a, b)
struct.pack("!q2xI?", I64(a), U32(b), a), struct.pack("bi", 1, I32(a)), struct.calcsize("bi")
packs("<h", a), packs("B", a, b)
struct.unpack("<hB", bytes(vm.ram.read(a & 15, 3))), struct.unpack(">Q", struct.pack(">d", a))
struct.unpack("<h", bytes([U8(a)]))
HEADER.unpack(HEADER.pack(U16(a), I8(b), b)), HEADER.size, unpack_word(U16(a).to_bytes(2))
struct.unpack_from("<Hb", ROM, a), HEADER.unpack_from(ROM)
ctypes.c_int32(a).value, ctypes.c_uint8(a + b).value, ctypes.c_float(a).value
parity(a & 255), fibonacci(25) + a, squares()[b]
tuple(set_bits(a & 3)), sum(set_bits(U8(a))), first_above(U8(a), b)
next((bit for bit in range(8) if a >> bit & 1), 8), two_of(a), two_of(a, b, 3)
counted(a, b), imported(a)
Pair(a)._replace(high=b), Result(a, b > 0).value, Result(carry=True, value=b).notes
str(-Byte(a) + b), int(1 + Byte(a)), not Byte(a), Byte(a) != b, Byte(a) < Byte(b), 3 > Byte(a)
hasattr(vm, "f"), hasattr(a, "upper"), getattr(a, "arity", b)
tuple(filter(None, (a, b))), tuple(map(operator.sub, (a, b), (1, 2)))
functools.reduce(operator.xor, (a, b, 3)), functools.reduce(max, set_bits(U8(a)), 0)
functools.partial(operator.sub, a)(b), tuple(itertools.starmap(max, [(a, b), (1, 2)]))
tuple(itertools.chain((a,), [b])), tuple(itertools.chain.from_iterable([(a, b), (3,)]))
[x * y for x, y in itertools.product((a, b), range(2))], sum(itertools.repeat(a, b & 3))
next(n for n in itertools.count(1) if n > a & 7), tuple(itertools.takewhile(bool, (a, b)))
int.from_bytes(DATA[a : a + 2], "big"), STEPS[b & 7 : (b & 7) + 2], [1, b][a:]
a & vm.last, vm.wrapped(a), vm.set_zero(c=a > 0)
vm.set_flags(**{name: a & bit for name, bit in BITS.items()}), {**BITS, "c": b}["c"]
tallied(I8(a), I8(b))
min(set_bits(U8(a)), default=9), max((a, b, 1), key=abs), min((), default=a)
math.comb(a & 7, 2), math.factorial(b & 3)
operator.itemgetter(1, 0)((a, b)), operator.attrgetter("ram.size")(vm), operator.iadd(a, b)
tuple(itertools.islice(set_bits(a & 7), b & 1)), callable(vm.step), callable(a)
tuple(itertools.accumulate((a, b, 1))), tuple(itertools.pairwise((a, b, 1)))
sum(x * y for x, y in zip(set_bits(U8(a)), STEPS)), sum(x + y for x, y in zip(STEPS, range(b & 7)))
dataclasses.replace(Result(a), carry=True).value, Result(a) == Result(b), Result(a) != Result(1)
str(bytes([a & 127]), "ascii")
""".strip().split("\n")
OF_ANYTHING = """
math.gcd(a, b)
math.isqrt(a)
pow(a, b, 7)
bytes([a, b])
struct.pack("<B?", a, b)
struct.pack("<f", a), struct.pack(">d", a)
ctypes.c_int16(a).value
(a, 1) < (2, b) if type(a) is not float and type(b) is not float else None
""".strip().split("\n")
