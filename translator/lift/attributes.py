"""Attributes: those of values, of the machine, and of the Python objects that do not change."""

from __future__ import annotations

from functools import partial
from types import FunctionType, MemberDescriptorType, MethodDescriptorType, ModuleType

from interp.code.program import Program
from interp.heap.dicts import Dict
from interp.heap.records import Field, Record, record_classes
from interp.heap.sequences import List
from interp.machine.banks import Bank
from interp.machine.cells import Cell
from interp.machine.storage import Memory, Register, Registers, Storage
from interp.machine.values import Function, Object
from translator.ir.facts import ANY_TEXT, OBJECT, TEXT, TYPE_OF
from translator.ir.graph import Value
from translator.ir.ops import FunctionAttribute
from translator.lift import caches, objects
from translator.lift.assumptions import ABSENT
from translator.lift.builtins import kinds, models
from translator.lift.declined import KEEP_IN_MACHINE, Declined
from translator.lift.kit import machine, records, storage
from translator.lift.path import Outcomes, Path, fold
from translator.lift.symbols import (
    Bound,
    Caught,
    Flags,
    Grown,
    Instance,
    LocalList,
    Modelled,
    Pending,
    Super,
    Symbolic,
    Table,
    TypeOf,
    describe,
    is_enum,
    is_plain,
    special_method,
    unreadable,
)

_STORAGE_CONSTANTS = (
    "cell",
    "size",
    "count",
    "name",
    "code",
    "cell_name",
    "holds_bytes",
    "read_only",
)
_OF_ANY_OBJECT = (object.__init__, object.__setattr__)


def get_attribute(path: Path, owner: object, name: str, /) -> Outcomes:
    owner = path.settle(owner)
    if isinstance(owner, Value):
        return _of_value(path, owner, name)
    if isinstance(owner, TypeOf):
        return _of_type(path, owner.value, name)
    if isinstance(owner, Super) and isinstance(owner.receiver, Value):
        return _of_value(path, owner.receiver, name, owner.after)
    if isinstance(owner, Super):
        member = path.lifting.assumptions.member(kinds.class_of(owner.receiver), name, owner.after)
        return _bind(path, owner.receiver, name, member)
    if isinstance(owner, Instance):
        return _of_made(path, owner, name)
    if isinstance(owner, Modelled):
        return _of_modelled(path, owner, name)
    if isinstance(owner, Grown) and hasattr(owner.kind, name) and name[0] != "_":
        return [(path, Bound(getattr(List if owner.kind is list else Dict, name), owner))]
    if isinstance(owner, Bound) and isinstance(owner.receiver, Value) and name[0] != "_":
        return path.redo_raising(AttributeError, getattr, owner, name)
    if isinstance(owner, Pending) and name == "args" and _keeps_its_arguments(owner):
        return [(path, owner.args)]
    if isinstance(owner, (Pending, Caught)) and name == "address":
        return storage.address_of_fault(path, owner)
    if isinstance(owner, Flags) and name == "value":
        return [(path, owner.bits)]
    if isinstance(owner, Symbolic):
        kind = {LocalList: list, Table: dict}.get(type(owner))
        if kind is None or not isinstance(vars(kind).get(name), MethodDescriptorType):
            raise unreadable(owner)
        return [(path, Bound(vars(kind)[name], owner))]
    if isinstance(owner, ModuleType):
        return [(path, _of_module(path, owner, name))]
    if isinstance(owner, type):
        return _of_class(path, owner, name)
    return _of_instance(path, owner, name)


def _keeps_its_arguments(exception: Pending) -> bool:
    bases = getattr(exception.make, "__mro__", None)
    is_own = bases and any(isinstance(vars(it).get("__init__"), FunctionType) for it in bases)
    return bool(bases) and not is_own and OSError not in (bases or ()) and not exception.keywords


def _of_type(path: Path, value: Value, name: str) -> Outcomes:
    classes = path.lifting.lifter.classes
    if name in ("__name__", "__qualname__"):  # too many classes have one for a path each
        kinds_of_value = [kind for kind, bit in TYPE_OF.items() if bit <= TEXT or kind is Object]
    else:
        kinds_of_value = [kind for kind in (*TYPE_OF, *record_classes()) if hasattr(kind, name)]
    outcomes: Outcomes = []
    for side, bit in path.split(value, *map(classes.bit, kinds_of_value)):
        if bit:
            outcomes += get_attribute(side, classes.kind(bit), name)
        elif hasattr(type, name):
            outcomes.append((side, side.call_python(getattr, ANY_TEXT, TypeOf(value), name)))
        else:
            side.redo(_lacks, TypeOf(value), name)
    return outcomes


def _lacks(owner: object, name: str) -> None:
    getattr(owner, name)
    kind = owner if isinstance(owner, type) else type(owner)
    raise RuntimeError(f"{kind.__name__} gained `{name}` after the code that reads it was compiled")


def _of_value(path: Path, value: Value, name: str, after: type | None = None) -> Outcomes:
    outcomes: Outcomes = []
    having = records.having(path, value, name, after)
    having |= {bit: kind for kind, bit in TYPE_OF.items() if hasattr(kind, name) and not after}
    for side, types in path.split(value, *having):
        if types:
            outcomes += _of_kind(side, value, having[types], name, after)
        elif after or name.startswith("."):
            raise Declined(f"the attribute `{name}` cannot be compiled")
        else:
            side.redo_raising(AttributeError, _lacks, value, name)
    return outcomes


def _of_kind(path: Path, value: Value, kind: type, name: str, after: type | None) -> Outcomes:
    if kind is Function and name in Function.__slots__:
        return [(path, path.emit(FunctionAttribute(name, value)))]
    is_record = issubclass(kind, Record)
    member = (
        path.lifting.assumptions.member(kind, name, after) if is_record else getattr(kind, name)
    )
    if isinstance(member, (FunctionType, MethodDescriptorType)):
        return [(path, Bound(member, value))]
    if kind in (bool, int, float) and name in models.PARTS_OF_A_NUMBER:
        return path.call(models.PARTS_OF_A_NUMBER[name], value)
    if not is_record:
        raise Declined(
            f"the attribute `{name}` cannot be compiled", "check the value's class first"
        )
    if isinstance(member, Field):
        return records.get_field(path, value, kind, name)
    if type(member) is property:
        return path.call(member.fget, value)
    return _of_class(path, kind, name)


def _of_module(path: Path, module: ModuleType, name: str) -> object:
    value = path.lifting.assumptions.global_(vars(module), name)
    if value is ABSENT:
        raise _missing(module.__name__, name)
    return value


def _of_class(path: Path, kind: type, name: str) -> Outcomes:
    if name in ("__name__", "__qualname__") or kind.__module__ in ("builtins", "itertools"):
        return fold(path, getattr, kind, name)
    if is_enum(kind) and name in vars(kind)["_member_map_"]:
        return fold(path, getattr, kind, name)
    member = path.lifting.assumptions.member(kind, name)
    path.lifting.assumptions.check_not_assigned(kind, name, member)
    if isinstance(member, (staticmethod, classmethod)):
        function = member.__func__
        return [(path, Bound(function, kind) if isinstance(member, classmethod) else function)]
    if member is ABSENT:
        raise _missing(kind.__name__, name)
    if caches.is_cached(member):
        return [(path, member)]
    if special_method(member, "__get__") and not isinstance(member, Storage):
        return objects.call_special(path, member, "__get__", None, kind)
    if not isinstance(member, (FunctionType, property)):
        member = _constant(path, name, member)
    return [(path, member)]


def _of_instance(path: Path, owner: object, name: str) -> Outcomes:
    kind, assumptions = type(owner), path.lifting.assumptions
    if isinstance(assumptions.member(kind, "__getattribute__"), FunctionType):
        raise unreadable(owner)
    member = assumptions.member(kind, name)
    if isinstance(owner, tuple) and type(member).__name__ == "_tuplegetter":
        return [(path, getattr(owner, name))]
    if is_enum(kind) and name in ("name", "value") and type(member).__module__ == "enum":
        return [(path, getattr(owner, name))]
    if caches.is_cached_property(member) and (owner is path.lifting.vm or _is_frozen(owner, name)):
        return caches.read_property(path, member, owner)
    is_stored = isinstance(member, MemberDescriptorType) and hasattr(owner, name)
    if kind.__dictoffset__ and not hasattr(member, "__set__"):
        has = assumptions.read(
            owner,
            f"has {name}",
            lambda: _has_its_own(owner, name, member),
            lambda: [partial(vars(owner).__contains__, name)],
        )
        is_stored = has is True
    if not is_stored:
        return _bind(path, owner, name, member)
    if owner is path.lifting.vm:
        return [(path, machine.get_attribute(path, name))]
    if not _is_frozen(owner, name):
        reason = f"`{name}` is an attribute of {describe(owner)}, which can change"
        raise Declined(reason, KEEP_IN_MACHINE)
    value = assumptions.attribute(owner, name)
    if not isinstance(owner, (Memory, Registers, Cell)):
        assumptions.check_not_assigned(owner, name, value)
    is_record = hasattr(kind, "__dataclass_params__")
    return [(path, assumptions.tables.stand_in(value, name) if is_record else value)]


def _of_made(path: Path, owner: Instance, name: str) -> Outcomes:
    member = path.lifting.assumptions.member(owner.kind, name)
    if hasattr(type(member), "__set__") and not isinstance(member, MemberDescriptorType):
        return _bind(path, owner, name, member)
    if not owner.is_assigned.setdefault(name, False):
        return _bind(path, owner, name, member)
    if (owner, name) not in path.state:
        raise _unsettled(name)
    return [(path, path.state[owner, name])]


def _unsettled(name: str) -> Declined:
    reason = f"`{name}` may have no value here, or a loop changes what kind of thing it is"
    return Declined(reason, "give it a value of one kind in `__init__`")


def _of_modelled(path: Path, owner: Modelled, name: str) -> Outcomes:
    member = getattr(owner.methods, name, None)
    if type(member) is property:
        return path.call(member.fget, owner)
    if not isinstance(method := vars(owner.kind).get(name), MethodDescriptorType):
        raise unreadable(owner)
    return [(path, Bound(method, owner))]


def _has_its_own(owner: object, name: str, member: object) -> bool:
    """Asking for a machine's `__dict__` makes the interpreter a sixth slower on 3.11."""
    if hasattr(member, "__get__") and not isinstance(member, FunctionType):
        return name in vars(owner)
    try:
        found = object.__getattribute__(owner, name)
    except AttributeError:
        return False
    if isinstance(member, FunctionType):
        return getattr(found, "__func__", None) is not member or found.__self__ is not owner
    return found is not member


def _is_frozen(owner: object, name: str) -> bool:
    if isinstance(owner, (Memory, Registers)):
        return name in _STORAGE_CONSTANTS
    if isinstance(owner, FunctionType):
        return False
    if special_method(owner, "__get__"):  # a descriptor's settings, such as a flag's bit
        return True
    parameters = getattr(type(owner), "__dataclass_params__", None)
    is_record = parameters is not None and parameters.frozen
    return (
        is_record or isinstance(owner, (Cell, Program)) or is_enum(type(owner)) or is_plain(owner)
    )


def _bind(path: Path, owner: object, name: str, member: object) -> Outcomes:
    """What a member of its class gives when it is read through an instance."""
    if owner is path.lifting.vm and not hasattr(type(member), "__set__"):
        path.lifting.assumptions.check_not_assigned(owner, name, member)
    if isinstance(member, FunctionType) or caches.is_cached(member):
        return [(path, Bound(member, owner))]
    if type(member) is property:
        return path.call(member.fget, owner)
    if type(member).__module__ == "functools" and type(member).__name__ == "partialmethod":
        function, args, keywords = (vars(member)[it] for it in ("func", "args", "keywords"))
        if isinstance(function, FunctionType):
            return [(path, partial(function, owner, *args, **keywords))]
    if isinstance(member, staticmethod):
        return [(path, member.__func__)]
    if isinstance(member, classmethod):
        return [(path, Bound(member.__func__, kinds.class_of(owner)))]
    if special_method(member, "__get__") and not isinstance(member, Storage):
        return objects.call_special(path, member, "__get__", owner, kinds.class_of(owner))
    if type(member) in (Register, Bank) and owner is path.lifting.vm:
        return [(path, storage.read_register(path, member, 0))]
    if isinstance(member, MethodDescriptorType) or any(member is it for it in _OF_ANY_OBJECT):
        return [(path, Bound(member, owner))]
    module = type(owner).__module__
    if module == "_struct" or (module == "builtins" and is_plain(owner)):
        return fold(path, getattr, owner, name)
    if member is ABSENT and special_method(owner, "__getattr__"):
        path.lifting.assumptions.check_not_assigned(owner, name, None)
        return objects.call_special(path, owner, "__getattr__", name)
    if member is ABSENT:
        raise _missing(kinds.class_of(owner).__name__, name)
    if isinstance(owner, Instance):
        return _of_class(path, owner.kind, name)
    if not (owner is path.lifting.vm or _is_frozen(owner, name) or isinstance(owner, tuple)):
        raise unreadable(owner)
    if not isinstance(owner, Cell):
        path.lifting.assumptions.check_not_assigned(owner, name, member)
    return [(path, _constant(path, name, member))]


def _constant(path: Path, name: str, member: object) -> object:
    if hasattr(type(member), "__get__"):
        raise Declined(
            f"`{name}` is {describe(member)}, which cannot be compiled", "use a property"
        )
    return path.lifting.assumptions.tables.stand_in(member, name)


def _missing(owner: str, name: str) -> Declined:
    return Declined(f"{owner} has no attribute `{name}` now", KEEP_IN_MACHINE)


def _cannot_set(owner: object, name: str) -> None:
    if isinstance(owner, Object):
        raise TypeError(f"an Object has no attribute `{name}`: use vm.set_field")
    setattr(owner, name, None)
    _lacks(owner, name)


def _set_of_record(
    path: Path, record: Value, having: dict[int, type], name: str, value: object
) -> Outcomes:
    outcomes: Outcomes = []
    for side, types in path.split(record, *having):
        member = path.lifting.assumptions.member(having[types], name) if types else None
        if isinstance(member, Field):
            outcomes += records.set_field(side, record, having[types], name, value)
        elif type(member) is property and member.fset:
            outcomes += side.call(member.fset, record, value)
        else:
            side.redo(_cannot_set, record, name)
    return outcomes


def set_attribute(path: Path, owner: object, name: str, value: object) -> Outcomes:
    if isinstance(owner, Value) and (having := records.having(path, owner, name)):
        return _set_of_record(path, owner, having, name, value)
    if isinstance(owner, Value) and not path.fact(owner).types & OBJECT:
        return path.redo(_cannot_set, owner, name)
    is_settable = owner is path.lifting.vm or isinstance(owner, Instance)
    if is_settable and special_method(owner, "__setattr__"):
        return objects.call_special(path, owner, "__setattr__", name, value)
    return set_directly(path, owner, name, value)


def set_directly(path: Path, owner: object, name: object, value: object, /) -> Outcomes:
    """`object.__setattr__`."""
    if type(name) is str and (owner is path.lifting.vm or isinstance(owner, Instance)):
        member = path.lifting.assumptions.member(kinds.class_of(owner), name)
        if type(member) in (Register, Bank) and owner is path.lifting.vm:
            return storage.write_register(path, member, 0, value)
        if type(member) is property and member.fset:
            return path.call(member.fset, owner, value)
        if special_method(member, "__set__") and not isinstance(member, Storage):
            return objects.call_special(path, member, "__set__", owner, value)
        if not isinstance(owner, Instance):
            if name == "pc":
                return machine.jump(path, owner, value)
        elif isinstance(member, MemberDescriptorType) or (
            owner.kind.__dictoffset__ and not hasattr(type(member), "__set__")
        ):
            if not owner.is_assigned.setdefault(name, True):
                raise _unsettled(name)
            path.state[owner, name] = value
            return [(path, None)]
    remedy = (
        "use vm.set_field for an Object's fields" if isinstance(owner, Value) else KEEP_IN_MACHINE
    )
    raise Declined(f"assigning to `{name}` changes Python's state", remedy)
