"""How a Runner was asked to compile."""

from __future__ import annotations

from translator.tiers.pace import Pace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from translator.specialise.planning.planner import Bounds
    from translator.tiers.watchdog import Watchdog


class Options:
    def __init__(
        self,
        watchdog: Watchdog,
        threshold: int | None,
        cache: bool,
        strict: bool,
        on_warning: Callable[[str], None],
        on_llvm_ir: Callable[[str], None] | None,
        bounds: Bounds | None = None,
    ) -> None:
        self.watchdog = watchdog
        self.pace = Pace()
        self.threshold = threshold
        self.cache = cache
        self.strict = strict
        self.on_warning = on_warning
        self.on_llvm_ir = on_llvm_ir
        self.bounds = bounds
