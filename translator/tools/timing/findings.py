"""Says in plain words why anything was slow or was not compiled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from translator.specialise import exits
from translator.stats import Stats
from translator.tiers.tiering import WARM
from translator.tools.timing import sampler
from translator.tools.timing.costs import Cost, Costs
from translator.tools.views import plural

if TYPE_CHECKING:
    from translator.tools.timing.report import FunctionTime

_NOTABLE = 0.05
"""The share of the time that is worth a sentence."""
_FEW_SAMPLES = 50
_MANY_RESTARTS = 100_000
"""At some ten nanoseconds each, fewer would not be seen in a profile."""
_MOST_NAMED = 3

_GUESSES = (
    exits.UNSEEN_BRANCH,
    exits.WRONG_GUESS,
    exits.OUT_OF_RANGE,
    exits.OTHER_STACK,
    exits.UNSAFE_LOOP,
)
_PHASES = {
    "loading": "loading the compiler",
    "lifting": "reading handlers",
    "stencils": "making stencils",
    "patching": "copying the baseline's blocks",
    "planning": "planning units",
    "optimising": "compiling units",
}


def explain(costs: Costs, functions: list[FunctionTime], stats: Stats) -> list[str]:
    """What could not be compiled comes first, and then the rest by what it cost."""
    findings = _Findings(costs, functions, stats)
    weighed = [
        *findings.interpreter(),
        *findings.baseline(),
        *findings.helpers(),
        *findings.overheads(),
    ]
    notable = [it for it in weighed if it[0] and it[0] >= _NOTABLE * costs.seconds]
    texts = [*findings.refusals(), *(text for _, text in sorted(notable, reverse=True))]
    texts += findings.units()
    if costs.count < _FEW_SAMPLES:
        few = f"The run gave only {plural(costs.count, 'sample')}, so its shares are rough."
        few = few if costs.count else "The run ended before the first sample."
        texts.append(f"{few} Without --jit, 'profile' counts every step.")
    return texts


def explain_decline(mnemonic: str, why: str) -> str:
    reason, _, remedy = why.rpartition("\nhelp: ")
    return (
        f"{mnemonic} cannot be compiled, so the guest goes back to the interpreter for each one. "
        f"{reason}. To mend it: {remedy}."
    )


def duration(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"


def _listed(names: list[str]) -> str:
    shown = names[:_MOST_NAMED] + [plural(len(names) - _MOST_NAMED, "other")] * (
        len(names) > _MOST_NAMED
    )
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


class _Findings:
    def __init__(self, costs: Costs, functions: list[FunctionTime], stats: Stats) -> None:
        self._costs = costs
        self._functions = functions
        self._stats = stats
        self._structure = costs.structure

    def _share(self, seconds: float) -> str:
        return f"{seconds / (self._costs.seconds or 1):.0%} of the time"

    def _split(self, kind: str, key: Callable[[Cost], str]) -> dict[str, float]:
        """The seconds of one kind, in parts, the largest first."""
        parts: dict[str, float] = defaultdict(float)
        for cost in self._costs.all:
            if cost.kind == kind:
                parts[key(cost)] += cost.seconds
        return dict(sorted(parts.items(), key=lambda pair: -pair[1]))

    def _mnemonic(self, cost: Cost) -> str:
        return self._structure.decode(cost.trace[-1]).instruction.mnemonic if cost.trace else ""

    def _most_in(self, kind: str) -> list[FunctionTime]:
        having = [it for it in self._functions if kind in it.tiers]
        return sorted(having, key=lambda it: -it.tiers[kind])

    def refusals(self) -> Iterator[str]:
        yield from (explain_decline(*each) for each in self._stats.declined.items())
        for failure in self._stats.failures:
            yield f"{failure[0].upper()}{failure[1:]}."

    def interpreter(self) -> Iterator[tuple[float, str]]:
        stats = self._stats
        seconds = sum(self._split(sampler.INTERPRETER, self._mnemonic).values())
        if stats.declined or stats.failures:
            why = "Code near what could not be compiled is left to it, as crossing over costs more."
        elif not self._costs.code.tiers:
            why = f"Compiling starts only after {WARM:,} steps, and only for code that repeats."
        elif stats.interpreted_steps < 2 * WARM:
            why = f"It takes the first {WARM:,} steps, before any compiler is loaded."
        else:
            why = "It keeps whatever has not run often enough to pay for being compiled."
        steps = plural(stats.interpreted_steps, "step")
        yield seconds, f"The interpreter took {self._share(seconds)}, for {steps}. {why}"

    def baseline(self) -> Iterator[tuple[float, str]]:
        costs, owner = self._costs, self._structure.function_of
        arrivals: dict[int, float] = {}
        for made in costs.code.made:
            arrivals |= dict.fromkeys(made.plan.forms.keys() - arrivals.keys(), made.finished)
        parts: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for cost, when, seconds in costs.in_order():
            if cost.kind == sampler.BASELINE:
                arrival = arrivals.get(cost.trace[-1])
                is_early = arrival is not None and costs.started + when * 1e9 <= arrival
                part = "never" if arrival is None else "early" if is_early else "late"
                parts[part][owner(cost.trace[-1])] += seconds
        reasons = {
            "early": "while it waited for LLVM, which takes one unit at a time, hottest first"
            if costs.code.natives
            else "until it had been hot for long enough to get a unit",
            "late": "though a unit had it: a guess failed there, or it was reached by a way that "
            "the unit has no entry for",
            "never": "and never got a unit: it was not hot enough, or the run ended before its turn"
            if self._stats.engine != "baseline"
            else "since --backend baseline makes no units",
        }
        for part, times in parts.items():
            seconds, ranked = sum(times.values()), sorted(times, key=lambda it: -times[it])
            names = _listed([*map(self._structure.function_name, ranked)])
            text = f"For {self._share(seconds)}, code ran in the baseline {reasons[part]}."
            yield seconds, f"{text} That was in {names}."

    def helpers(self) -> Iterator[tuple[float, str]]:
        parts = self._split(sampler.PYTHON, lambda cost: cost.detail)
        seconds, crossing = sum(parts.values()), parts.pop(sampler.CROSSING, 0)
        users = _listed([*filter(None, self._split(sampler.PYTHON, self._mnemonic))])
        inside = f", and the rest was in {_listed([*parts])}" if parts else ""
        yield (
            seconds,
            f"Calls from compiled code to Python took {self._share(seconds)}, for {users}. "
            f"Of that, {crossing / (seconds or 1):.0%} was the crossing itself{inside}. "
            "Do more in each call, or write the work in the handler, where it is compiled.",
        )
        parts = self._split(sampler.RUNTIME, lambda cost: cost.detail)
        seconds = parts.pop(sampler.COLLECTING, 0)
        yield seconds, f"Collecting garbage took {self._share(seconds)}."
        seconds = sum(parts.values())
        users = _listed([*filter(None, self._split(sampler.RUNTIME, self._mnemonic))])
        text = f"The runtime's routines took {self._share(seconds)}, for {users}."
        yield seconds, f"{text} That was in {_listed([*parts])}."

    def overheads(self) -> Iterator[tuple[float, str]]:
        parts = self._split(sampler.COMPILING, lambda cost: cost.detail)
        seconds, baseline = sum(parts.values()), self._stats.baseline
        parts = {phase: it for phase, it in parts.items() if it >= _NOTABLE * seconds}
        phases = ", ".join(f"{_PHASES[phase]} {duration(it)}" for phase, it in parts.items())
        text = f"The guest waited for the compilers for {self._share(seconds)}: {phases}."
        if self._costs.code.natives and (fresh := baseline.stencils - baseline.cached):
            text += (
                f" {plural(fresh, 'stencil')} had to be made, which the cache spares later runs."
            )
        yield seconds, text
        for where, seconds in self._split(sampler.HAND_OVERS, lambda cost: cost.detail).items():
            yield seconds, f"Handing the guest over {where} took {self._share(seconds)}."

    def units(self) -> Iterator[str]:
        records = self._stats.compilations
        names = {id(made.record): self._costs.unit_name(made) for made in self._costs.code.made}
        restarts = [
            (count, names.get(id(record), record.name), place)
            for record in records
            for place, count in record.exits.items()
            if count >= _MANY_RESTARTS and place.endswith(_GUESSES)
        ]
        for count, name, place in sorted(restarts, reverse=True)[:_MOST_NAMED]:
            where, _, reason = place.rpartition(": ")
            yield f"The unit {name} was left {count:,} times at {where}, for {reason}."
        if changed := [names.get(id(it), it.name) for it in records if "changed" in it.discarded]:
            why = next(it.discarded for it in records if "changed" in it.discarded)
            units = plural(len(changed), "unit")
            yield f"{units} had to be discarded because {why}: {_listed(changed)}."
