"""What was compiled, when and at what cost, and why anything stayed in the interpreter."""

from __future__ import annotations

from time import perf_counter

from interp import hints
from interp.machine.state import Machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from translator.tiers.observer import Observer

TIERS = ("interpreter", "baseline", "llvm", "cpython")
PHASES = ("loading", "lifting", "stencils", "patching", "planning", "optimising")
"""The last, and the loading of LLVM, can overlap with the guest's running."""

ROUTES = (
    INTERPRETER_TO_BASELINE := "interpreter to baseline",
    INTERPRETER_TO_UNIT := "interpreter to unit",
    BASELINE_TO_INTERPRETER := "baseline to interpreter",
    BASELINE_TO_UNIT := "baseline to unit",
    UNIT_TO_INTERPRETER := "unit to interpreter",
    UNIT_TO_BASELINE := "unit to baseline",
    UNIT_TO_UNIT := "unit to unit",
)
FROM_PROCEDURE = "from inside a procedure"
DISCARD = "a unit discarded"
FORM = "a new form of a rewritten instruction"

_EXITS_SHOWN = 8
_NOT_FIGURES = ("observer", "_timer")


class Compilation:
    """One unit: the hot code around some place."""

    def __init__(self, name: str, place: str, backend: str, after_steps: int) -> None:
        self.name = name
        self.place = place
        self.backend = backend
        self.after_steps = after_steps
        """How many instructions had been interpreted when it was compiled."""
        self.functions: list[str] = []
        self.instructions = 0
        self.seconds = 0.0
        self.cached = False
        self.entries = 0
        self.exits: dict[str, int] = {}
        """How often it handed over to other code, by place and reason."""
        self.python_calls: list[str] = []
        """The Python functions that it calls: the host's, and operations with no native form."""
        self.discarded = ""
        """Why it was thrown away, if it was."""


class BaselineStats:
    def __init__(self) -> None:
        self.blocks = 0
        self.instructions = 0
        self.stencils = 0
        self.cached = 0
        """How many of the stencils LLVM did not have to compile."""


class Stats:
    def __init__(self) -> None:
        self.engine = "interp"
        """The one that was asked for."""
        self.interpreted_steps = 0
        self.compiled_steps = 0
        """Compiled code counts its steps only under a budget."""
        self.baseline = BaselineStats()
        self.compilations: list[Compilation] = []
        self.declined: dict[str, str] = {}
        self.postponed: dict[str, int] = {}
        """For each instruction that was met and could not be compiled, the explanation."""
        self.failures: list[str] = []
        """Compilations that went wrong. The code ran in a lower tier."""
        self.hand_overs: dict[str, int] = {}
        """How many there were: by route, by the reason for an exit, and of the kinds above."""
        self.collections = 0
        """Of the native heap."""
        self.crossings = 0
        """How often native code stopped for Python: to have code made, or to hand over to it."""
        self.seconds = dict.fromkeys([*TIERS, *PHASES], 0.0)
        self.observer: Observer | None = None
        self._timer = _Timer(self.seconds)

    @property
    def activity(self) -> str:
        """The tier or the phase that is being timed."""
        return self._timer.open[-1] if self._timer.open else ""

    def timing(self, name: str) -> _Timer:
        """For `with`, on the guest's thread. What is timed inside is not counted twice."""
        self._timer.next = name
        return self._timer

    def interpreted_by(self, vm: Machine[hints.Any]) -> int:
        return vm.steps + Machine.control(vm).rewound - self.compiled_steps

    def add_time(self, name: str, seconds: float) -> None:
        self.seconds[name] += seconds

    def note_failure(self, place: str, error: Exception, outcome: str) -> None:
        why = f"{type(error).__name__}: {error}"
        self.failures.append(f"could not compile {place} ({why}); {outcome}")

    def as_dict(self) -> dict[str, object]:
        """Everything, in types that JSON has."""
        return {
            **{name: it for name, it in vars(self).items() if name not in _NOT_FIGURES},
            "baseline": dict(vars(self.baseline)),
            "compilations": [dict(vars(each)) for each in self.compilations],
        }

    def __str__(self) -> str:
        lines = [f"interpreted: {self.interpreted_steps:,} instructions"]
        if (baseline := self.baseline).blocks:
            lines.append(
                f"baseline: {baseline.instructions:,} instructions in {baseline.blocks:,} blocks, "
                f"from {baseline.stencils:,} stencils ({baseline.cached:,} from the cache)"
            )
        for each in self.compilations:
            lines += _describe(each)
        if not (self.compilations or baseline.blocks):
            why = (
                ", as the JIT is off (see --jit)" if self.engine == "interp" else " was hot enough"
            )
            lines.append("compiled: nothing" + why * (not self.failures))
        if routes := [f"{self.hand_overs[it]:,} {it}" for it in ROUTES if it in self.hand_overs]:
            lines.append(f"hand-overs: {', '.join(routes)}")
        if self.postponed:
            lines.append(f"interpreted until hot, as they are large: {', '.join(self.postponed)}")
        lines += [f"not compiled: {name}: {why}" for name, why in self.declined.items()]
        lines += [f"failed: {failure}" for failure in self.failures]
        for heading, names in ("running", TIERS), ("compiling", PHASES):
            parts = [f"{it} {self.seconds[it] * 1000:,.0f} ms" for it in names if self.seconds[it]]
            lines += [f"time {heading}: {', '.join(parts)}"] * bool(parts)
        return "\n".join(lines)


def _describe(unit: Compilation) -> list[str]:
    source = "from the cache " if unit.cached else ""
    exits = sorted(unit.exits.items(), key=lambda pair: -pair[1])
    others = sum(count for _, count in exits[_EXITS_SHOWN:])
    return [
        f"compiled: {unit.name} ({unit.place}) with {unit.backend} {source}"
        f"in {unit.seconds * 1000:.0f} ms, after {unit.after_steps:,} interpreted steps",
        f"    {unit.instructions:,} instructions in {', '.join(unit.functions)}",
        f"    entered {_times(unit.entries)}",
        *(f"    left {_times(count)} at {why}" for why, count in exits[:_EXITS_SHOWN]),
        *[f"    left {_times(others)} at other places"] * bool(others),
        *(f"    calls Python for {name}" for name in unit.python_calls),
        *[f"    discarded: {unit.discarded}"] * bool(unit.discarded),
    ]


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


class _Timer:
    def __init__(self, seconds: dict[str, float]) -> None:
        self.next = ""
        self._seconds = seconds
        self.open: list[str] = []
        self._since = 0.0

    def __enter__(self) -> None:
        now, open = perf_counter(), self.open
        if open:
            self._seconds[open[-1]] += now - self._since
        self._since = now
        open.append(self.next)

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        now = perf_counter()
        if self.open:
            self._seconds[self.open.pop()] += now - self._since
        self._since = now
