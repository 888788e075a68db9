"""Makes the machine true for a host function, at no cost to one that does not look at it.

Before compiled code calls a host function it stores all that it holds, but not where Python's
objects have it. Copying it there and back would cost several times as much as the call. So those
objects are veiled: each is given a subclass of its class, in which the attributes that are out of
date are properties. The first use of one lifts the veil, and the back end brings them up to date.
Registers, which most host functions want, are read and written in their homes instead.
"""

from __future__ import annotations

from _thread import allocate_lock
from collections.abc import Callable, Mapping
from typing import Any
from weakref import ref

from interp.machine.banks import Bank
from interp.machine.edits import as_address
from interp.machine.state import Machine
from interp.machine.storage import Register, Registers
from translator.ir.variables import BASE, DIVERSION

_CONTROL = ("pc", "base", "stack", "frames", "steps")
_PLAIN = (Register, Bank)
"""Compiled code follows a switch of banks itself. Another class may do more at each store."""
_OF_A_VIEW = ("_native", "_top")


class Veil:
    """A back end sets `caller` for the time of a host call, and then sees whether it `is_drawn`.

    If it is not, it takes the state back.
    `homes` has those banks of registers that Python can use as they are. It is None if compiled
    code works on Python's own registers and globals.
    """

    def __init__(self, vm: Machine[Any], homes: Mapping[str, Any] | None = None) -> None:
        self.is_drawn = False
        self.caller: Any = None
        self._lock = allocate_lock()
        """A host function may have another thread look."""
        self._notes: list[tuple[int, int] | BaseException] = []
        """What `reveal` gave or raised, for each host call that has looked and not yet returned."""
        self._vm = vm
        self._homes = homes
        self._classes: list[tuple[object, type, type]] = []
        """Each object, with its own class and its veiled one."""
        self._views: tuple[object, object] = None, None
        self._reveal: Callable[[Any], tuple[int, int]] | None = None

    def draw(self, reveal: Callable[[Any], tuple[int, int]]) -> None:
        """`reveal` is given the `caller`, and gives what taking the state back will need."""
        stack, frames = self._views
        if self._vm.stack is not stack or self._vm.frames is not frames:
            self._weave()
        self.is_drawn, self._reveal = True, reveal
        for target, _, veiled in self._classes:
            _set(target, "__class__", veiled)

    def remove(self) -> None:
        """Without bringing anything up to date."""
        for target, own, _ in self._classes:
            _set(target, "__class__", own)
        self.is_drawn, self._reveal = False, None

    def lift(self) -> None:
        with self._lock:
            if (caller := self.caller) is not None and (reveal := self._reveal):
                self.is_drawn, self.caller = False, None
                try:
                    self.remove()
                    self._notes.append(reveal(caller))
                except BaseException as error:
                    self._notes += [error]  # with no call, since it may be a RecursionError
                    raise

    def end_call(self) -> tuple[int, int]:
        """For a call that has lifted the veil. If that failed, the run cannot go on."""
        with self._lock:
            note = self._notes.pop()
        if isinstance(note, BaseException):
            raise note
        return note

    def abandon_call(self) -> None:
        """The host function has raised, so the machine stays Python's."""
        self.lift()
        del self._notes[-1:]

    def _weave(self) -> None:
        vm, homes = self._vm, self._homes
        self._views, self._classes = (vm.stack, vm.frames), []
        members = self._lifting(*_CONTROL, *("registers", "globals") * (homes is not None))
        for name, storage in vm.declarations().items() if homes is not None else ():
            home = homes and homes.get(name)
            if isinstance(storage, Registers):
                values = _constant(home) if home else _lifting(ref(self), "values")
                self._cover(getattr(vm, name), {"values": values})
            elif isinstance(storage, Register) and type(storage) in _PLAIN and home:
                members[name] = _at_home(home, storage.cell.fit)
        self._cover(vm, members)
        for view in self._views:
            if type(view) is not list:
                self._cover(view, self._lifting(*_OF_A_VIEW))

    def _cover(self, target: object, members: dict[str, object]) -> None:
        own: Any = type(target)
        members |= {"__slots__": (), "__module__": own.__module__}
        self._classes.append((target, own, type(own)(own.__name__, (own,), members)))

    def _lifting(self, *names: str) -> dict[str, object]:
        return {name: _lifting(ref(self), name) for name in names}


_set = object.__setattr__


def _constant(home: object) -> property:
    return property(lambda bank: home)


def _at_home(home: Any, fit: Callable[[Any], object]) -> property:
    return property(lambda vm: home[0], lambda vm, value: home.__setitem__(0, fit(value)))


def _lifting(veil: ref[Veil], name: str) -> property:
    def attributes(target: object) -> dict[str, Any]:
        if (found := veil()) is not None:
            found.lift()
        return vars(target)

    return property(
        lambda target: attributes(target)[name],
        lambda target, value: attributes(target).__setitem__(name, value),
    )


def diversion(vm: Machine[Any], next: int) -> int:
    """How far a host function has moved `vm.pc`. Compiled code has its instruction to finish."""
    if not 0 <= vm.base <= BASE.fact.high:
        raise ValueError(f"a host function set `base` to {vm.base}, which is no stack position")
    vm.pc = as_address(vm.pc)
    if abs(vm.pc - next) > DIVERSION.fact.high:
        raise ValueError(f"a host function set `pc` to {vm.pc}, which is too far from {next}")
    return vm.pc - next
