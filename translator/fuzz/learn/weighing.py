"""Bounds on the memory and time that containers and records may cost a generated program."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from interp import ByteArray, Dict, Function, List, Object, Record, Unset
from interp.heap.graphs import contents

SIMPLE = frozenset([type(None), bool, int, float, str, Function, Object, Unset])
"""The types that lead nowhere but through the machine, which sees each field of an Object."""

ITEM = 16
"""The bytes that a value takes in native memory."""
VISIT = 400
"""What looking inside one container counts as, since that is slow however little it holds."""
MOST_VISITS = 200
"""A list that is put in a new one twice, forty times over, is tiny and takes years to print."""
SAMPLE = 32
"""A longer sequence is judged by this many of its items."""
HEADROOM = 96 << 20
"""Bytes by which the process may grow. It is more than any program that is kept needs."""


class TooBigError(BaseException):
    """The program is using more memory or time than a test is worth. No handler may catch this."""


def weight(value: object) -> int:
    """About how many bytes a value would take if it shared nothing. Raises TooBigError."""
    visits, path = 0, set()

    def weigh(each: object) -> int:
        nonlocal visits
        if isinstance(each, (str, ByteArray)):
            return len(each)
        if not isinstance(each, (tuple, List, Dict, Record)) or id(each) in path:
            return 0
        if (visits := visits + 1) > MOST_VISITS:
            raise TooBigError
        parts: Sequence[object] | List
        if isinstance(each, (tuple, List)):
            parts = each
        else:
            parts = [part for pair in contents(each) for part in pair]
        stride = len(parts) // SAMPLE + 1
        path.add(id(each))
        inside = sum(map(weigh, parts[::stride]))
        path.remove(id(each))
        return ITEM * len(parts) + inside * stride

    return weigh(value) + VISIT * visits


@contextmanager
def memory_ceiling(reserved: int = 0) -> Iterator[None]:
    """Makes one step that asks for gigabytes, as `items * count` may, raise MemoryError.

    `reserved` is what new machines may map besides, and hardly touch.
    """
    if sys.platform != "linux":
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    limits = [each for each in (used + HEADROOM + reserved, soft) if each != resource.RLIM_INFINITY]
    resource.setrlimit(resource.RLIMIT_DATA, (min(limits), hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
