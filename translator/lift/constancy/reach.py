"""The user's functions that a run can reach, and where they can find each list, dict or set.

It follows objects and not files, so a notebook's cell or a script is like any module.
"""

from __future__ import annotations

import gc
import sys
from array import array
from collections.abc import Iterable, Mapping
from types import FunctionType, MappingProxyType, MemberDescriptorType, ModuleType
from typing import Any

from interp.code.program import Program
from interp.dialect import Dialect
from interp.machine.host import HostFunction
from interp.machine.state import Machine
from translator.lift.constancy.names import names_of

CHANGEABLE = (list, dict, set, bytearray, array)
CONTAINERS = (*CHANGEABLE, tuple, MappingProxyType)

_ATOMS = (int, float, str, bytes, type(None), range)
_DATA = ("interp.heap", "interp.code", "interp.assembly", "interp.machine.values", "translator.")
"""Instances from these modules are the guest's or the compiler's, and there may be millions."""
_FAR = 1 << 30
_THROUGH_A_LIBRARY = 3
"""Steps from an object of a library's to a callback. With no limit, a logger leads everywhere."""


class Reach:
    def __init__(self, vm: Machine[Any]) -> None:
        self.functions: dict[FunctionType, bool] = {}
        """Is each one called from a handler? Others are nearby, and a thread might run them."""
        self.handlers = {each.handler for each in vm.program.dialect.instructions.values()}
        if catcher := vm.program.dialect.catcher:
            self.handlers.add(catcher[1])
        self.class_of: dict[FunctionType, type] = {}
        self.holders: dict[int, list[tuple[object, str]]] = {}
        """For each container, what refers to it, and by which name if by any."""
        self.namespaces: dict[int, Mapping[str, object]] = {}
        self.modules: set[ModuleType] = set()
        """Those that some function has as an object."""
        self._packages = {_package(getattr(each, "__module__", "")) for each in self.handlers}
        self._is_users: dict[int, bool] = {}
        self._leads_on: dict[type, bool] = {}
        guests = vm.stack, vm.frames, vm.globals, vm.registers, vm.decoded
        self._seen: dict[int, tuple[object, int]] = {id(it): (it, _FAR) for it in guests}
        self._used = set[str]()
        self._unused: dict[str, list[tuple[object, object, int]]] = {}
        """By name, the attributes that no function has mentioned yet."""
        self._waiting: list[tuple[object, int]] = []
        self._nearby: list[Mapping[str, object]] = []
        self._is_running = True
        self.add(vm, vm.program, *self.handlers)

    def add(self, *roots: object) -> None:
        self._waiting += [(root, _FAR) for root in roots]
        self._is_running = True
        self._walk()
        self._is_running = False
        while self._nearby:
            values = list(self._nearby.pop().values())
            self._waiting += [(it, _FAR) for it in values if self._is_code(it)]
            self._walk()

    def include(self, namespace: Mapping[str, object]) -> None:
        """Take in the functions of a module, even if it is a library's."""
        if id(namespace) not in self.namespaces and not _is_hotchunks(namespace.get("__name__")):
            self._is_users[id(namespace)] = True
            self._note(namespace)
            self.add()

    def is_users(self, namespace: Mapping[str, object]) -> bool:
        """A library cannot name the user's variables, so its code is passed over."""
        if id(namespace) not in self._is_users:
            name, file = namespace.get("__name__"), str(namespace.get("__file__"))
            is_installed = "-packages" in file and _package(name) not in self._packages
            is_standard = _package(name) in sys.stdlib_module_names
            is_standard &= file == "None" or file.startswith(sys.base_prefix)
            is_library = name != "__main__" and (is_installed or is_standard or _is_hotchunks(name))
            self._is_users[id(namespace)] = not is_library
            self._seen[id(namespace)] = namespace, _FAR
        return self._is_users[id(namespace)]

    def is_users_class(self, kind: type) -> bool:
        module = sys.modules.get(getattr(kind, "__module__", ""))
        return not isinstance(module, ModuleType) or self.is_users(vars(module))

    def _is_code(self, value: object) -> bool:
        return isinstance(value, (FunctionType, type, property, classmethod)) or callable(value)

    def _note(self, namespace: Mapping[str, object]) -> None:
        if id(namespace) not in self.namespaces:
            self.namespaces[id(namespace)] = namespace
            self._nearby.append(namespace)

    def _walk(self) -> None:
        while self._waiting:
            value, steps = self._waiting.pop()
            if self._seen.get(id(value), (None, -1))[1] >= steps:
                continue
            self._seen[id(value)] = value, steps
            kind = type(value)
            if isinstance(value, FunctionType):
                self._function(value)
            elif issubclass(kind, type):
                self._class(value)
            elif issubclass(kind, ModuleType):
                self._module(value)
            elif steps and not (isinstance(value, dict) and "__builtins__" in value):
                self._instance(value, steps)

    def _function(self, function: FunctionType) -> None:
        code, namespace = function.__code__, function.__globals__
        is_from_dataclass = code.co_qualname.startswith("__create_fn__")
        is_users = self.is_users(namespace) and not is_from_dataclass
        steps = _FAR if is_users else _THROUGH_A_LIBRARY
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            for value in gc.get_referents(cell):
                self._hold(cell, name * is_users, value, steps)
        parameters = code.co_varnames[: code.co_argcount][::-1]
        defaults = dict(zip(parameters, (function.__defaults__ or ())[::-1], strict=False))
        for name, value in (defaults | (function.__kwdefaults__ or {})).items():
            self._hold(function, name * is_users, value, steps)
        if not is_users:
            return
        self.functions.setdefault(function, self._is_running)
        self._note(namespace)
        self._attributes(function, vars(function), _FAR)
        names = names_of(code)
        for name in names.used | names.quoted:
            if name in namespace:
                self._hold(namespace, name, namespace[name], _FAR)
            elif name in sys.modules:  # it may be imported inside the function
                self._waiting.append((sys.modules[name], _FAR))
            if name not in self._used:
                self._used.add(name)
                for owner, value, left in self._unused.pop(name, ()):
                    self._hold(owner, name, value, left)

    def _class(self, kind: Any) -> None:
        if not self.is_users_class(kind):
            return
        members = dict(vars(kind))
        for member in members.values():
            wraps = isinstance(member, (property, classmethod))
            for each in gc.get_referents(member) if wraps else [member]:
                if isinstance(each, FunctionType):
                    self.class_of[each] = kind
        self._waiting += [(base, _FAR) for base in kind.__bases__]
        self._attributes(kind, members, _FAR)
        self._nearby.append(members)

    def _module(self, module: Any) -> None:
        self.modules.add(module)
        if self.is_users(vars(module)):
            self._note(vars(module))
            self._attributes(vars(module), vars(module), _FAR)

    def _instance(self, value: object, steps: int) -> None:
        kind = type(value)
        is_users = self.is_users_class(kind)
        self._waiting.append((kind, _FAR))
        if kind is HostFunction or kind in CONTAINERS:
            self._contents(value, steps - 1)
        elif issubclass(kind, Machine):  # asking for its `__dict__` would slow the interpreter
            self._contents(value, _FAR)
        elif issubclass(kind, Program):
            self._attributes(value, _fields(value), 1)
        elif is_users and not issubclass(kind, CONTAINERS):
            self._attributes(value, _fields(value), steps)
        else:
            self._contents(value, (steps if is_users else min(steps, _THROUGH_A_LIBRARY)) - 1)

    def _attributes(self, owner: object, members: Mapping[str, object], steps: int) -> None:
        for name, value in list(members.items()):
            if name in self._used or (str(name).endswith("__") and self._is_code(value)):
                self._hold(owner, name, value, steps)
            elif self._may_lead_on(type(value)):
                self._unused.setdefault(name, []).append((owner, value, steps))

    def _contents(self, owner: object, steps: int) -> None:
        values: Iterable[object] = gc.get_referents(owner)
        if kinds := set(filter(self._may_lead_on, set(map(type, values)))):
            for value in values:
                if type(value) in kinds:
                    self._hold(owner, "", value, steps)

    def _hold(self, owner: object, name: str, value: object, steps: int) -> None:
        if self._may_lead_on(type(value)):
            if issubclass(type(value), CONTAINERS):
                self.holders.setdefault(id(value), []).append((owner, name))
            self._waiting.append((value, steps))

    def _may_lead_on(self, kind: type) -> bool:
        if kind not in self._leads_on:
            is_data = str(kind.__module__).startswith(_DATA) and not issubclass(kind, type)
            is_closed = kind in _ATOMS or kind is bool or issubclass(kind, Dialect)
            self._leads_on[kind] = issubclass(kind, Program) or not (is_data or is_closed)
        return self._leads_on[kind]


def _fields(instance: object) -> dict[str, object]:
    kind = type(instance)
    found = dict(object.__getattribute__(instance, "__dict__")) if kind.__dictoffset__ else {}
    for base in kind.__mro__:
        for name, slot in vars(base).items() if "__slots__" in vars(base) else ():
            if isinstance(slot, MemberDescriptorType) and hasattr(instance, name):
                found[name] = getattr(instance, name)
    return found


def _package(module: object) -> str:
    return str(module).partition(".")[0]


def _is_hotchunks(module: object) -> bool:
    """A built-in dialect is treated as a user's is."""
    is_inside = _package(module) in ("interp", "translator", "hotchunk")
    return is_inside and not str(module).startswith("interp.dialects.")
