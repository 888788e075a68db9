"""`Record`: classes of a dialect's own, with declared fields."""

from __future__ import annotations

import sys
from collections.abc import Callable

from interp import hints
from interp.heap.declared import Declared
from interp.heap.showing import show_once
from interp.hints import dataclass_transform
from interp.machine.cells import Cell
from interp.machine.values import UNSET, Collected, Slotted, watchers

_ALLOWED = {
    *("__init__", "__post_init__", "__init_subclass__", "__class_getitem__", "__annotate__"),
    *("__annotate_func__", "__repr__", "__str__", "__format__", "__reduce__", "__deepcopy__"),
    "__copy__",
}
"""The special methods that a record may have. Any other would change what an operator means."""
_RESERVED = {"_address", "_heap", "_fields", "_serial", "_namespace"}


class Field:
    """One declared field. Its value is in a slot, unless the record has moved."""

    def __init__(self, name: str, annotation: object, default: hints.Any) -> None:
        self.name = name
        self.slot = f"_slot_{name}"  # with two underscores first, Python would mangle it
        self.is_shown = True
        self.default: object = UNSET
        self.factory: Callable[[], object] | None = None
        self._annotation = annotation
        self._declared: Declared | None = None
        if name in _RESERVED:
            raise TypeError(f"every record already has '{name}': give the field another name")
        if _is_specifier(default):
            missing = sys.modules["dataclasses"].MISSING
            if not default.init or default.kw_only is True:
                raise TypeError(
                    f"{name} cannot have init=False or kw_only: give the record its own __init__"
                )
            self.is_shown = default.repr
            self.factory = None if default.default_factory is missing else default.default_factory
            default = UNSET if default.default is missing else default.default
        if isinstance(default, (Collected, list, dict, set, bytearray)):
            raise ValueError(
                f"the default of {name} would be shared: use field(default_factory=...)"
            )
        self.default = default

    def __set_name__(self, owner: RecordClass, name: str) -> None:
        self.owner = owner

    @property
    def declared(self) -> Declared:
        """It is worked out when first wanted, since it may name classes that come later."""
        if self._declared is None:
            where = f"{self.owner.__name__}.{self.name}"
            self._declared = Declared(self._annotation, self._resolve, where)
        return self._declared

    def _resolve(self, text: str) -> object:
        owner = self.owner
        module, local = owner._namespace
        return eval(text, dict(module), {**_later_siblings(owner), **local, owner.__name__: owner})

    def __get__(self, record: Record | None, owner: type) -> hints.Any:
        if record is None:
            return self
        value = getattr(record, self.slot, UNSET)
        if value is UNSET and (heap := getattr(record, "_heap", None)):
            value = heap.get_field(record, self.name)
        if value is UNSET:
            raise AttributeError(f"'{type(record).__name__}' object has no attribute '{self.name}'")
        return value

    def __set__(self, record: Record, value: object) -> None:
        value = self.declared.fit(value)
        if watchers:
            watchers[-1](record, self.name)
        if heap := getattr(record, "_heap", None):
            heap.set_field(record, self.name, value)
        else:
            setattr(record, self.slot, value)

    def __delete__(self, record: Record) -> None:
        raise AttributeError(
            f"{type(record).__name__}.{self.name} is a field: it cannot be deleted"
        )

    def __repr__(self) -> str:
        return f"<field {self.name}>"


class RecordClass(type):
    """Turns annotations into fields and slots, which `__init_subclass__` would be too late for."""

    made = 0
    """How many there have been, which also says which is the newer."""
    _fields: dict[str, Field]
    _serial: int
    _namespace: tuple[dict[str, hints.Any], dict[str, object]]
    """The globals where it was defined, and the types among the locals."""

    def __new__(
        cls, name: str, bases: tuple[type, ...], members: dict[str, hints.Any], **options: hints.Any
    ) -> RecordClass:
        fields = {
            key: Field(key, annotation, members.get(key, UNSET))
            for key, annotation in _annotations(members).items()
            if str(annotation).strip("'").partition("[")[0].rpartition(".")[2] != "ClassVar"
        }
        _check_members(name, bases, members, fields)
        inherited: dict[str, Field] = {}
        for base in reversed(bases):
            inherited |= getattr(base, "_fields", {})
        if retyped := inherited.keys() & {*members, *fields}:
            raise TypeError(f"{name} cannot declare {min(retyped)} again: its base has that field")
        RecordClass.made += 1
        caller = sys._getframe(1)
        local = {} if caller.f_locals is caller.f_globals else caller.f_locals
        types = {key: it for key, it in [*local.items(), *members.items()] if _is_type(it)}
        members = {
            **members,
            **fields,
            "__slots__": tuple(field.slot for field in fields.values()),
            "_fields": inherited | fields,
            "_serial": RecordClass.made,
            "_namespace": (caller.f_globals, types),
        }
        members.setdefault("__match_args__", (*inherited, *fields))
        return super().__new__(cls, name, bases, members, **options)

    def __setattr__(cls, name: str, value: object) -> None:
        if name == "__dataclass_params__":
            raise TypeError(f"{cls.__name__} is a Record, and has its fields without @dataclass")
        _check_member(cls.__name__, name, value)
        if name in cls._fields:
            raise TypeError(f"{cls.__name__}.{name} is a field: set it on a record")
        super().__setattr__(name, value)


def _is_type(value: object) -> bool:
    return isinstance(value, (type, Cell)) or type(value).__module__ in ("types", "typing")


def _is_specifier(value: object) -> bool:
    """Did `dataclasses.field` make it?"""
    return (type(value).__module__, type(value).__name__) == ("dataclasses", "Field")


def _later_siblings(kind: RecordClass) -> dict[str, RecordClass]:
    """The record classes that the function which made this one went on to make, in that call."""
    scope = kind.__qualname__.rpartition(".")[0]
    siblings: dict[str, RecordClass] = {}
    for other in record_classes() if scope else ():
        is_near = other._namespace[0] is kind._namespace[0] and other._serial > kind._serial
        if is_near and other.__qualname__.rpartition(".")[0] == scope:
            siblings.setdefault(other.__name__, other)
    return siblings


def _annotations(members: dict[str, hints.Any]) -> dict[str, object]:
    if sys.version_info >= (3, 14) and "__annotations__" not in members:
        import annotationlib

        annotate = annotationlib.get_annotate_from_class_namespace(members)
        late = annotationlib.Format.FORWARDREF
        return annotationlib.call_annotate_function(annotate, late) if annotate else {}
    found: dict[str, object] = members.get("__annotations__", {})
    return found


def _check_members(
    kind: str, bases: tuple[type, ...], members: dict[str, hints.Any], fields: dict[str, Field]
) -> None:
    """This comes before the class is made, since even a refused one would be a subclass."""
    for name, member in members.items():
        _check_member(kind, name, member)
        if _is_specifier(member) and name not in fields:
            raise TypeError(f"{kind}.{name} is a field, and needs an annotation")
    for base in (each for given in bases for each in given.__mro__[:-1]):
        if base.__dictoffset__ or not (issubclass(base, Collected) or _has_no_slots(base)):
            raise TypeError(f"a base of {kind} that is not a Record needs `__slots__ = ()`")
        for name, member in vars(base).items():
            _check_member(kind, name, member)


def _has_no_slots(base: type) -> bool:
    return base.__basicsize__ == object.__basicsize__


def _check_member(kind: str, name: str, member: object) -> None:
    is_special = name[:2] == name[-2:] == "__" and name not in _ALLOWED
    if is_special and (callable(member) or name == "__hash__"):
        raise TypeError(
            f"{kind} cannot have {name}: a Record is compared by identity and has no "
            "operators, so give the method an ordinary name"
        )


@dataclass_transform(eq_default=False)
class Record(Slotted, metaclass=RecordClass):
    """Derive from this, and annotate the fields as for a dataclass."""

    _fields: hints.ClassVar[dict[str, Field]]

    def __init__(self, *values: hints.Any, **named: hints.Any) -> None:
        for field, value in zip(
            self._fields.values(), bind(type(self), values, named), strict=True
        ):
            field.__set__(self, field.factory() if value is UNSET and field.factory else value)
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    def __reduce__(self) -> tuple[object, ...]:
        """A copy is made without its constructor, and then given its fields, as a cycle needs."""
        fields = {name: getattr(self, name) for name in self._fields if hasattr(self, name)}
        return _unfilled, (type(self),), (None, fields)

    def __repr__(self) -> str:
        def show() -> str:
            names = [name for name, field in self._fields.items() if field.is_shown]
            pairs = (f"{name}={getattr(self, name, UNSET)!r}" for name in names)
            return f"{type(self).__name__}({', '.join(pairs)})"

        return show_once(self, show, "...")


def _unfilled(kind: type[Record]) -> Record:
    return object.__new__(kind)


def bind(kind: RecordClass, values: tuple[object, ...], named: dict[str, object]) -> list[object]:
    """A constructor's argument for each field, or else its default: UNSET if it has a factory."""
    fields, name = kind._fields, kind.__name__
    if len(values) > len(fields):
        raise TypeError(f"{name}() takes {len(fields)} arguments but {len(values)} were given")
    rest = list(fields.values())[len(values) :]
    if strays := named.keys() - {field.name for field in rest}:
        raise TypeError(f"{name}() got an unexpected or repeated argument '{min(strays)}'")
    for field in rest:
        if field.name not in named and field.default is UNSET and not field.factory:
            raise TypeError(f"{name}() is missing the argument '{field.name}'")
    return [*values, *(named.get(field.name, field.default) for field in rest)]


def record_classes(base: type = Record) -> list[RecordClass]:
    """A class and all that derive from it, the oldest first."""
    found = [base]
    for kind in found:
        found += kind.__subclasses__()
    records = {kind for kind in found if isinstance(kind, RecordClass)}
    return sorted(records, key=lambda kind: kind._serial)
