"""A profile of time as tables."""

from __future__ import annotations

import textwrap

from interp.assembly.source import printable
from translator.tools.profile_text import table
from translator.tools.timing.findings import duration
from translator.tools.timing.report import TimeProfile
from translator.tools.views import plural

_LEAST_SHOWN = 0.05
"""A tier's share of a function or a loop."""


def format_times(profile: TimeProfile, top: int) -> str:
    """`top` is the most rows in a table."""

    def share(seconds: float) -> str:
        return f"{seconds / (profile.seconds or 1):.1%}"

    def cost(seconds: float) -> list[str]:
        return [f"{seconds * 1000:,.0f}", share(seconds)]

    ranked = _ranked(profile.tiers)
    tiers = [[*cost(seconds), kind] for kind, seconds in ranked if share(seconds) != share(0)]
    functions = [
        [*cost(each.seconds), share(each.total_seconds), each.name, _mix(each.tiers), each.place]
        for each in profile.functions
    ]
    loops = [
        [*cost(each.seconds), f"{each.name} in {each.function}", _mix(each.tiers), each.place]
        for each in profile.loops
    ]
    findings = [
        textwrap.fill(printable(each), 100, initial_indent="- ", subsequent_indent="  ") + "\n"
        for each in profile.findings
    ]
    parts = [
        f"{heading(profile)}\n",
        table(["ms", "share"], ["tier"], tiers, len(tiers)),
        table(["ms", "share", "with callees"], ["function", "tiers", "at"], functions, top),
        table(["ms", "share"], ["loop", "tiers", "at"], loops, top),
        "".join(findings),
    ]
    return "\n".join(filter(None, parts))


def heading(profile: TimeProfile) -> str:
    return (
        f"{duration(profile.seconds)} of the guest's thread, in {plural(profile.samples, 'sample')}"
        f" over {duration(profile.wall_seconds)}"
    )


def _ranked(tiers: dict[str, float]) -> list[tuple[str, float]]:
    return sorted(tiers.items(), key=lambda pair: -pair[1])


def _mix(tiers: dict[str, float]) -> str:
    total = sum(tiers.values()) or 1
    shares = [(kind, seconds / total) for kind, seconds in _ranked(tiers)]
    shown = [(kind, share) for kind, share in shares if share >= _LEAST_SHOWN]
    return shown[0][0] if len(shown) == 1 else ", ".join(f"{k} {it:.0%}" for k, it in shown)
