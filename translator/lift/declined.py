"""The lifter's one way of saying no."""

from __future__ import annotations

USE_HOST = "move this into a @host function"
KEEP_IN_MACHINE = "keep it in a Register or a Memory, or use it only in a @host function"


class Declined(Exception):
    """A handler that cannot be compiled, and so runs in the interpreter."""

    def __init__(self, reason: str, remedy: str = USE_HOST, file: str = "", line: int = 0) -> None:
        super().__init__(reason, remedy)
        self.reason = reason
        self.remedy = remedy
        self.file = file
        self.line = line
        self.subject: object = None
        """The Python object that could not be read, if that is the reason."""

    def locate(self, file: str, line: int) -> None:
        """Say where it happened, unless something nearer already has."""
        if not self.file:
            self.file, self.line = file, line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}: " if self.file else ""
        return f"{place}{self.reason}\nhelp: {self.remedy}"


class WrongArguments(Declined):
    def __init__(self, signature: object) -> None:
        super().__init__(
            "these arguments do not fit the function, or not in a form that can be compiled",
            "check the call, or move it into a @host function",
        )
        self.signature = signature
