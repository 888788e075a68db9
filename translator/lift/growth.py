"""Which of a handler's own lists are made in the heap, because their lengths vary.

The lifter starts with none. If it has to decline for such a list, it tries again with that one.
"""

from __future__ import annotations

from collections.abc import Callable

from translator.lift.path import Outcomes


class Growth:
    """A *site* is the display, comprehension or call that makes a list."""

    def __init__(self, sites: frozenset[object] | None = frozenset()) -> None:
        self._sites = sites
        """None stands for all."""
        self._wanted: set[object] = set()
        self.site: object = None
        """The one that is being lifted."""

    def at(self, site: object, lift: Callable[[], Outcomes]) -> Outcomes:
        outer, self.site = self.site, site
        try:
            return lift()
        finally:
            self.site = outer

    @property
    def is_here(self) -> bool:
        return self._sites is None or self.site in self._sites

    def want(self, site: object) -> None:
        self._wanted.add(site)

    def next(self) -> Growth | None:
        """What to try after a decline. A slice or a sum has no site, so the last try is all."""
        if self._sites is None or not self._wanted:
            return None
        return Growth(None if self._wanted <= self._sites else self._sites | self._wanted)
