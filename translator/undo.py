"""How to take back changes to a guest's state, for the debugger and the fuzzer."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from interp.heap.dicts import Dict
from interp.heap.records import Record
from interp.machine.values import UNSET, Object, Unset, watchers


class UndoLog:
    """Each `note` comes before its change, and costs only as much as that will overwrite."""

    def __init__(self) -> None:
        self._actions: list[Callable[[], object]] = []

    def __len__(self) -> int:
        return len(self._actions)

    def undo(self, length: int = 0) -> None:
        """Go back to when the log had this length."""
        for action in reversed(self._actions[length:]):
            action()
        del self._actions[length:]

    def clear(self) -> None:
        self._actions.clear()

    def note(self, action: Callable[..., object], *arguments: object) -> None:
        self._actions.append(partial(action, *arguments))

    def note_items(self, row: Any, part: int | slice) -> None:
        """A slice may change its length, so all that follows it is noted too."""
        if isinstance(part, slice):
            start, _, step = part.indices(len(row))
            part = slice(start if step > 0 else 0, None)
        self.note(row.__setitem__, part, row[part])

    def _note_entry(self, table: Dict, key: object) -> None:
        """A key that is removed comes back at the end, as finding its place takes a search."""
        if (old := table.get(key, UNSET)) is UNSET:
            self.note(table.pop, key, None)
        else:
            self.note(table.__setitem__, key, old)

    def note_field(self, target: Object, name: str) -> None:
        self.note(_put_field, target, name, target._get(name))

    def __enter__(self) -> None:
        """Note each change to a record or a container, until the block ends."""
        watchers.append(self._note_contents)

    def __exit__(self, *exception: object) -> None:
        watchers.clear()

    def _note_contents(self, value: Any, part: Any) -> None:
        # A bad index or key is for the change itself to refuse, and a new record has no old fields.
        with suppress(TypeError, ValueError, IndexError, AttributeError):
            if isinstance(value, Record):
                self.note(setattr, value, part, getattr(value, part))
            elif isinstance(value, Dict):
                self._note_entry(value, part)
            else:
                self.note_items(value, part)


def _put_field(target: Object, name: str, old: Any) -> None:
    if not isinstance(old, Unset):
        target._set(name, old)
    elif target._get(name) is not UNSET:  # the store may have been refused
        target._remove(name)
