"""The limits on a run and on what is loaded, each with the reason for its value."""

from __future__ import annotations

DEFAULT_DEPTH = 1_000_000
"""Deep enough for recursion over a million items; reached within seconds by endless recursion."""

DEFAULT_MEMORY = 1 << 30
"""Room for tens of millions of objects, without pushing an ordinary computer into swap."""

MAX_STACK = (1 << 30) - 1
"""No stack grows past this many slots, so that every position fits a 32-bit cell."""

MAX_DEPTH = (1 << 30) - 1
"""The largest call depth that can be asked for, which likewise fits a 32-bit cell."""

MAX_FILE_SIZE = 16 << 20
"""About a million instructions as text, which load in seconds and within the memory budget."""

MAX_NESTING = 200
"""How deep brackets and blocks may go: more than C compilers promise, and than people write."""

MAX_LABEL_LENGTH = 1000
"""For a label whose name is copied into each of its sublabels', so that loading stays linear."""


class Limits:
    """Budgets for one run. `steps` and `seconds` are unlimited by default.

    `depth` defaults to the dialect's own limit on calls, and `memory` is in bytes.
    """

    def __init__(
        self,
        *,
        steps: int | None = None,
        depth: int | None = None,
        memory: int = DEFAULT_MEMORY,
        seconds: float | None = None,
    ) -> None:
        given = {"steps": steps, "depth": depth, "memory": memory, "seconds": seconds}
        for name, value in given.items():
            if value is not None and not value >= 0:
                raise ValueError(f"the limit on {name} must be zero or more, not {value}")
            if value is not None and name in ("steps", "depth") and value % 1 != 0:
                raise ValueError(f"the limit on {name} must be a whole number, not {value}")
        self.steps = None if steps is None else int(steps)
        self.depth = None if depth is None else int(depth)
        self.memory = memory
        self.seconds = seconds
