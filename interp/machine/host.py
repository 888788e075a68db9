"""Explicit calls from a handler to ordinary Python."""

from __future__ import annotations

from collections.abc import Callable

from interp import hints
from interp.heap.conversion import from_python, to_python
from interp.heap.declared import Declared
from interp.hints import Generic, T
from interp.machine.cells import Cell, Dynamic, Int
from interp.machine.values import Collected, Function, Opaque


class HostFunction(Generic[T]):
    """A Python function that every engine really calls, each time, on the caller's thread."""

    def __init__(self, function: Callable[..., T], returns: Cell[T] | type[T] | None) -> None:
        self.function = function
        self.returns = returns
        self.__name__ = getattr(function, "__name__", "host")
        self.__doc__ = function.__doc__
        self.declared = Declared(returns)
        self._plain = int if isinstance(returns, Int) else type(None) if returns is None else None
        self._low, self._high = self.declared.integer.min, self.declared.integer.max
        self._holds_anything = isinstance(returns, Dynamic) or returns is Opaque

    def __call__(self, *arguments: object) -> T:
        return self.convert(self.function(*map(to_python, arguments)))

    def convert(self, result: hints.Any) -> T:
        """What the guest gets for what the function has returned."""
        if type(result) is self._plain and (result is None or self._low <= result <= self._high):
            return result  # type: ignore[return-value]
        if self.returns is Opaque and type(result) is not Opaque:
            result = Opaque(result)
        elif type(result) not in self.declared.classes:
            result = from_python(result, self._holds_anything)
        if isinstance(self.returns, Cell):
            return self.returns.fit(result)
        if not isinstance(result, self.declared.classes):
            expected = self.returns.__name__ if self.returns else "None"
            raise TypeError(
                f"host function {self.__name__} returned a {type(result).__name__}, not {expected}"
            )
        fitted: T = self.declared.fit(result)
        return fitted


def host(
    returns: Cell[T] | type[T] | None = None,
) -> Callable[[Callable[..., T]], HostFunction[T]]:
    """Mark a function as one to call from compiled code rather than to compile.

    It may do anything that Python can, and what it raises reaches the caller of the run. It takes
    values and memories, but not the machine. `returns` is a cell type, None, or the class of a
    value that is not a number.
    """
    is_class = isinstance(returns, type) and (
        returns in (str, bool, tuple, Function, Opaque) or issubclass(returns, Collected)
    )
    if not (returns is None or is_class or isinstance(returns, Cell)):
        raise TypeError(
            "write @host(), or @host(returns=...) with a cell type, str or bool, "
            "or a class such as List"
        )
    return lambda function: HostFunction(function, returns)
