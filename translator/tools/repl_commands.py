"""The REPL's own commands, which start with a colon."""

from __future__ import annotations

import os
from functools import partial
from io import BytesIO

from interp.assembly.source import Source, printable, suggest
from interp.code.program import Program
from interp.machine.limits import MAX_FILE_SIZE
from translator.runner import ENGINES, Runner
from translator.tools.dialogue import CommandError, Commands, Quit, integer
from translator.tools.repl import Repl
from translator.tools.views import assignments, columns, registers, show_stack

commands: Commands[Repl] = Commands()

STAGES = {
    "ir": "intermediate form",
    "llvm": "LLVM IR",
    "llvm-opt": "optimised LLVM IR",
    "asm": "machine code",
    "cpython": "CPython bytecode",
    "baseline": "the baseline's stencils",
}


@commands.add(":engine", "[NAME [THRESHOLD]]", f"show or choose it: {', '.join(ENGINES)}")
def choose_engine(repl: Repl, argument: str) -> list[str]:
    if argument:
        name, *rest = argument.split(maxsplit=1)
        threshold = integer(rest[0]) if rest else None
        if name not in ENGINES:
            raise CommandError(f"unknown engine '{name}'", f"choose from {', '.join(ENGINES)}")
        if rest and (threshold is None or threshold < 0):
            raise CommandError(f"expected a threshold of zero or more, not '{rest[0]}'")
        repl.engine, repl.threshold = name, threshold
    return [
        f"engine: {repl.engine}" + f", threshold {repl.threshold}" * (repl.threshold is not None)
    ]


def _last_program(repl: Repl, name: str) -> Program:
    if repl.entry is None:
        raise CommandError("nothing has been entered yet")
    program = repl.entry.program
    if name and name not in (names := program.labels | program.functions):
        raise CommandError(f"there is no function or label '{name}'", suggest(name, names))
    return program


@commands.add(":bytecode", "[NAME]", "the instructions of the last entry, or of a function")
def show_bytecode(repl: Repl, name: str) -> list[str]:
    program = _last_program(repl, name)
    assert repl.entry is not None
    addresses = [each for each in program.addresses() if each in repl.entry.addresses]
    if name:
        start = (program.labels | program.functions)[name]
        stop = min((each for each in program.functions.values() if each > start), default=None)
        addresses = [each for each in program.addresses() if start <= each < (stop or each + 1)]
    names, lines = program.names(), []
    for address in addresses:
        lines += [f"{names.get(address)}:"] * (address in names)
        lines.append(f"{program.dialect.show_address(address):>7}  {program.show(address)}")
    return [*map(printable, lines)]


def show_stage(stage: str, repl: Repl, name: str) -> list[str]:
    from translator.dump import show

    vm = Runner(_last_program(repl, name), stdin=BytesIO(), stdout=BytesIO()).machine
    repl.resume(vm)
    return [show(vm, stage, name or None).rstrip("\n")]


for _stage, _what in STAGES.items():
    commands.add(f":{_stage}", "[NAME]", f"the same as {_what}")(partial(show_stage, _stage))


@commands.add(":stats", "", "what was compiled for the last entry")
def show_stats(repl: Repl, _: str) -> list[str]:
    return [str(repl.stats)]


@commands.add(":state", "", "the stack, registers and globals")
def show_state(repl: Repl, _: str) -> list[str]:
    if (vm := repl.machine) is None:
        return ["nothing has run yet"]
    banks = columns(assignments(vm, registers(vm)))
    return [f"stack: {show_stack(vm)}", *banks, *assignments(vm, vm.globals)]


@commands.add(":load", "FILE", "take a text file as one entry")
def load(repl: Repl, path: str) -> list[str]:
    return repl.enter(_read(path), run=True)


@commands.add(":define", "FILE", "the same, but keep its labels without running it")
def define(repl: Repl, path: str) -> list[str]:
    return repl.enter(_read(path), run=False)


def _read(path: str) -> str:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(MAX_FILE_SIZE + 1)
    except (OSError, ValueError) as error:
        raise CommandError(f"cannot read '{path}': {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_FILE_SIZE:
        raise CommandError(f"'{path}' is over the limit of {MAX_FILE_SIZE >> 20} MiB")
    return Source.decode(data, path).text


@commands.add(":reset", "", "forget all code and state")
def reset(repl: Repl, _: str) -> list[str]:
    repl.reset()
    return []


@commands.add(":help :h :?", "", "this list; lines between :{ and :} are one entry")
def show_help(repl: Repl, _: str) -> list[str]:
    return commands.manual()


@commands.add(":quit :q :exit", "", "leave; so does Ctrl-D")
def leave(repl: Repl, _: str) -> list[str]:
    raise Quit
