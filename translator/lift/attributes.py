"""Attributes: those of values, of the machine, and of the Python objects that do not change."""

from __future__ import annotations

from types import FunctionType, MemberDescriptorType, MethodDescriptorType, ModuleType

from interp.code.program import Program
from interp.machine.cells import Cell
from interp.machine.storage import Memory, Register, Registers
from interp.machine.values import Function
from translator.ir.facts import FUNCTION, TYPE_OF
from translator.ir.graph import Value
from translator.ir.ops import FunctionAttribute
from translator.lift import calls
from translator.lift.assumptions import ABSENT, KEEP_IN_MACHINE
from translator.lift.builtins import containers, kinds
from translator.lift.declined import Declined
from translator.lift.kit import machine, storage
from translator.lift.path import fold
from translator.lift.symbols import (
    Bound,
    Flags,
    LocalList,
    Super,
    Symbolic,
    Table,
    TypeOf,
    describe,
    is_enum,
    is_plain,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from translator.lift.path import Outcomes, Path

_STORAGE_CONSTANTS = ("cell", "size", "count", "name", "code")


def get_attribute(path: Path, owner: object, name: str, /) -> Outcomes:
    owner = path.settle(owner)
    if isinstance(owner, Value):
        return _of_value(path, owner, name)
    if isinstance(owner, TypeOf):
        sides = kinds.each_type(path, owner.value)
        return [each for side, kind in sides for each in get_attribute(side, kind, name)]
    if isinstance(owner, Super):
        member = path.lifting.assumptions.member(type(owner.receiver), name, owner.after)
        return _bind(path, owner.receiver, name, member)
    if isinstance(owner, Flags) and name == "value":
        return [(path, owner.bits)]
    if isinstance(owner, Symbolic):
        kind = {LocalList: list, Table: dict}.get(type(owner))
        if kind is None or not isinstance(vars(kind).get(name), MethodDescriptorType):
            raise containers.unreadable(owner)
        return [(path, Bound(vars(kind)[name], owner))]
    if isinstance(owner, ModuleType):
        return [(path, _of_module(path, owner, name))]
    if isinstance(owner, type):
        return _of_class(path, owner, name)
    return _of_instance(path, owner, name)


def _of_value(path: Path, value: Value, name: str) -> Outcomes:
    outcomes: Outcomes = []
    having = [bit for kind, bit in TYPE_OF.items() if hasattr(kind, name)]
    for side, bit in path.split(value, *having):
        member = getattr(kinds.CLASS_OF[bit], name) if bit else None
        if not bit and not name.startswith("."):
            side.redo(getattr, value, name)
        elif bit == FUNCTION and name in Function.__slots__:
            outcomes.append((side, side.emit(FunctionAttribute(name, value))))
        elif isinstance(member, MethodDescriptorType):
            outcomes.append((side, Bound(member, value)))
        else:
            raise Declined(f"the attribute `{name}` cannot be compiled")
    return outcomes


def _of_module(path: Path, module: ModuleType, name: str) -> object:
    assumptions = path.lifting.assumptions
    file = vars(module).get("__file__") or ""
    file = file if file.endswith(".py") else ""
    value = assumptions.global_(vars(module), name, file)
    if value is ABSENT:
        raise _missing(module.__name__, name)
    if file and not callable(value):
        assumptions.check_not_assigned(None, name, by_instances=False)
    return value


def _of_class(path: Path, kind: type, name: str) -> Outcomes:
    if name in ("__name__", "__qualname__") or kind.__module__ == "builtins":
        return fold(path, getattr, kind, name)
    if is_enum(kind) and name in vars(kind)["_member_map_"]:
        return fold(path, getattr, kind, name)
    member = path.lifting.assumptions.member(kind, name)
    if isinstance(member, (staticmethod, classmethod)):
        function = member.__func__
        return [(path, Bound(function, kind) if isinstance(member, classmethod) else function)]
    if member is ABSENT:
        raise _missing(kind.__name__, name)
    if not isinstance(member, (FunctionType, property)):
        member = _constant(path, kind, name, member, by_instances=False)
    return [(path, member)]


def _of_instance(path: Path, owner: object, name: str) -> Outcomes:
    kind, assumptions = type(owner), path.lifting.assumptions
    if isinstance(assumptions.member(kind, "__getattribute__"), FunctionType):
        raise containers.unreadable(owner)
    member = assumptions.member(kind, name)
    if isinstance(owner, tuple) and type(member).__name__ == "_tuplegetter":
        return [(path, getattr(owner, name))]
    if is_enum(kind) and name in ("name", "value") and type(member).__module__ == "enum":
        return [(path, getattr(owner, name))]
    is_stored = isinstance(member, MemberDescriptorType) and hasattr(owner, name)
    if kind.__dictoffset__ and not hasattr(member, "__set__"):
        has = assumptions.read(owner, f"has {name}", lambda: _has_its_own(owner, name, member))
        is_stored = has is True
    if not is_stored:
        return _bind(path, owner, name, member)
    if owner is path.lifting.vm:
        return [(path, machine.get_attribute(path, name))]
    if not _is_frozen(owner, name):
        reason = f"`{name}` is an attribute of {describe(owner)}, which can change"
        raise Declined(reason, KEEP_IN_MACHINE)
    return [(path, assumptions.attribute(owner, name))]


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
    parameters = getattr(type(owner), "__dataclass_params__", None)
    is_record = parameters is not None and parameters.frozen
    return (
        is_record or isinstance(owner, (Cell, Program)) or is_enum(type(owner)) or is_plain(owner)
    )


def _bind(path: Path, owner: object, name: str, member: object) -> Outcomes:
    """What a member of its class gives when it is read through an instance."""
    if isinstance(member, FunctionType):
        return [(path, Bound(member, owner))]
    if type(member) is property:
        return calls.call(path, member.fget, owner)
    if isinstance(member, staticmethod):
        return [(path, member.__func__)]
    if isinstance(member, classmethod):
        return [(path, Bound(member.__func__, type(owner)))]
    if type(member) is Register and owner is path.lifting.vm:
        return [(path, storage.read_register(path, member, 0))]
    if isinstance(member, MethodDescriptorType):
        return [(path, Bound(member, owner))]
    if is_plain(owner) and type(owner).__module__ == "builtins":
        return fold(path, getattr, owner, name)
    if member is ABSENT:
        raise _missing(type(owner).__name__, name)
    if not (owner is path.lifting.vm or _is_frozen(owner, name) or isinstance(owner, tuple)):
        raise containers.unreadable(owner)
    return [(path, _constant(path, type(owner), name, member, by_instances=True))]


def _constant(path: Path, kind: type, name: str, member: object, by_instances: bool) -> object:
    if hasattr(type(member), "__get__"):
        raise Declined(
            f"`{name}` is {describe(member)}, which cannot be compiled", "use a property"
        )
    if not kind.__module__.startswith(("interp.machine.cells", "interp.machine.faults")):
        path.lifting.assumptions.check_not_assigned(kind, name, by_instances)
    return path.lifting.assumptions.class_constant(kind, name, member)


def _missing(owner: str, name: str) -> Declined:
    return Declined(f"{owner} has no attribute `{name}` now", KEEP_IN_MACHINE)


def set_attribute(path: Path, owner: object, name: str, value: object) -> Outcomes:
    assumptions = path.lifting.assumptions
    if owner is path.lifting.vm and not isinstance(
        assumptions.member(type(owner), "__setattr__"), FunctionType
    ):
        member = assumptions.member(type(owner), name)
        if type(member) is Register:
            return storage.write_register(path, member, 0, value)
        if type(member) is property and member.fset:
            return calls.call(path, member.fset, owner, value)
        if name == "pc":
            return machine.jump(path, owner, value)
    remedy = (
        "use vm.set_field for an Object's fields" if isinstance(owner, Value) else KEEP_IN_MACHINE
    )
    raise Declined(f"assigning to `{name}` changes Python's state", remedy)
