"""The helpers of an emulator, written with no thought for a compiler."""

import functools
import math
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from interp import U8, U16, Machine, Memory, Register

BITS = {"z": 128, "c": 16}
GRID = [[row * column for column in range(20)] for row in range(3)]
MODES = {"zero": {"size": 1, "cycles": [3, 4]}, "far": {"size": 2, "cycles": [5, 6]}}
ROM = bytearray(range(3, 40, 3))
DATA = bytes(range(200, 240))
STEPS = (1, 5, 5, 70)
HEADER = struct.Struct(">Hbx?")
unpack_word = struct.Struct("<h").unpack


class Flag:
    def __init__(self, bit):
        self.mask = 1 << bit

    def __set_name__(self, owner, name):
        self.name = name

    def __get__(self, vm, owner=None):
        return self if vm is None else bool(vm.f & self.mask)

    def __set__(self, vm, on):
        vm.f = vm.f | self.mask if on else vm.f & ~self.mask


class Cpu(Machine):
    f = Register(U8)
    __hl = Register(U16)
    ram = Memory(U8, 16)
    zero, carry = Flag(7), Flag(4)
    __MIRROR = 15

    def set_flags(self, **flags):
        for name, on in flags.items():
            self.f = self.f | BITS[name] if on else self.f & ~BITS[name]

    def __mirrored(self, __address):
        return __address & self.__MIRROR

    def __getitem__(self, address):
        return self.ram[self.__mirrored(address)]

    def __setitem__(self, address, value):
        self.ram[self.__mirrored(address)] = value

    def __len__(self):
        return len(self.ram)

    def __contains__(self, address):
        return 0 <= address < len(self)

    def __iter__(self):
        yield self.f
        yield from self.ram.read(0, 2)

    def __getattr__(self, name):
        if name in ("h", "l"):
            return self.__hl >> 8 if name == "h" else self.__hl & 255
        raise AttributeError(name)

    set_zero = functools.partialmethod(set_flags, z=True)

    @functools.cached_property
    def last(self):
        return len(self.ram) - 1

    @functools.cache  # noqa: B019
    def wrapped(self, address):
        return address & self.last

    def step(self, by):
        self.__hl += by
        return self.__hl


class Pair(NamedTuple):
    low: int
    high: int = 0


@dataclass(frozen=True)
class Result:
    value: int
    carry: bool = False
    notes: list = field(default_factory=list)

    def __post_init__(self):
        object.__setattr__(self, "value", self.value & 255)


class Operand:
    size = 1

    def __init__(self, vm, address):
        self.vm, self.address = vm, address

    @property
    def value(self):
        return self.vm[self.address]

    @value.setter
    def value(self, new):
        self.vm[self.address] = new

    def __call__(self):
        self.address += self.size
        return self.value


class Wide(Operand):
    size = 2

    def __init__(self, vm, address):
        super().__init__(vm, address * 2)


class Byte:
    __slots__ = ("bits",)

    def __init__(self, bits):
        self.bits = bits & 255

    def __add__(self, other):
        return Byte(self.bits + int(other))

    __radd__ = __add__

    def __neg__(self):
        return Byte(-self.bits)

    def __int__(self):
        return self.bits

    def __bool__(self):
        return self.bits != 0

    def __eq__(self, other):
        return self.bits == int(other)

    def __lt__(self, other):
        return self.bits < int(other)

    def __str__(self):
        return f"${self.bits}"


@functools.cache
def parity(byte):
    return byte.bit_count() & 1


@functools.lru_cache(maxsize=64)
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


@functools.cache
def squares():
    return tuple(n * n for n in range(40))


def set_bits(mask):
    for bit in range(8):
        if not mask >> bit:
            return
        if mask >> bit & 1:
            yield bit


def first_above(mask, least):
    for bit in set_bits(mask):
        if bit > least:
            return bit
        if bit == 1:
            break
    else:
        return -1
    return -2


def two_of(*items):
    each = iter(items)
    return next(each), next(each, None), tuple(each)


def counted(a, b):
    total = 0

    def add(n):
        nonlocal total
        total += n

    add(a)
    add(b)
    del a
    return total


def imported(a):
    import math as maths
    from operator import neg

    return neg(maths.gcd(a, 12))


def flags(vm, a, b):
    vm.zero = a == 0
    vm.carry ^= b > 2
    return vm.zero, vm.carry, Cpu.carry.mask


def moved(vm, a, b):
    operand = Wide(vm, a)
    operand.value += 1
    for _ in range(b & 3):
        vm[b] += operand()
    return operand.address, operand.size


def reordered(a, b):
    items = [a, 1, b]
    items.insert(1, 7)
    items.sort()
    return items[0], items[-1]


def tallied(a, b):
    counts = {"a": a}
    counts["b"] = b
    counts["a"] ^= 1
    doubled = {key: b for key in "xy"}  # noqa: C420
    return counts["a"], counts["b"], doubled.pop("x"), len(doubled)


def packs(format, *values):
    try:
        return struct.pack(format, *values)
    except struct.error:
        return None


def single(bits):
    return struct.unpack("<f", struct.pack("<I", bits & 0xFFFF_FFFF))[0]


def single_bits(number):
    return struct.unpack("<I", struct.pack("<f", number))[0]


def near(bits, nudge):
    """A double at, beside or halfway between singles."""
    number = single(bits)
    return number + math.ldexp(number, -25) * nudge if math.isfinite(number) else number
