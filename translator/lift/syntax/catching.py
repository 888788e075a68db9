"""`try`. Whatever would raise inside one goes to the clause that catches it.

If the exception's class is known, that is a jump, and nothing is made unless the clause uses it.
Otherwise Python raises it, and is asked which clause it belongs to.
"""

from __future__ import annotations

from collections.abc import Callable

from interp.machine import faults
from interp.machine.cells import U64
from interp.machine.state import Halted
from interp.machine.values import UNSET, Opaque
from translator.ir import machine_ops as machine
from translator.ir.builder import Builder
from translator.ir.facts import ANY_BOOL, MISSING, OPAQUE, Fact
from translator.ir.graph import Block, Op, Value
from translator.ir.ops import CallPython, IsType, Wrap
from translator.ir.variables import DEPTH, SIZE
from translator.lift.declined import Declined
from translator.lift.merging import merge
from translator.lift.path import Outcomes, Path, fits_word
from translator.lift.python_calls import DeferredCall
from translator.lift.symbols import Caught, Pending


class Clause:
    def __init__(self, classes: tuple[type, ...], uses_exception: bool) -> None:
        self.classes = classes
        self.uses_exception = uses_exception
        self.paths: list[Path] = []
        """Each has, under this clause as a key, a Pending or a value that holds the exception."""

    def take(self, path: Path, exception: object) -> None:
        arrival = path.at(block := Block())
        path.go_to(block)
        arrival.state[self] = exception if self.uses_exception else None
        self.paths.append(arrival)

    def arrivals(self) -> list[tuple[Path, object]]:
        found = [(path, path.state.pop(self)) for path in merge(self.paths)]
        return [(path, Caught(it) if isinstance(it, Value) else it) for path, it in found]


class Catchers:
    """The clauses of every `try` that the lifter is inside, the innermost first."""

    def __init__(self) -> None:
        self.clauses: list[Clause] = []
        self.handling: list[object] = []
        """The exception of each `except` that it is inside, for a bare `raise`."""

    def clause_for(self, kind: type) -> Clause | None:
        return next((it for it in self.clauses if issubclass(kind, it.classes)), None)

    def intercept(self, path: Path, recipe: DeferredCall, kind: type | None) -> bool:
        """Deal with a call that is sure to raise, unless nothing can catch it."""
        clause = self.clause_for(kind) if kind else None
        if clause is None and (kind or not self.clauses):
            return False
        if clause is not None and not clause.uses_exception:
            clause.take(path, None)
            return True
        call = recipe.callable()

        def exception_of(*values: object) -> object:
            try:
                call(*values)
            except faults.BudgetExceeded:
                raise
            except Exception as error:
                return Opaque(error)
            raise AssertionError("compiled code expected this to raise")

        path.builder.block.cold = True  # so that a lower tier takes the instruction, if it can
        self.sort(path, path.perform_alone(CallPython(exception_of, Fact(OPAQUE), *recipe.values)))
        return True

    def sort(self, path: Path, error: Value) -> None:
        """Send an exception that Python has raised to its clause."""
        for clause in self.clauses:

            def is_for_it(held: Opaque, classes: tuple[type, ...] = clause.classes) -> bool:
                return isinstance(held.wrapped, classes)

            if BaseException in clause.classes:
                return clause.take(path, error)
            test = path.perform_alone(CallPython(is_for_it, ANY_BOOL, error))
            (caught, _), (path, _) = path.sides(test)
            clause.take(caught, error)
        return path.raise_regardless(_raise, Caught(error))

    def attempt(self, path: Path, op: CallPython) -> Value:
        """Call Python, which gives UNSET in place of raising."""
        if not fits_word(op.fact):
            raise Declined("a call inside `try` gives a number that may not fit I64", "use I64")
        function, fact, raised = op.function, op.fact, list[Exception]()

        def attempt(*values: object) -> object:
            try:
                return function(*values)
            except faults.BudgetExceeded:
                raise
            except Exception as error:
                raised[:] = [error]
                return UNSET

        def exception() -> Opaque:
            return Opaque(raised.pop())

        attempt.__name__ = getattr(function, "__name__", "call")
        op.function, op.fact = attempt, fact.join(Fact(MISSING))
        result = path.perform_alone(op)
        _, (failed, _) = path.sides(path.emit(IsType(fact.types, result)))
        path.builder.learn(result, fact)
        self.sort(failed, failed.perform_alone(CallPython(exception, Fact(OPAQUE))))
        return result

    def guard(self, path: Path, op: Op) -> None:
        """The machine's operations fault by themselves. Test first for a fault that is caught."""
        vm = path.lifting.vm

        def require(fault: type, test: Callable[[], Value]) -> None:
            if clause := self.clause_for(fault):
                sides = path.sides(test())
                if not sides[-1][1]:
                    clause.take(sides[-1][0], Pending(fault, (), {}))
                if not sides[0][1]:
                    path.builder = Builder(Block(), dict(path.builder.known))  # nothing leads here

        def below(number: Value, variable: object, relation: str = "lt") -> Value:
            unsigned = path.emit(Wrap(U64, number)) if fits_word(path.fact(number)) else None
            if unsigned is None:
                raise Declined("a position inside `try` may not fit I64", "wrap it: I64(x)")
            return path.compare(relation, unsigned, read(variable))

        def read(variable: object) -> Value:
            return path.perform_alone(machine.Read(SIZE if variable is SIZE else DEPTH))

        if isinstance(op, machine.Pop):
            require(faults.StackUnderflow, lambda: path.compare("gt", read(SIZE), 0))
        elif isinstance(op, machine.Push) and vm.stack_size is not None:
            require(faults.StackOverflow, lambda: path.compare("lt", read(SIZE), vm.stack_size))
        elif isinstance(op, (machine.GetSlot, machine.SetSlot)):
            require(faults.BadPosition, lambda: below(op.args[0], SIZE))
        elif isinstance(op, machine.Truncate):
            require(faults.StackUnderflow, lambda: path.compare("ge", op.args[0], 0))
        elif isinstance(op, machine.GuestCall):
            require(faults.BadPosition, lambda: below(op.args[1], SIZE, "le"))
            require(faults.CallDepthExceeded, lambda: path.compare("lt", read(DEPTH), vm.max_depth))
        elif isinstance(op, machine.GuestReturn) and not op.args:
            require(faults.CallStackUnderflow, lambda: path.compare("gt", read(DEPTH), 0))
        elif isinstance(op, machine.Halt) and self.clause_for(Halted):
            raise Declined("`vm.halt` raises, and this `try` would see it", "halt after the `try`")


def _raise(exception: BaseException) -> None:
    raise exception


def throw(path: Path, exception: object) -> Outcomes:
    """Raise an exception that a clause has caught, or that is known and yet to be made."""
    catchers = path.lifting.catchers
    if isinstance(exception, Caught):
        catchers.sort(path, exception.value)
    elif not (isinstance(exception, Pending) and exception.kind):
        path.redo(_raise, exception)
    elif clause := catchers.clause_for(exception.kind):
        path.check_not_transferred()
        clause.take(path, exception)
    else:
        path.raise_regardless(_raise, exception)
    return []
