"""Splits a system call into its services, each of which then passes for an instruction.

What asks for a service is an operand, or a register that no operand names. The numbers to try in
it are those that the handler's source mentions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import count, islice
from types import CodeType, FunctionType

from interp import Integer
from interp.dialect import Instruction
from translator.fuzz.learn.probing import TRIALS, Behaviour, Flow, glance, probe
from translator.fuzz.learn.recording import MEMORY, STACK, Place, is_alone
from translator.fuzz.learn.sandbox import Sandbox

Ask = Callable[[int], Behaviour]

MOST_NUMBERS = 100
MOST_SELECTORS = 4
MOST_SERVICES = 16


def behaviours_of(sandbox: Sandbox, instruction: Instruction) -> list[Behaviour]:
    whole = probe(sandbox, Behaviour(instruction))
    if not whole.flows.keys() <= {Flow.NEXT, Flow.HALT} or whole.goes(Flow.HALT):
        return [whole]
    found = [
        _services(sandbox, whole, *each)
        for each in islice(_selectors(sandbox, whole), MOST_SELECTORS)
    ]
    services = [probe(sandbox, each) for each in max(found, key=len, default=[])[:MOST_SERVICES]]
    return [whole] * (not services or _is_regular(whole)) + services


def _is_regular(whole: Behaviour) -> bool:
    """Does it work with most operands, or have values or addresses to blame if it does not?"""
    excused = (whole.reads | whole.writes) & {STACK, MEMORY} or any(
        each.takes for each in whole.signatures
    )
    return whole.plain and (whole.failures <= TRIALS // 2 or bool(excused))


def _selectors(sandbox: Sandbox, whole: Behaviour) -> Iterator[tuple[Ask, list[int]]]:
    """For each thing that might choose a service: how to ask by it, and the numbers to ask for."""
    instruction, irregular = whole.instruction, not _is_regular(whole)
    numbers = list(dict.fromkeys([*_numbers_in(instruction.handler, set()), *range(4)]))
    numbers = numbers[:MOST_NUMBERS]

    def by_operand(index: int, number: int) -> Behaviour:
        return Behaviour(instruction, fixed={index: number})

    def by_register(place: Place, number: int) -> Behaviour:
        return Behaviour(instruction, given={place: number})

    for index, kind in enumerate(instruction.operands):
        if isinstance(kind, Integer) and (irregular or len(instruction.operands) == 1):
            examples = [each for each in kind.examples if isinstance(each, int)]
            fitting = [it for it in [*examples, *numbers] if kind.low <= it < kind.high]
            yield partial(by_operand, index), [*dict.fromkeys(fitting), kind.high]
    for place in whole.implicit:
        if irregular or not (is_alone(sandbox.vm, place) or instruction.operands):
            yield (
                partial(by_register, place),
                [*numbers, next(it for it in count(MOST_NUMBERS) if it not in numbers)],
            )


def _services(sandbox: Sandbox, whole: Behaviour, ask: Ask, numbers: list[int]) -> list[Behaviour]:
    """Those that do something other than the last number does, which stands for no service."""
    *seen, last = [glance(sandbox, ask(number)) for number in numbers]
    special = [it for it in seen if it.flows and _outcome(it) != _outcome(last)]
    if _is_regular(whole):
        special = [it for it in special if it.output or it.input or not it.plain]
    elif special and last.flows:
        special.append(last)
    return [Behaviour(it.instruction, it.fixed, it.given) for it in special]


def _outcome(it: Behaviour) -> tuple[object, ...]:
    return (it.flows, it.output, it.input, it.writes, it.implicit)


def _numbers_in(thing: object, seen: set[int]) -> Iterator[int]:
    """The integers in a function, and in the tables and functions of its own file that it uses."""
    if isinstance(thing, int):
        yield int(thing)
    if id(thing) in seen or len(seen) > MOST_NUMBERS * 20:
        return
    seen.add(id(thing))
    parts: list[object] = []
    if isinstance(thing, FunctionType):
        used = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        with suppress(ValueError):  # a cell may be empty
            used += [cell.cell_contents for cell in thing.__closure__ or ()]
        used += thing.__defaults__ or ()
        home = thing.__module__
        parts = [thing.__code__, *(it for it in used if getattr(it, "__module__", home) == home)]
    elif isinstance(thing, CodeType):
        parts = list(thing.co_consts)
    elif isinstance(thing, type):  # such as an enumeration
        parts = [each for name, each in vars(thing).items() if name.isupper()]
    elif isinstance(thing, (Mapping, tuple, list, set, frozenset)):
        parts = [*thing, *range(len(thing))]
    for part in parts[:MOST_NUMBERS]:
        yield from _numbers_in(part, seen)
