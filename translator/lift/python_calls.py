"""Calls that compiled code makes to Python, with arguments that are only partly known."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import TYPE_CHECKING, TypeAlias

from interp.heap.conversion import to_python
from interp.machine.state import Machine
from interp.machine.storage import Registers
from translator.ir.graph import Value
from translator.lift.declined import Declined
from translator.lift.symbols import (
    Arguments,
    Bound,
    Caught,
    Flags,
    Grown,
    Keywords,
    LocalList,
    Modelled,
    Pending,
    Symbolic,
    Table,
    TypeOf,
    Unbounded,
    describe,
    like,
)

if TYPE_CHECKING:
    from translator.lift.path import Path

Maker: TypeAlias = Callable[[Arguments], object]


class DeferredCall:
    """How to make a call, given what its IR `values` turn out to be."""

    def __init__(
        self, path: Path, function: Callable[..., object], args: Arguments, keywords: Keywords
    ) -> None:
        self.values: list[Value] = []
        self._function = function
        self._make = self._call(path, function, args, keywords)
        given = [arg for arg in args if isinstance(arg, Value)]
        self._is_direct = not keywords and len(given) == len(args) and given == self.values
        self._flat = None if keywords else tuple(map(path.settle, args))

    def callable(self) -> Callable[..., object]:
        if self._is_direct:
            return self._function
        make = self._make

        def make_each(*values: object) -> object:
            return make(values)

        call = self._picking() or make_each
        call.__name__ = getattr(self._function, "__name__", "call")
        return call

    def _picking(self) -> Callable[..., object] | None:
        """A quicker way, if each argument is passed as it is, as in `port_out(0xFE, vm.a)`."""
        function, args = self._function, self._flat
        if not args or not all(isinstance(it, Value) or is_fixed(it) for it in args):
            return None
        fixed = tuple([None if isinstance(it, Value) else it for it in args])
        places = [
            len(args) + self.values.index(it) if isinstance(it, Value) else at
            for at, it in enumerate(args)
        ]
        pick = itemgetter(*places) if args[1:] else itemgetter(slice(places[0], places[0] + 1))
        return lambda *values: function(*pick(fixed + values))

    def _call(
        self, path: Path, function: Callable[..., object], args: Arguments, keywords: Keywords
    ) -> Maker:
        makers = [self._maker(path, arg) for arg in args]
        named = {name: self._maker(path, arg) for name, arg in keywords.items()}
        return lambda values: function(
            *[make(values) for make in makers], **{name: named[name](values) for name in named}
        )

    def _maker(self, path: Path, value: object) -> Maker:
        value = path.settle(value)
        if isinstance(value, Value):
            if value not in self.values:
                self.values.append(value)
            index = self.values.index(value)
            return lambda values: values[index]
        if is_fixed(value):
            return lambda values: value
        if isinstance(value, Symbolic) and value.original is not None:
            return lambda values: value.original
        if isinstance(value, Unbounded):
            return self._call(path, value.make, value.args, {})
        if isinstance(value, Flags):
            return self._call(path, value.kind, (value.bits,), {})
        if isinstance(value, tuple):
            return self._call(path, lambda *items: like(value, items), value, {})
        if isinstance(value, slice):
            return self._call(path, slice, (value.start, value.stop, value.step), {})
        if isinstance(value, LocalList):
            return self._call(path, lambda *items: list(items), path.items(value), {})
        if isinstance(value, Table):
            return self._call(path, dict, (tuple(value.entries.items()),), {})
        if isinstance(value, Modelled):
            return self._call(path, value.make, (value.contents,), {})
        if isinstance(value, Grown):
            return self._call(path, value.kind, (value.value,), {})
        if isinstance(value, Caught):
            return self._call(path, to_python, (value.value,), {})
        if isinstance(value, Bound) and isinstance(value.receiver, Value):
            name = getattr(value.function, "__name__", "")
            return self._call(path, getattr, (value.receiver, name), {})
        if isinstance(value, TypeOf):
            return self._call(path, type, (value.value,), {})
        if isinstance(value, Pending):
            return self._call(path, value.make, value.args, value.keywords)
        what = describe(value) if isinstance(value, Symbolic) else "the machine or its registers"
        raise Declined(
            f"compiled code cannot pass {what} to Python", "pass just the values that are needed"
        )


def is_fixed(value: object) -> bool:
    """Is this the very object that Python would see? The machine is not: it is out of date."""
    if isinstance(value, tuple):
        return all(map(is_fixed, value))
    if isinstance(value, slice):
        return is_fixed((value.start, value.stop, value.step))
    return not isinstance(value, (Value, Symbolic, Machine, Registers))
