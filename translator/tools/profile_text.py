"""A profile as tables."""

from __future__ import annotations

from interp.assembly.source import printable
from translator.tools.profiler import StepProfile
from translator.tools.views import plural


def format_profile(profile: StepProfile, top: int) -> str:
    """`top` is the most rows in a table."""

    def cost(steps: int) -> list[str]:
        return [f"{steps:,}", f"{steps / max(profile.steps, 1):.1%}"]

    functions = [
        [*cost(each.steps), f"{each.total_steps:,}", f"{each.calls:,}", each.name, each.place]
        for each in profile.functions
    ]
    loops = [
        [*cost(each.steps), f"{each.iterations:,}", f"{each.name} in {each.function}", each.place]
        for each in profile.loops
    ]
    instructions = [[*cost(each.steps), each.name] for each in profile.instructions]
    tables = [
        table(["steps", "share", "with callees", "calls"], ["function", "at"], functions, top),
        table(["steps", "share", "iterations"], ["loop", "at"], loops, top),
        table(["steps", "share"], ["instruction"], instructions, top),
    ]
    return "\n".join([plural(profile.steps, "step") + "\n", *filter(None, tables)])


def table(numbers: list[str], words: list[str], rows: list[list[str]], top: int) -> str:
    shown = [[*numbers, *words], *([printable(cell) for cell in row] for row in rows[:top])]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    formats = [f"{'>' if at < len(numbers) else '<'}{width}" for at, width in enumerate(widths)]
    lines = ["  ".join(map(format, row, formats)).rstrip() for row in shown]
    lines += [f"and {len(rows) - top:,} more"] * (len(rows) > top)
    return "".join(line + "\n" for line in lines) if rows else ""
