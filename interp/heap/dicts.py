"""`Dict`."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, KeysView, MutableMapping, ValuesView
from types import GenericAlias

from interp import hints
from interp.heap.sequences import Growable
from interp.heap.showing import show_once
from interp.machine.holding import hold, sought
from interp.machine.values import UNSET, Slotted, Value, watchers


def salted(key: object) -> object:
    """What a Python dict is given for a key. `unsalted` undoes it.

    CPython's hashes of numbers are the same in every process, so a guest could choose keys that
    all collide. Those of text are not, so a number goes with its digits.
    """
    if type(key) is str:
        return key
    key = hold(key)
    return _salt(key), key


def unsalted(key: hints.Any) -> Value:
    plain: Value = key[1] if type(key) is tuple else key
    return plain


def _salt(key: object) -> object:
    """The same for equal keys, such as 1, 1.0 and True."""
    if isinstance(key, (int, float)):
        return str(int(key)) if key % 1 == 0 else repr(key)
    if isinstance(key, tuple):
        return ("tuple", *map(_salt, key))
    if isinstance(key, (Growable, Dict)):
        raise TypeError(f"unhashable type: '{type(key).__name__}'")
    # None and "" have fixed hashes too, and long tuples of nothing else could be made to collide.
    return "none" if key is None else "other"


class Dict(Slotted):
    """A dict of values. Once it has moved, `_entries` is a view of native memory."""

    __slots__ = ("_entries", "_removed")
    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]
    _entries: hints.Any

    def __init__(self, entries: hints.Any = (), /, **named: hints.Any) -> None:
        self._entries, self._removed = {}, 0
        if named or type(entries) is not tuple or entries:
            self.update(entries, **named)

    def __init_subclass__(cls) -> None:
        raise TypeError("Dict cannot have subclasses: keep one in a Record")

    @classmethod
    def fromkeys(cls, keys: hints.Any, value: hints.Any = None, /) -> Dict:
        return Dict((key, value) for key in keys)

    def _removals(self) -> int:
        """With its length, this shows whether its keys have changed."""
        return self._removed if type(self._entries) is dict else self._entries.removals()

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, key: hints.Any) -> hints.Any:
        value = self._entries.get(salted(key), UNSET)
        if value is UNSET:
            raise KeyError(key)
        return value

    def __setitem__(self, key: hints.Any, value: hints.Any) -> None:
        if watchers:
            watchers[-1](self, key)
        key = salted(key)
        self._entries[key] = hold(value)

    def __delitem__(self, key: hints.Any) -> None:
        self.pop(key)

    def __contains__(self, key: object) -> bool:
        return self._entries.get(salted(key), UNSET) is not UNSET

    def __iter__(self) -> Iterator[hints.Any]:
        return self._watch(iter(self._entries), len(self), self._removals())

    def __reversed__(self) -> Iterator[hints.Any]:
        return self._watch(reversed(self._entries), len(self), self._removals())

    def _watch(self, keys: Iterator[object], length: int, removals: int) -> Iterator[Value]:
        """Python notices a key that takes another's place only now and then. This always does."""
        while True:
            if len(self) != length:
                raise RuntimeError("dictionary changed size during iteration")
            if self._removals() != removals:
                raise RuntimeError("dictionary keys changed during iteration")
            if (key := next(keys, UNSET)) is UNSET:
                return
            yield unsalted(key)

    def __eq__(self, other: object) -> hints.Any:
        if not isinstance(other, (Dict, dict)):
            return NotImplemented
        if len(self) != len(other):
            return False
        if isinstance(other, Dict):
            return dict(self._entries) == dict(other._entries)
        try:
            theirs = {salted(key): sought(value) for key, value in other.items()}
        except TypeError:  # it has a key that no Dict could
            return False
        return dict(self._entries) == theirs

    def __or__(self, other: object) -> Dict:
        return self.copy().__ior__(other) if isinstance(other, (Dict, dict)) else NotImplemented

    def __ror__(self, other: object) -> Dict:
        return Dict(other).__ior__(self) if isinstance(other, dict) else NotImplemented

    def __ior__(self, other: object) -> hints.Self:
        self.update(other)
        return self

    def get(self, key: hints.Any, default: hints.Any = None, /) -> hints.Any:
        return self._entries.get(salted(key), default)

    def setdefault(self, key: hints.Any, default: hints.Any = None, /) -> hints.Any:
        if key not in self:
            self[key] = default
        return self[key]

    def pop(self, key: hints.Any, /, *default: hints.Any) -> hints.Any:
        if default and key not in self:
            (fallback,) = default
            return fallback
        value = self[key]
        if watchers:
            watchers[-1](self, key)
        del self._entries[salted(key)]
        self._removed += 1
        return value

    def popitem(self) -> tuple[hints.Any, hints.Any]:
        if not self:
            raise KeyError("popitem(): dictionary is empty")
        if watchers:
            watchers[-1](self, next(reversed(self)))
        key, value = self._entries.popitem()
        self._removed += 1
        return unsalted(key), value

    def clear(self) -> None:
        for key in reversed(self) if watchers else ():
            watchers[-1](self, key)
        self._removed += len(self)
        self._entries.clear()

    def update(self, entries: hints.Any = (), /, **named: hints.Any) -> None:
        if hasattr(entries, "keys"):
            entries = [(key, entries[key]) for key in entries.keys()]  # noqa: SIM118
        for number, entry in enumerate(entries):
            key, value = (
                entry if type(entry) is tuple and len(entry) == 2 else as_pair(entry, number)
            )
            self[key] = value
        for key, value in named.items():
            self[key] = value

    def copy(self) -> Dict:
        made = Dict()
        made._entries.update(self._entries)
        return made

    __copy__ = copy

    def keys(self) -> KeysView[hints.Any]:
        return _KeyView(self)

    def values(self) -> ValuesView[hints.Any]:
        return _ValueView(self)

    def items(self) -> ItemsView[hints.Any, hints.Any]:
        return _ItemView(self)

    def __reduce__(self) -> tuple[object, ...]:
        return Dict, (), None, None, iter(self.items())

    def __repr__(self) -> str:
        def show() -> str:
            return "{" + ", ".join(f"{key!r}: {value!r}" for key, value in self.items()) + "}"

        return show_once(self, show, "{...}")


def as_pair(entry: hints.Any, number: int) -> tuple[hints.Any, ...]:
    element = f"dictionary update sequence element #{number}"
    try:
        pair = tuple(entry)
    except TypeError:
        raise TypeError(f"cannot convert {element} to a sequence") from None
    if len(pair) != 2:
        raise ValueError(f"{element} has length {len(pair)}; 2 is required")
    return pair


class _ViewMixin:
    """What a dict's views do beyond those of any mapping."""

    __slots__ = ()
    _mapping: Dict
    _name: str

    def _at(self, key: Value) -> hints.Any:
        return key

    def __iter__(self) -> Iterator[hints.Any]:
        return map(self._at, self._mapping)

    def __reversed__(self) -> Iterator[hints.Any]:
        return map(self._at, reversed(self._mapping))

    def __repr__(self) -> str:
        return f"{self._name}({list(self)!r})"


class _KeyView(_ViewMixin, KeysView):  # type: ignore[type-arg]
    __slots__ = ()
    _name = "dict_keys"


class _ValueView(_ViewMixin, ValuesView):  # type: ignore[type-arg]
    __slots__ = ()
    _name = "dict_values"

    def _at(self, key: Value) -> hints.Any:
        return self._mapping[key]

    def __contains__(self, value: object) -> bool:
        return sought(value) in iter(self)


class _ItemView(_ViewMixin, ItemsView):  # type: ignore[type-arg]
    __slots__ = ()
    _name = "dict_items"

    def _at(self, key: Value) -> hints.Any:
        return key, self._mapping[key]

    def __contains__(self, item: object) -> bool:
        if not isinstance(item, tuple) or len(item) != 2:
            return False
        return item[0] in self._mapping and sought(item[1]) in [self._mapping[item[0]]]


MutableMapping.register(Dict)
