"""What a handler's variables hold while it is being lifted.

A value that is known is simply the Python object. A number, text or other scalar that is not known
is an IR `Value`. A tuple is a real tuple, of either. The classes here stand for everything else.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import BuiltinFunctionType, FunctionType
from typing import TYPE_CHECKING, Any, TypeAlias

from interp.heap.records import RecordClass
from interp.machine.cells import Dynamic, Float, Int, Single
from interp.machine.values import Function, Unset
from translator.ir.facts import ANY_VALUE, Fact
from translator.ir.graph import Value
from translator.lift.declined import KEEP_IN_MACHINE, Declined
from translator.lift.syntax.trees import Definition

if TYPE_CHECKING:
    from translator.lift.path import Path
    from translator.lift.syntax.scopes import Scope

Arguments: TypeAlias = tuple[object, ...]
Keywords: TypeAlias = dict[str, object]
Getter: TypeAlias = "Callable[[Path], object]"
Body: TypeAlias = "Callable[[Path, object], list[Path]]"


class Symbolic:
    """Something that exists only at compile time."""

    description = ""
    original: object = None
    """The real object, if this stands for a constant table."""


class TypeOf(Symbolic):
    """`type(value)`, where that could be one of several."""

    description = "a type that varies"

    def __init__(self, value: Value) -> None:
        self.value = value


class Closure(Symbolic):
    """A function made inside the handler."""

    description = "a function"

    def __init__(
        self, definition: Definition, scope: Scope, defaults: Arguments, keywords: Keywords
    ) -> None:
        self.definition = definition
        self.scope = scope
        self.defaults = defaults
        self.keywords = keywords


class Bound(Symbolic):
    """A function together with its first argument."""

    description = "a method"

    def __init__(self, function: object, receiver: object) -> None:
        self.function = function
        self.receiver = receiver


class Super(Symbolic):
    description = "`super()`"

    def __init__(self, after: type, receiver: object) -> None:
        self.after = after
        self.receiver = receiver


class LocalList(Symbolic):
    """A list made inside the handler. Each path has its items, as a tuple, in its state.

    Or else it stands for an `original` that is a constant table, and has the items itself.
    """

    description = "a list"
    iterated = False
    site: object = None

    def __init__(
        self, original: list[object] | None = None, fixed: tuple[object, ...] | None = None
    ) -> None:
        self.original = original
        self.fixed = fixed


class Grown(Symbolic):
    """Python's own list or dict, of a size that is not known. A List or a Dict stands for it."""

    def __init__(self, kind: type, value: Value, items: Fact = ANY_VALUE) -> None:
        self.description = f"a {kind.__name__} whose length varies"
        self.kind = kind
        self.value = value
        self.items = items


class DictView(Symbolic):
    """The "keys", "values" or "items" of a Dict."""

    description = "a view of a Dict"

    def __init__(self, part: str, table: Value) -> None:
        self.part = part
        self.table = table


class Table(Symbolic):
    """A dict with constant keys, made inside the handler or a constant table. It is only read."""

    description = "a dict"
    site: object = None

    def __init__(self, entries: dict[object, object], original: object = None) -> None:
        self.entries = entries
        self.original = original


class Members(Symbolic):
    """A set that is a constant table."""

    description = "a set"

    def __init__(self, original: set[object]) -> None:
        self.items = frozenset(original)
        self.original = original


class Numbers(Symbolic):
    """A bytearray or an array that is a constant table."""

    description = "an array"

    def __init__(self, original: Iterable[object]) -> None:
        self.items = tuple(original)
        self.original = original


class Instance(Symbolic):
    """An object of the user's that the handler has made. Each path has its attributes."""

    def __init__(self, kind: type) -> None:
        self.description = f"a {kind.__name__} that the handler has made"
        self.kind = kind
        self.is_assigned: dict[str, bool] = {}
        """For each attribute that has been used, whether it is its own and not its class's."""


class Modelled(Symbolic):
    """An immutable object of Python's, such as bytes, which `make` can make from the contents.

    `methods` is a class to lift in the place of its own. `items` is what a loop over it gives.
    """

    def __init__(
        self,
        kind: type,
        methods: type,
        contents: object,
        make: Callable[[Any], object],
        items: Arguments | None = None,
    ) -> None:
        self.description = f"a {kind.__name__} object that varies"
        self.kind = kind
        self.methods = methods
        self.contents = contents
        self.make = make
        self.items = items


class Flags(Symbolic):
    """A member of an IntFlag class whose bits are not known. They are not negative."""

    description = "a flag that varies"

    def __init__(self, kind: type, bits: Value) -> None:
        self.kind = kind
        self.bits = bits


class Unbounded(Symbolic):
    """An integer with no bound, which Python can make from the arguments without raising."""

    description = "an integer from a float of any size"

    def __init__(self, make: Callable[..., object], *args: object) -> None:
        self.make = make
        self.args = args


class Range(Symbolic):
    """A range whose ends are not both known. The sign of its step is."""

    description = "a range that varies"

    def __init__(self, start: Value, stop: Value, step: Value) -> None:
        self.start = start
        self.stop = stop
        self.step = step


class Items(Symbolic):
    """An iterator of known length. Each item is fetched in its turn, as it may be a register."""

    description = "an iterator"

    def __init__(self, getters: list[Getter]) -> None:
        self.getters = getters


class Stream(Symbolic):
    """Any other iterator. `run` gives each item to a loop's body."""

    description = "a generator"

    def __init__(self, run: Callable[[Path, Body], list[Path]]) -> None:
        self.run = run


class Pending(Symbolic):
    """An exception, which is made only when it is raised."""

    description = "an exception"

    def __init__(self, make: Callable[..., object], args: Arguments, keywords: Keywords) -> None:
        self.make = make
        self.args = args
        self.keywords = keywords
        self.kind = make if isinstance(make, type) else None
        """Its class, if that is known."""


class Caught(Symbolic):
    """An exception that Python has raised. `value` is an Opaque."""

    description = "an exception"

    def __init__(self, value: Value) -> None:
        self.value = value


_SCALARS = frozenset([type(None), bool, int, float, str, Function, Unset])
_ATOMS = frozenset(
    [
        *_SCALARS,
        *(bytes, complex, range, type, type(...), FunctionType, BuiltinFunctionType),
        *(Int, Float, Single, Dynamic, RecordClass),
    ]
)
_BUILT_IN = ("enum", "collections", "interp.machine", "interp.heap", "interp.code")
_ordinary: dict[type, bool] = {}


def is_scalar(value: object) -> bool:
    """Can the IR hold it?"""
    return type(value) in _SCALARS or isinstance(value, Value)


def is_plain(value: object) -> bool:
    """Is it known and immutable throughout, so that Python can work on it now instead of later?"""
    kind = type(value)
    if kind in _ATOMS:
        return True
    if isinstance(value, (tuple, frozenset)):
        return has_ordinary_operators(kind) and all(map(is_plain, value))
    if isinstance(value, slice):
        return is_plain((value.start, value.stop, value.step))
    if isinstance(value, type):
        return is_enum(value)
    return is_enum(kind) and has_ordinary_operators(kind) and is_plain(vars(value)["_value_"])


def is_enum(kind: type) -> bool:
    return type(kind).__module__ == "enum"


def has_ordinary_operators(kind: type) -> bool:
    """Are all of a class's special methods Python's own? Anyone else's could do anything."""
    if kind not in _ordinary:
        _ordinary[kind] = not any(
            isinstance(member, FunctionType)
            and name[0] == name[-1] == "_"
            and name not in ("__new__", "__init__")
            and member.__module__ not in ("enum", "collections")
            for base in kind.__mro__
            for name, member in vars(base).items()
        )
    return _ordinary[kind]


def special_method(value: object, name: str) -> FunctionType | None:
    """Such as `__getitem__`, if the value's class has one that is not Python's or the kit's."""
    if isinstance(value, Symbolic):
        kind = value.kind if type(value) is Instance else getattr(value, "methods", None)
    else:
        kind = None if is_scalar(value) or type(value) is tuple else type(value)
    for base in kind.__mro__ if kind else ():
        if name in vars(base):
            method = vars(base)[name]
            is_own = isinstance(method, FunctionType) and not method.__module__.startswith(
                _BUILT_IN
            )
            return method if is_own else None
    return None


def is_tuple(value: object) -> bool:
    """Is it a tuple, or a named one that behaves as one?"""
    return isinstance(value, tuple) and has_ordinary_operators(type(value))


def like(original: tuple[object, ...], items: Iterable[object]) -> tuple[object, ...]:
    """A tuple of the same class as the original."""
    return tuple.__new__(type(original), items)


def describe(value: object) -> str:
    if isinstance(value, Symbolic):
        return value.description
    if isinstance(value, Value):
        return "a value that is not known until the program runs"
    name = type(value).__name__
    return f"{'an' if name[0] in 'aeiouAEIOU' else 'a'} {name}"


def unreadable(value: object) -> Declined:
    if isinstance(value, Unbounded):
        remedy = "wrap it, as in `I64(int(x))`, or test the float first: `if abs(x) < 2.0**63:`"
        return Declined("this integer is from a float that may be too large", remedy)
    if isinstance(value, Symbolic) or is_scalar(value) or is_plain(value) or is_tuple(value):
        return Declined(f"this cannot be compiled for {describe(value)}")
    remedy = "make it a tuple or a frozenset, or name it in a module"
    if not isinstance(value, (list, dict, set)):
        remedy = "use a tuple, bytes, a named tuple or a frozen dataclass"
    declined = Declined(
        f"this reads {describe(value)}, which Python code could change",
        f"{remedy}; otherwise {KEEP_IN_MACHINE}",
    )
    declined.subject = value
    return declined


def is_method(value: object) -> bool:
    """A record's field may share its name with a method of text or of a container. If the handler
    has not checked which it has, then on some path it uses that method as if it were the field."""
    return isinstance(value, Bound) and isinstance(value.receiver, Value)
