"""`hotchunk run`."""

from __future__ import annotations

from interp.faults import Stop
from translator.cli.command import Arguments, Command, Option, switch
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    LIMIT_OPTIONS,
    count,
    limits_from,
    one_of,
    program_from,
)
from translator.cli.process import Deadline, Output, keep, say, warn, write_error
from translator.runner import ENGINES, Runner

JIT = switch("--jit", "compile hot code")
BACKEND = Option(
    "--backend", "|".join(ENGINES[1:]), one_of(ENGINES[1:]), "which compiler; implies --jit"
)
THRESHOLD = Option(
    "--threshold",
    "N",
    count,
    "calls or back edges before compiling; 0 compiles code when first reached; implies --jit",
)
NO_CACHE = switch("--no-cache", "neither read nor write the cache of native code")
STATS = switch("--stats", "report what was compiled, and why anything was not")
JSON = switch("--json", "the same report as one line of JSON")
DUMP_IR = switch("--dump-ir", "show LLVM IR as it is made; implies --jit")


def engine_from(arguments: Arguments) -> str:
    wants_jit = JIT in arguments or THRESHOLD in arguments or DUMP_IR in arguments
    return arguments.get_or(BACKEND, "auto" if wants_jit else "interp")


def run(arguments: Arguments) -> int:
    program, limits = program_from(arguments), limits_from(arguments)
    runner = Runner(
        program,
        engine=engine_from(arguments),
        threshold=arguments.get(THRESHOLD),
        limits=limits,
        stdout=Output(),
        cache=NO_CACHE not in arguments,
        on_warning=warn,
        on_llvm_ir=write_error if DUMP_IR in arguments else None,
    )
    keep(runner)
    status = 0
    try:
        with Deadline(limits.seconds):
            runner.run()
    except Stop as stop:
        say(program.report(stop))
        status = stop.status
    except (Exception, KeyboardInterrupt) as error:
        from translator.cli.errors import report

        status = report(error)
    if JSON in arguments:
        import json

        write_error(json.dumps(runner.stats.as_dict()) + "\n")
    elif STATS in arguments:
        write_error(f"{runner.stats}\n")
    return status


COMMAND = Command(
    run,
    "Run a program, on the interpreter or the JIT.\n\n"
    "Standard output has the program's output alone. All reports go to standard error.",
    [
        FILE,
        JIT,
        BACKEND,
        THRESHOLD,
        NO_CACHE,
        *DIALECT_OPTIONS,
        *LIMIT_OPTIONS,
        STATS,
        JSON,
        DUMP_IR,
    ],
    [
        "run fibonacci.tiny",
        "run --jit --stats primes.jex",
        "run --jit --timeout 2 --max-memory 256M queens.jex",
        "run --dialect calc - < sums.calc",
    ],
)
