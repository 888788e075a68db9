"""Zeroed bytes that cost only the pages that are touched, and ways to leave the rest untouched."""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from mmap import mmap

PAGE = 4096
"""Bytes that are compared, saved or cleared together. It need not be the system's own size."""

LARGE = 1 << 20
"""From this many bytes, clearing a buffer costs more than importing `mmap`."""

_MAP_NORESERVE = 0x4000
"""Linux's, which Python names only from 3.13. Without it, a map cannot exceed the real memory."""

_ZEROS = bytes(PAGE)
_IS_IN_USE = bytes(top >= 0x40 for top in range(256))
"""By the top byte of a page's entry in `pagemap`: is it present, or in swap?"""


def zeros(count: int) -> bytearray | mmap:
    """Writable bytes. The pages of a large buffer take no memory until they are written."""
    if count < LARGE:
        return bytearray(count)
    import gc

    for _ in range(2):
        try:
            return _map(count)
        except (OSError, OverflowError):
            gc.collect()  # machines that have been dropped hold their maps until this
    raise MemoryError(f"cannot reserve {count:,} bytes of address space")


def _map(count: int) -> mmap:
    import mmap

    if sys.platform == "linux":
        return mmap.mmap(-1, count, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_NORESERVE)
    return mmap.mmap(-1, count, access=mmap.ACCESS_COPY)


def used_pages(buffer: memoryview) -> Iterator[tuple[int, bytes]]:
    """The offset and the bytes of each page that is not all zeros, in order."""
    for offset in _candidates(buffer):
        page = buffer[offset : offset + PAGE].tobytes()
        if not _ZEROS.startswith(page):
            yield offset, page


def clear_pages(buffer: memoryview) -> None:
    for offset, page in used_pages(buffer):
        buffer[offset : offset + len(page)] = _ZEROS[: len(page)]


def _candidates(buffer: memoryview) -> Iterable[int]:
    """Reading all of 4 GiB takes seconds, but Linux can say which pages it has ever provided."""
    everything = range(0, len(buffer), PAGE)
    if len(buffer) < 16 * LARGE or sys.platform != "linux":
        return everything
    from mmap import PAGESIZE

    # An emulator or a sandbox may have a `pagemap` that does not describe this process.
    probe = memoryview(zeros(LARGE))
    probe[0] = 1
    try:
        is_truthful = _in_use(probe[: 2 * PAGESIZE], PAGESIZE) == b"\1\0"
        flags = _in_use(buffer, PAGESIZE) if is_truthful else b""
    except OSError:
        return everything
    if len(flags) * PAGESIZE < len(buffer):
        return everything
    found: list[int] = []
    number, step = -1, PAGESIZE // PAGE
    while (number := flags.find(1, number + 1)) >= 0:
        found += everything[number * step : (number + 1) * step]
    return found


def _in_use(mapped: memoryview, page_size: int) -> bytes:
    """A byte for each of the system's pages, in a buffer that starts at one."""
    import ctypes

    address = ctypes.addressof(ctypes.c_char.from_buffer(mapped))
    with open("/proc/self/pagemap", "rb") as file:
        file.seek(address // page_size * 8)
        entries = file.read(-(-len(mapped) // page_size) * 8)
    return entries[7 if sys.byteorder == "little" else 0 :: 8].translate(_IS_IN_USE)
