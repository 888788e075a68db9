"""`hotchunk dump`."""

from __future__ import annotations

from io import BytesIO

from interp.assembly.source import printable, suggest
from interp.code.program import Program
from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.files import check_output_paths, write_report
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    HTML,
    MAX_DEPTH,
    MAX_STEPS,
    limits_from,
    one_of,
    program_from,
)
from translator.platforms import why_unsupported
from translator.runner import STAGES, Runner

STAGE = Option("--stage", "STAGE", one_of(STAGES), f"{', '.join(STAGES)} (default: llvm)")
CHUNK = Option("--chunk", "NAME", str, "only this function or label, with what it calls")
OUTPUT = Option("-o --output", "OUT", str, "write to this file")
MOST_NAMES_LISTED = 12


def dump(arguments: Arguments) -> int:
    paths = {option.flags[0]: arguments[option] for option in (OUTPUT, HTML) if option in arguments}
    wants_text = HTML not in arguments or STAGE in arguments or OUTPUT in arguments
    check_output_paths(arguments[FILE], {"-o": "-"} | paths if wants_text else paths)
    stage = arguments.get_or(STAGE, "llvm")
    if wants_text and stage not in ("ir", "cfg") and (reason := why_unsupported(stage)):
        raise UsageError(reason, "--stage ir works everywhere")
    program, chunk = program_from(arguments), arguments.get(CHUNK)
    runner = Runner(program, limits=limits_from(arguments), stdin=BytesIO(), stdout=BytesIO())
    try:
        if wants_text:
            write_report(arguments.get(OUTPUT), runner.dump(stage, chunk).removesuffix("\n") + "\n")
        if HTML in arguments:
            from translator.tools.page.of_program import page_of_program

            write_report(arguments[HTML], page_of_program(runner.machine, chunk))
    except KeyError as error:
        if chunk is None or error.args != (chunk,):
            raise
        raise _unknown_chunk(program, chunk) from None
    return 0


def _unknown_chunk(program: Program, chunk: str) -> UsageError:
    names = [*program.functions | program.labels]
    listed = ", ".join(names[:MOST_NAMES_LISTED]) + ", ..." * (len(names) > MOST_NAMES_LISTED)
    remedy = suggest(chunk, names) or (f"it has {listed}" if names else "leave out --chunk")
    return UsageError(f"{program.name} has no function or label {chunk!r}", printable(remedy))


COMMAND = Command(
    dump,
    "Show the code that is generated for a program, without running it.\n\n"
    "stages:\n"
    "  ir        hotchunk's intermediate form, which llvm and cpython start from\n"
    "  cfg       its control-flow graph, as Graphviz text\n"
    "  llvm      one LLVM module, as it is generated\n"
    "  llvm-opt  that module after LLVM's optimiser\n"
    "  asm       this processor's assembly\n"
    "  cpython   the disassembled CPython code objects\n"
    "  baseline  the assembly of the stencils that the native baseline copies",
    [FILE, STAGE, CHUNK, OUTPUT, HTML, *DIALECT_OPTIONS, MAX_STEPS, MAX_DEPTH],
    [
        "dump fibonacci.tiny",
        "dump fibonacci.tiny --stage asm --chunk fib",
        "dump primes.jex --stage cfg -o primes.dot",
        "dump primes.jex --html primes.html",
    ],
)
