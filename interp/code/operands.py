"""Kinds of operand: how a value is written in text, stored in binary, and chosen by a fuzzer.

In binary an operand is a *field*: an integer of type `cell`. A handler never sees a field, but the
value that it decodes to, such as an absolute address or the constant itself. To store or spell a
value in another way, subclass the kind that describes it. Every method reports a value that it
cannot handle by raising ValueError.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from interp import hints
from interp.assembly import literals
from interp.code.outline import Reference
from interp.hints import Generic, T
from interp.machine.arithmetic import float_from_bits
from interp.machine.cells import I32, I64, U8, U16, U32, U64, Int
from interp.machine.storage import check_names
from interp.machine.values import Function


class Pool:
    """A program's table of constants."""

    def __init__(self, values: Sequence[object] = ()) -> None:
        self.values: list[hints.Any] = list(values)
        self._indices: dict[object, int] = {}

    def index(self, value: object) -> int:
        """Where the value is in the table, which gains it if need be."""
        # As keys, 1, 1.0 and True are all equal, and so are 0.0 and -0.0.
        key = type(value), literals.exact_bits(value) if type(value) is float else value
        if key not in self._indices:
            self._indices[key] = len(self.values)
            self.values.append(value)
        return self._indices[key]


class Site:
    """Where an operand is: its instruction's address, the address after, and the constants."""

    def __init__(self, address: int, next: int, pool: Pool | None = None) -> None:
        self.address = address
        self.next = next
        self._pool = pool

    @property
    def pool(self) -> Pool:
        if self._pool is None:
            self._pool = Pool()
        return self._pool

    @pool.setter
    def pool(self, pool: Pool) -> None:
        self._pool = pool


class Operand(Generic[T]):
    """How one operand is written, encoded and chosen. `T` is the type of its values."""

    cell: Int = I64
    """The type of the field."""
    examples: Sequence[object] = ()
    """Values that real programs use. A fuzzer favours them, and needs them for a new kind."""

    def parse(self, text: str) -> T | Reference:
        """The value that a word of assembly spells."""
        raise NotImplementedError

    def show(self, value: T) -> str:
        """A word that parses back to the value."""
        return str(value)

    def encode(self, value: T, site: Site) -> int:
        """The field for a value. The caller checks that it fits."""
        raise NotImplementedError

    def decode(self, field: int, site: Site) -> T:
        """The value of a field. A ValueError here becomes a fault when the instruction runs."""
        raise NotImplementedError

    def narrowed(self, bits: int) -> hints.Self:
        """A copy whose field has this many bits."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), cell=Int(bits, self.cell.signed))
        return copy


class Integer(Operand[int]):
    """An integer of type `cell`, and perhaps only from `low` to `high` inclusive."""

    def __init__(
        self,
        cell: Int = I64,
        low: int | None = None,
        high: int | None = None,
        *,
        examples: Sequence[int] = (),
    ) -> None:
        self.cell = cell
        self.low = cell.min if low is None else low
        self.high = cell.max if high is None else high
        self.examples = examples

    def parse(self, text: str) -> int:
        value = literals.parse_integer(text)
        if not self.low <= value <= self.high:
            raise ValueError(f"'{text}' is out of range: expected {self.low} to {self.high}")
        return value

    def encode(self, value: int, site: Site) -> int:
        return value

    def decode(self, field: int, site: Site) -> int:
        if not self.low <= field <= self.high:
            raise ValueError(f"operand {field} is out of range")
        return field

    def narrowed(self, bits: int) -> hints.Self:
        copy = super().narrowed(bits)
        copy.low, copy.high = max(self.low, copy.cell.min), min(self.high, copy.cell.max)
        return copy


class Real(Operand[float]):
    """A float, stored as its 64 bits."""

    cell = U64

    def parse(self, text: str) -> float:
        return literals.parse_float(text)

    def show(self, value: float) -> str:
        return literals.show_float(value)

    def encode(self, value: float, site: Site) -> int:
        return literals.exact_bits(value)

    def decode(self, field: int, site: Site) -> float:
        return float_from_bits(field)


class RegisterNumber(Operand[int]):
    """A register of a bank of `count`, written `r3` or by one of the `names`.

    With names and an empty `prefix`, only the names are taken.
    Any number that fits the field loads: using a register that does not exist is the bank's fault.
    """

    names: tuple[str, ...] = ()

    def __init__(
        self, count: int, cell: Int = U8, *, prefix: str = "r", names: Sequence[str] = ()
    ) -> None:
        self.names = check_names(names, count)
        self.count = count
        self.cell = cell
        self.prefix = prefix

    def parse(self, text: str) -> int:
        for number, name in enumerate(self.names):
            if name.lower() == text.lower():
                return number
        digits = text[len(self.prefix) :]
        is_allowed = self.prefix or not self.names
        if not (is_allowed and text.lower().startswith(self.prefix.lower()) and digits.isdigit()):
            raise ValueError(f"expected a register such as {self.show(0)}, found '{text}'")
        number = literals.parse_integer(digits)
        if number > self.cell.max:
            raise ValueError(f"no register '{text}': the last is {self.show(self.count - 1)}")
        return number

    def show(self, value: int) -> str:
        return self.names[value] if 0 <= value < len(self.names) else f"{self.prefix}{value}"

    def encode(self, value: int, site: Site) -> int:
        return value

    def decode(self, field: int, site: Site) -> int:
        return field


class MisalignedError(ValueError):
    """An operand does not know its dialect, so whoever does can spell the address again."""

    def __init__(self, address: int, scale: int) -> None:
        super().__init__(address, scale)

    def describe(self, show_address: Callable[[int], str]) -> str:
        address, scale = self.args
        return f"address {show_address(address)} is not aligned to {scale}"

    def __str__(self) -> str:
        return self.describe(str)


class Address(Operand[int]):
    """A place in the code, written as a name or a number. The base of Label and Procedure.

    The field counts in steps of `scale` from address 0 or, if `relative`, from "this" instruction
    or the "next". With a `direction`, only that way can be reached, and a relative field is the
    distance that way.
    """

    def __init__(
        self,
        cell: Int | None = None,
        *,
        relative: hints.Literal["this", "next"] | None = None,
        direction: hints.Literal["forward", "backward"] | None = None,
        scale: int = 1,
    ) -> None:
        if relative not in (None, "this", "next"):
            raise ValueError(f"relative is 'this' or 'next', not {relative!r}")
        if direction not in (None, "forward", "backward"):
            raise ValueError(f"direction is 'forward' or 'backward', not {direction!r}")
        self.cell = cell or (I32 if relative and not direction else U32)
        self.relative = relative
        self.direction = direction
        self.scale = scale
        self._step = -scale if relative and direction == "backward" else scale

    def parse(self, text: str) -> int | Reference:
        if literals.looks_numeric(text):
            return Integer(I64).parse(text)
        return Reference(literals.parse_name(text))

    def encode(self, value: int, site: Site) -> int:
        field, rest = divmod(value - self._origin(site), self._step)
        if rest:
            raise MisalignedError(value, self.scale)
        return field

    def decode(self, field: int, site: Site) -> int:
        return self._origin(site) + field * self._step

    def _origin(self, site: Site) -> int:
        if self.relative is None:
            return 0
        return site.address if self.relative == "this" else site.next


class Label(Address):
    """Where a jump goes. In an outline, a Reference to a label."""


class Procedure(Address):
    """Where a call goes. In an outline, a Reference to a routine."""


class Pooled(Operand[T]):
    """A value whose field is an index into the program's constants."""

    def __init__(self, cell: Int = U16) -> None:
        self.cell = cell

    def encode(self, value: T, site: Site) -> int:
        return site.pool.index(value)

    def decode(self, field: int, site: Site) -> T:
        if not 0 <= field < len(site.pool.values):
            raise ValueError(f"no constant {field}")
        value: T = site.pool.values[field]
        return value


_WORDS = {"null": None, "true": True, "false": False}


class Constant(Pooled[object]):
    """Any value that the dialect's cell holds, or only those of the given `types`.

    In an outline, a Reference to a routine stands for its Function, which is written `&name`.
    """

    def __init__(self, cell: Int = U16, *, types: tuple[type, ...] | None = None) -> None:
        super().__init__(cell)
        self.types = types

    def parse(self, text: str) -> object:
        value = self._value(text)
        kind = Function if isinstance(value, Reference) else type(value)
        if self.types is not None and kind not in self.types:
            raise ValueError(f"a constant cannot be a {kind.__name__}, as '{text}' is")
        return value

    def _value(self, text: str) -> object:
        if text in _WORDS:
            return _WORDS[text]
        if text.startswith("&"):
            return Reference(literals.parse_name(text[1:]))
        if text.startswith('"'):
            return literals.unquote(text)
        try:
            return literals.parse_integer(text)
        except ValueError:
            return literals.parse_float(text)

    def show(self, value: object) -> str:
        if isinstance(value, (Function, Reference)):
            return "&" + literals.show_name(value.name)
        if isinstance(value, str):
            return literals.quote(value)
        if isinstance(value, float):
            return literals.show_float(value)
        return next((word for word, each in _WORDS.items() if each is value), str(value))


class Name(Pooled[str]):
    """The name of a global or a field."""

    def parse(self, text: str) -> str:
        return literals.parse_name(text)

    def show(self, value: str) -> str:
        return literals.show_name(value)


def spell(operand: Operand[T], value: T | Reference) -> str:
    """An operand of an outline as a word of assembly."""
    if not isinstance(value, Reference):
        return operand.show(value)
    return "&" * isinstance(operand, Constant) + literals.show_name(value.name)
