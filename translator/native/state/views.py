"""`vm.stack` and `vm.frames` once native code has run."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from interp.machine.values import UNSET
from translator.ir.facts import FLOAT, INT

if TYPE_CHECKING:
    from translator.native.heap.bridge import Bridge


class View(MutableSequence["Any"]):
    """Items in native memory, with a list of those added since native code last ran on top.

    So entering and leaving cost nothing for the items that stay, and one that the interpreter
    pushes and pops again is never converted.
    """

    def __init__(self, bridge: Bridge, items: Iterable[Any]) -> None:
        self.bridge = bridge
        self._native = 0
        self._top = list(items)

    def leave(self, length: int) -> None:
        """Native code has stopped with this many items."""
        self._native = length

    def simplest(self) -> MutableSequence[Any]:
        """The list, which is several times as quick, if that has all the items."""
        return self if self._native else self._top

    def _read(self, position: int) -> Any:
        raise NotImplementedError

    def _read_range(self, start: int, stop: int) -> list[Any]:
        return [self._read(position) for position in range(start, stop)]

    def _write(self, position: int, item: Any) -> None:
        index = self._lift(position)
        self._top[index] = item

    def _lift(self, start: int) -> int:
        """Bring the slots from a position up into the list, and give its index there."""
        if start < self._native:
            self._top, self._native = self._read_range(start, self._native) + self._top, start
        return start - self._native

    def _position(self, index: int) -> int:
        size = self._native + len(self._top)
        if not -size <= index < size:
            raise IndexError("stack index out of range")
        return index + size if index < 0 else index

    def _in_list(self, part: slice) -> slice:
        """Lift the slots that a slice covers, and give the same slice of the list."""
        start, stop, step = part.indices(len(self))
        if step != 1:
            self._lift(0)
            return part
        first = self._lift(start)
        return slice(first, first + max(stop - start, 0))

    def __len__(self) -> int:
        return self._native + len(self._top)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            start, stop, step = index.indices(len(self))
            if step != 1:
                return list(self)[index]
            above = self._top[max(start - self._native, 0) : max(stop - self._native, 0)]
            return self._read_range(start, min(stop, self._native)) + above
        if index == -1 and self._top:
            return self._top[-1]
        position = self._position(index)
        return (
            self._read(position) if position < self._native else self._top[position - self._native]
        )

    def __setitem__(self, index: int | slice, value: Any) -> None:
        if isinstance(index, slice):
            values, part = list(value), self._in_list(index)
            self._top[part] = values
        elif (position := self._position(index)) >= self._native:
            self._top[position - self._native] = value
        else:
            self._write(position, value)

    def __delitem__(self, index: int | slice) -> None:
        if type(index) is slice and index.stop is index.step is None and (index.start or 0) >= 0:
            if (above := (index.start or 0) - self._native) < 0:
                self._native, self._top = self._native + above, []
            else:
                del self._top[above:]
            return
        if not isinstance(index, slice):
            index = slice(position := self._position(index), position + 1)
        start, stop, step = index.indices(len(self))
        if step == 1 and stop == len(self) and start <= self._native:
            self._native, self._top = start, []
        else:
            part = self._in_list(index)
            del self._top[part]

    def insert(self, index: int, value: Any) -> None:
        self[index:index] = [value]

    def append(self, value: Any) -> None:
        self._top.append(value)

    def extend(self, values: Iterable[Any]) -> None:
        self._top.extend(list(values) if values is self else values)

    def pop(self, index: int = -1) -> Any:
        if index == -1 and self._top:
            return self._top.pop()
        if index == -1 and self._native:
            value = self._read(self._native - 1)
            self._native -= 1
            return value
        return super().pop(index)

    def clear(self) -> None:
        del self[:]

    def __iter__(self) -> Iterator[Any]:
        return chain(self._read_range(0, self._native), self._top)

    def __reversed__(self) -> Iterator[Any]:
        return chain(reversed(self._top), map(self._read, reversed(range(self._native))))

    def __eq__(self, other: object) -> bool:
        return self[:] == other[:] if isinstance(other, (list, View)) else NotImplemented

    def __reduce__(self) -> tuple[object, ...]:
        """A copy is a list."""
        return list, (self[:],)

    def __repr__(self) -> str:
        return repr(self[:])


class NativeStack(View):
    def __init__(self, bridge: Bridge, values: Iterable[Any]) -> None:
        super().__init__(bridge, values)
        cell, area = bridge.cell, bridge.areas["stack"]
        self._tags = bridge.areas["stack.tags"].bytes if cell.is_mixed else None
        self._slots: memoryview[Any] = area.words
        if cell.types == FLOAT:
            self._slots = memoryview(area.bytes).cast("d")
        elif cell.types == INT and cell.low < 0:
            self._slots = memoryview(area.bytes).cast("q")

    def enter(self, make_room: Callable[[int], None]) -> int:
        """Put every slot where native code expects it. Gives how many there are."""
        top, start = self._top, self._native
        make_room(size := start + len(top))
        if self._tags is not None:
            for position, value in enumerate(top, start):
                self._tags[position], self._slots[position] = self.bridge.encode(value)
        elif len(top) == 1:
            self._slots[start] = top[0]
        elif top:
            self._slots[start:size] = array(self._slots.format, top)
        self._native, self._top = size, []
        return size

    def _read(self, position: int) -> Any:
        if self._tags is None:
            return self._slots[position]
        value = self.bridge.decode(self._tags[position], self._slots[position], self.bridge.cell)
        return None if value is UNSET else value  # a fault came before it was written

    def _read_range(self, start: int, stop: int) -> list[Any]:
        if self._tags is None:
            return self._slots[start:stop].tolist()
        return super()._read_range(start, stop)

    def _write(self, position: int, value: Any) -> None:
        if self._tags is None:
            self._slots[position] = value
        else:
            self.bridge.collect_if_due()
            self._tags[position], self._slots[position] = self.bridge.encode(value)


class NativeFrames(View):
    def __init__(self, bridge: Bridge, frames: Iterable[tuple[int, int]]) -> None:
        super().__init__(bridge, frames)
        self._addresses = memoryview(bridge.areas["frames"].bytes).cast("q")
        self._bases = memoryview(bridge.areas["frames.bases"].bytes).cast("q")

    def enter(self) -> int | None:
        """Put every frame where native code expects it, and give the depth, if they all fit."""
        depth = self._native
        for address, base in self._top:
            try:
                self._addresses[depth], self._bases[depth] = address, base
            except ValueError:
                self._native, self._top = depth, self._top[depth - self._native :]
                return None
            depth += 1
        self._native, self._top = depth, []
        return depth

    def _read(self, position: int) -> tuple[int, int]:
        return self._addresses[position], self._bases[position]

    def _read_range(self, start: int, stop: int) -> list[Any]:
        return list(zip(self._addresses[start:stop], self._bases[start:stop], strict=True))
