"""Explicit calls from a handler to ordinary Python."""

from __future__ import annotations

from interp.machine.cells import Cell, Generic, T

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class HostFunction(Generic[T]):
    """A Python function that every engine really calls, each time, on the caller's thread."""

    def __init__(self, function: Callable[..., T], returns: Cell[T] | type[T] | None) -> None:
        self.function = function
        self.returns = returns
        self.__name__ = getattr(function, "__name__", "host")
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: object) -> T:
        result = self.function(*arguments)
        if isinstance(self.returns, Cell):
            return self.returns.fit(result)
        if type(result) is not (self.returns or type(None)):
            expected = self.returns.__name__ if self.returns else "None"
            raise TypeError(
                f"host function {self.__name__} returned a {type(result).__name__}, not {expected}"
            )
        return result


def host(
    returns: Cell[T] | type[T] | None = None,
) -> Callable[[Callable[..., T]], HostFunction[T]]:
    """Mark a function as one to call from compiled code rather than to compile.

    It may do anything that Python can, and what it raises reaches the caller of the run. It takes
    values and memories, but not the machine. `returns` is a cell type, `str`, `bool` or None.
    """
    if not (returns is None or returns in (str, bool) or isinstance(returns, Cell)):
        raise TypeError("write @host(), or @host(returns=...) with a cell type, str or bool")
    return lambda function: HostFunction(function, returns)
