"""From a machine to a snapshot, and back."""

from __future__ import annotations

import json
import struct
import sys
from typing import Any

from interp.code.program import Program
from interp.machine.pages import PAGE
from interp.machine.state import Machine
from interp.machine.storage import Memory
from interp.snapshots.externals import Externals
from interp.snapshots.snapshot import Snapshot, SnapshotError, damaged
from interp.snapshots.values import ValueReader, ValueWriter, is_plain_data

_SIGNS_OF_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError),
    *(OverflowError, RecursionError, struct.error),
)
_COUNTS = ("pc", "base", "steps", "steps_before")


def kit_attributes(vm: Machine[Any]) -> set[str]:
    """The names of those that every machine has, and of this one's registers and memories."""
    plain: Machine[Any] = Machine(Program(vm.program.dialect), console=vm.console)
    return {*vars(plain), *vm.declarations()}


class Saver:
    """For one machine, between its instructions."""

    def __init__(self, vm: Machine[Any]) -> None:
        self._vm = vm
        self._externals = Externals(vm)
        self._cells = {name: vars(it)["cell"] for name, it in vm.declarations().items()}
        self._not_its_own = kit_attributes(vm)
        self._layout = {"the stack": repr(vm.program.dialect.cell), "the byte order": sys.byteorder}
        for name, values in vm.registers.items():
            self._layout[f"register {name}"] = f"{len(values)} of {self._cells[name]!r}"
        for name, memory in vm.memories.items():
            fixed = "".join(f", read-only from {start} to {end}" for start, end in memory.read_only)
            self._layout[f"memory {name}"] = f"{memory.size} of {memory.cell!r}{fixed}"

    def save(self, status: int | None, has_arrived: bool) -> Snapshot:
        """`has_arrived` says whether a breakpoint at `vm.pc` has had its stop."""
        vm, writer = self._vm, ValueWriter(self._externals)
        pages = {name: memory.pages() for name, memory in vm.memories.items()}
        description = {
            "dialect": vm.program.dialect.name,
            "layout": self._layout,
            "program": self._externals.digest,
            **{name: getattr(vm, name) for name in _COUNTS},
            "status": status,
            "arrived": has_arrived,
            "frames": list(vm.frames),
            "stack": writer.values(vm.stack),
            "registers": {name: writer.values(values) for name, values in vm.registers.items()},
            "globals": {name: writer.value(vm.globals[name]) for name in sorted(vm.globals)},
            "attributes": {name: writer.value(it) for name, it in sorted(self._own().items())},
            "pages": {name: list(found) for name, found in pages.items()},
            "heap": writer.heap(),
        }
        text = json.dumps(description, ensure_ascii=False, separators=(",", ":"))
        contents = [page for found in pages.values() for page in found.values()]
        data = text.encode("utf-8", "surrogatepass")
        return Snapshot(data, contents, writer.opaques, writer.originals)

    def _own(self) -> dict[str, object]:
        """The data that a dialect's machine keeps in attributes. Its devices are left alone."""
        if type(self._vm) is Machine:
            return {}
        names = vars(self._vm).keys() - self._not_its_own
        return {name: it for name in names if is_plain_data(it := getattr(self._vm, name))}

    def restore(self, saved: Snapshot) -> tuple[int | None, bool]:
        """Gives what `save` was given. Raises SnapshotError, having changed nothing."""
        if not isinstance(saved, Snapshot):
            remedy = ": use Snapshot.from_bytes" if isinstance(saved, (bytes, bytearray)) else ""
            raise SnapshotError(f"expected a Snapshot, not a {type(saved).__name__}{remedy}")
        try:
            state = self._read(saved)
        except SnapshotError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise damaged(f"{type(error).__name__}: {error}") from error
        vm = self._vm
        for name in _COUNTS:
            setattr(vm, name, state[name])
        vm.stack[:], vm.frames[:] = state["stack"], state["frames"]
        vm.globals.clear()
        vm.globals.update(state["globals"])
        for name, values in state["registers"].items():
            vm.registers[name][:] = values
        for name, pages in state["pages"].items():
            vm.memories[name].put_pages(pages)
        for name in self._own().keys() - state["attributes"].keys():
            delattr(vm, name)
        for name, value in state["attributes"].items():
            _put_attribute(vm, name, value)
        return state["status"], state["arrived"]

    def _read(self, saved: Snapshot) -> dict[str, Any]:
        """The description, with all that it holds made and checked."""
        vm, cell = self._vm, self._vm.program.dialect.cell
        state: dict[str, Any] = json.loads(saved.description.decode("utf-8", "surrogatepass"))
        self._check_origin(state)
        reader = ValueReader(state["heap"], cell, self._externals, saved.opaques, saved.originals)
        state["stack"] = [*map(cell.fit, reader.values(state["stack"]))]
        state["frames"] = [(address, base) for address, base in state["frames"]]
        state["globals"] = {key: cell.fit(reader.value(it)) for key, it in state["globals"].items()}
        state["attributes"] = {key: reader.value(it) for key, it in state["attributes"].items()}
        state["registers"] = {
            name: [*map(self._cells[name].fit, reader.values(state["registers"][name]))]
            for name in vm.registers
        }
        contents = list(reversed(saved.pages))
        state["pages"] = {
            name: {offset: contents.pop() for offset in offsets}
            for name, offsets in state["pages"].items()
        }
        numbers = [*map(state.__getitem__, _COUNTS), state["status"] or 0]
        is_sound = (
            all(type(it) is int for row in (numbers, *state["frames"]) for it in row)
            and type(state["arrived"]) is bool
            and all(len(state["registers"][name]) == len(it) for name, it in vm.registers.items())
            and not contents
            and state["pages"].keys() == vm.memories.keys()
            and all(_pages_fit(it, state["pages"][name]) for name, it in vm.memories.items())
            and self._not_its_own.isdisjoint(state["attributes"])
            and not any(name.startswith("__") for name in state["attributes"])
        )
        if not is_sound:
            raise damaged("it describes no state of this machine")
        if len(state["frames"]) > vm.max_depth:
            depth = len(state["frames"])
            raise SnapshotError(f"the snapshot has {depth} calls, and the limit is {vm.max_depth}")
        if vm.stack_size is not None and (size := len(state["stack"])) > vm.stack_size:
            raise SnapshotError(
                f"the snapshot has {size} values, and the stack holds {vm.stack_size}"
            )
        return state

    def _check_origin(self, state: dict[str, Any]) -> None:
        program = self._vm.program
        if state["dialect"] != (name := program.dialect.name):
            raise SnapshotError(
                f"the snapshot is of the dialect {state['dialect']!r}, not {name!r}"
            )
        for part in {**state["layout"], **self._layout}:
            theirs, ours = (it.get(part, "absent") for it in (state["layout"], self._layout))
            if theirs != ours:
                raise SnapshotError(
                    f"the snapshot is of another machine: {part} is {theirs} there, and {ours} here"
                )
        if state["program"] != self._externals.digest:
            raise SnapshotError(f"the snapshot is of another program than {program.name}")


def carry_over(earlier: Machine[Any], vm: Machine[Any]) -> None:
    """Give a new machine a copy of the data of one that has other code, and share its devices.

    It keeps its own place in its program, and any globals that only it has.
    """
    giver, taker = Saver(earlier), Saver(vm)
    giver._externals.functions = {}  # so that each is passed on as it is
    giver._externals.digest = taker._externals.digest = ""
    giver._layout = taker._layout
    place = {name: getattr(vm, name) for name in _COUNTS}
    frames, values = list(vm.frames), dict(vm.globals)
    taker.restore(giver.save(None, False))
    vars(vm).update(place)
    vm.frames[:] = frames
    values |= {name: vm.globals[name] for name in earlier.globals}
    vm.globals.clear()
    vm.globals.update(values)
    for name in vars(earlier).keys() - giver._not_its_own - giver._own().keys():
        setattr(vm, name, getattr(earlier, name))


def _put_attribute(vm: Machine[Any], name: str, value: Any) -> None:
    """A container is refilled, since a device may have it too."""
    held: Any = vars(vm).get(name)
    if type(held) is type(value) and type(held) in (list, bytearray):
        held[:] = value
    elif type(held) is type(value) and type(held) in (dict, set):
        held.clear()
        held.update(value)
    else:
        setattr(vm, name, value)


def _pages_fit(memory: Memory[Any], pages: dict[int, bytes]) -> bool:
    """Compiled code trusts each cell to be within its type."""
    size = memory.size * (width := struct.calcsize(memory.typecode))
    cell: Any = memory.cell
    is_narrow = getattr(cell, "bits", 8 * width) < 8 * width
    for offset, page in pages.items():
        if type(offset) is not int or offset < 0 or offset % PAGE:
            return False
        if not 0 < len(page) == min(PAGE, size - offset):
            return False
        values = is_narrow and struct.unpack(f"{len(page) // width}{memory.typecode}", page)
        if values and not cell.min <= min(values) <= max(values) <= cell.max:
            return False
    return True
