"""Every way in which loading or running a program can go wrong."""

from __future__ import annotations

from interp.escaping import printable, printable_lines


class HotchunkError(Exception):
    """The base of all errors that a program, rather than a bug, can cause."""

    status = 1
    """The exit status of the command line."""


class LoadError(HotchunkError):
    """A file that cannot be read or loaded. `str()` gives the whole report."""

    status = 2

    def __init__(self, message: str, place: str = "", excerpt: str = "", help: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.place = place
        self.excerpt = excerpt
        self.help = help

    def __str__(self) -> str:
        heading = (self.place and f"{printable(self.place)}: ") + f"error: {self.message}"
        parts = [heading, self.excerpt, self.help and f"help: {self.help}"]
        return printable_lines("\n".join(filter(None, parts)))


class Stop(HotchunkError):
    """A run that ended early. The engine fills in `trace`."""

    trace: tuple[int, ...] = ()
    """For each guest frame, innermost first, the address just past its current instruction."""

    message = "stopped"

    def __init__(self, message: str = "") -> None:
        super().__init__(message)
        if message:
            self.message = message

    def __str__(self) -> str:
        return self.message


class Fault(Stop):
    """The program faulted."""


# The faults that the kit raises itself. A dialect's `wording` can replace their messages.


class StackUnderflow(Fault):
    message = "stack underflow"


class StackOverflow(Fault):
    message = "stack overflow"


class BadPosition(Fault):
    message = "position outside the stack"


class CallDepthExceeded(Fault):
    message = "call stack overflow"


class CallStackUnderflow(Fault):
    message = "return outside any call"


class DivisionByZero(Fault):
    message = "division by zero"


class DivisionOverflow(Fault):
    message = "division overflow"


class BadRegister(Fault):
    message = "no such register"


class BadAddress(Fault):
    message = "address outside memory"

    def __init__(self, message: str = "", address: int = 0) -> None:
        super().__init__(message)
        self.address = address


class ReadOnlyAddress(BadAddress):
    message = "store into read-only memory"


class BadInstruction(Fault):
    message = "bad instruction"


class BudgetExceeded(Stop):
    """A budget ran out."""

    status = 3


class OutOfSteps(BudgetExceeded):
    message = "step budget exhausted"


class OutOfTime(BudgetExceeded):
    message = "time budget exhausted"


class OutOfMemory(BudgetExceeded):
    message = "memory budget exhausted"
