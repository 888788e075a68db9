"""Runs one program after another on the same machine, so that its templates and stencils last.

They are bound to a machine's own objects, and making them takes most of a small program's time.
"""

from __future__ import annotations

from typing import Any

from interp import Limits, Machine, Program
from interp.machine.console import Console
from interp.snapshots.saver import kit_attributes
from interp.snapshots.values import is_plain_data
from translator.runner import Runner

LIFETIME = 1000
"""Programs. Each leaves a little code and data behind."""
MOST_KEPT = 64

_REFILLED = {"globals", "registers", "memories", "decoded", "code_memory", "console"}
_kept: dict[object, Successor] = {}


class Successor(Runner):
    """It takes over the machine of the last one like it, which must not be used again."""

    def __init__(self, program: Program, *, engine: str, limits: Limits, **options: Any) -> None:
        # A handler that reads the limit on depth has to be lifted again whenever that changes.
        key = program.dialect, engine == "cpython", limits.depth is None
        self._earlier = _kept.pop(key, None)
        super().__init__(program, engine=engine, limits=limits, **options)
        earlier, self._earlier = self._earlier, None
        self._age, self._room = 0, (self.machine.max_depth, self.machine.limits.memory)
        """The limits that native memory is laid out for."""
        if earlier and earlier.machine is self.machine and self._tiering and earlier._tiering:
            self._tiering.succeed(earlier._tiering)
            self._age, self._room = earlier._age + 1, earlier._room
        if self._age < LIFETIME:
            _kept[key] = self
        if len(_kept) > MOST_KEPT:
            del _kept[next(iter(_kept))]

    def _machine_for(
        self, program: Program, limits: Limits | None, console: Console
    ) -> Machine[Any]:
        new, earlier = super()._machine_for(program, limits, console), self._earlier
        if not (earlier and earlier._has_room_for(new) and _is_alike(earlier.machine, new)):
            return new
        _refill(earlier.machine, new)
        return earlier.machine

    def _has_room_for(self, vm: Machine[Any]) -> bool:
        depth, memory = self._room
        is_laid_out = self._tiering is not None and self._tiering.has_compiled
        return is_laid_out and vm.max_depth <= depth and vm.limits.memory == memory


def forget_machines() -> None:
    """After a run that went wrong, which may have left one in any state."""
    _kept.clear()


def _is_alike(old: Machine[Any], new: Machine[Any]) -> bool:
    """A device could not be moved from one to the other, and nor could a view of memory."""
    own = vars(new).keys() - kit_attributes(new) if type(new) is not Machine else set()
    return all(is_plain_data(getattr(new, name)) for name in own) and all(
        (memory.read_only, memory.shadow, old.memories[name].shadow)
        == (old.memories[name].read_only, None, None)
        for name, memory in new.memories.items()
    )


def _refill(old: Machine[Any], new: Machine[Any]) -> None:
    """Give the old machine the state of the new, in all the objects that code may be bound to."""
    old.forget_code()
    for name, memory in new.memories.items():
        old.memories[name].put_pages(memory.pages())
    for name, values in new.registers.items():
        old.registers[name][:] = values
    old.globals.clear()
    old.globals.update(new.globals)
    control = Machine.control(old)
    vars(control).update(vars(Machine.control(new)) | {"classes": control.classes})
    vars(old.console).update(vars(new.console))
    bound = {*_REFILLED, *old.declarations()}
    kept = {name: it for name, it in vars(old).items() if name in bound or it is control}
    vars(old).clear()
    vars(old).update(vars(new) | kept)
