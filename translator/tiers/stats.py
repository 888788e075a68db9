"""What was compiled, when and at what cost, and why anything stayed in the interpreter."""

from __future__ import annotations


class Compilation:
    """One unit: the code reachable from a hot address."""

    def __init__(self, name: str, place: str, backend: str, after_steps: int) -> None:
        self.name = name
        self.place = place
        self.backend = backend
        self.after_steps = after_steps
        """How many instructions had been interpreted when it was compiled."""
        self.functions: list[str] = []
        self.instructions = 0
        self.seconds = 0.0
        """The time to compile it, with that to load the compiler if it was the first."""
        self.cached = False
        self.entries = 0
        self.exits: dict[str, int] = {}
        """How often it handed back to the interpreter, by place and reason."""
        self.python_calls: list[str] = []
        """The Python functions that it calls: the host's, and operations with no native form."""
        self.discarded = ""
        """Why it was thrown away, if it was."""


class Stats:
    def __init__(self) -> None:
        self.interpreted_steps = 0
        self.compilations: list[Compilation] = []
        self.declined: dict[str, str] = {}
        """For each instruction that was met and could not be compiled, the explanation."""
        self.failures: list[str] = []
        """Compilations that went wrong. The code ran in a lower tier."""

    def as_dict(self) -> dict[str, object]:
        """Everything, in types that JSON has."""
        return {**vars(self), "compilations": [dict(vars(each)) for each in self.compilations]}

    def __str__(self) -> str:
        lines = [f"interpreted: {self.interpreted_steps:,} instructions"]
        for each in self.compilations:
            source = "from the cache " if each.cached else ""
            lines.append(
                f"compiled: {each.name} ({each.place}) with {each.backend} {source}"
                f"in {each.seconds * 1000:.0f} ms, after {each.after_steps:,} interpreted steps"
            )
            lines.append(f"    {each.instructions:,} instructions in {', '.join(each.functions)}")
            lines.append(f"    entered {_times(each.entries)}")
            lines += [f"    left {_times(count)} at {why}" for why, count in each.exits.items()]
            lines += [f"    calls Python for {name}" for name in each.python_calls]
            lines += [f"    discarded: {each.discarded}"] * bool(each.discarded)
        if not self.compilations:
            lines.append("compiled: nothing" + " was hot enough" * (not self.failures))
        lines += [f"not compiled: {name}: {why}" for name, why in self.declined.items()]
        lines += [f"failed: {failure}" for failure in self.failures]
        return "\n".join(lines)


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
