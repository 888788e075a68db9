"""Text for values that may contain themselves."""

from __future__ import annotations

from _thread import get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_being_shown: set[tuple[int, int]] = set()


def show_once(value: object, show: Callable[[], str], again: str) -> str:
    """What `show` gives, or `again` where the value is met inside itself."""
    key = id(value), get_ident()
    if key in _being_shown:
        return again
    _being_shown.add(key)
    try:
        return show()
    finally:
        _being_shown.discard(key)
