"""Python functions as a machine's handlers, to hold each engine to what Python itself gives."""

from contextlib import contextmanager
from functools import cache
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from interp import I64, Dialect, Dynamic, List, load_text
from translator import Runner
from translator.native.coroutine import Coroutine

ENGINES = ["baseline", "llvm", "cpython"]
each_native_engine = pytest.mark.parametrize("engine", ENGINES[:2])


def examples(count):
    return settings(
        max_examples=count, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


@cache
def compiled(function, engine):
    """A runner whose guest function `apply` is one instruction, which calls the function."""
    count = function.__code__.co_argcount
    dialect = Dialect("expressions", cell=Dynamic(I64))

    @dialect.instruction("apply")
    def apply(vm):
        vm.push(function(*[vm.pop() for _ in range(count)][::-1]))

    @dialect.instruction("return")
    def return_(vm):
        vm.ret()

    program = load_text(f".routine apply {count}\napply\nreturn", dialect)
    return Runner(program, engine=engine, threshold=0, strict=True)


def outcome(function, *args):
    """As text, so that NaNs are alike, and zeros of each sign and numbers of each type are not."""
    try:
        result = function(*args)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        return repr(error)
    return repr(list(result) if type(result) is List else result)


def check(function, *args, engines=ENGINES):
    expected = outcome(function, *args)
    for engine in engines:
        runner = compiled(function, engine)
        assert outcome(runner.call, "apply", *args) == expected, (engine, args)
        assert not runner.stats.declined


@contextmanager
def calls_to_python():
    """Gives a list that gains the function of each call that native code makes."""
    called, arguments = [], Coroutine._arguments

    def note(self, site):
        called.append(site.function)
        return arguments(self, site)

    with mock.patch.object(Coroutine, "_arguments", note):
        yield called


def check_native(function, *args):
    """Like `check`, and native code has to do without Python."""
    before = _interpreted(function)
    with calls_to_python() as called:
        check(function, *args)
    assert not called, args
    assert _interpreted(function) == before


def _interpreted(function):
    return [compiled(function, engine).stats.interpreted_steps for engine in ENGINES]
