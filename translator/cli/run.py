"""`hotchunk run`."""

from __future__ import annotations

from translator.cli.command import Arguments, Command, Option, switch
from translator.cli.options import (
    DIALECT_OPTIONS,
    FILE,
    LIMIT_OPTIONS,
    count,
    one_of,
    program_within_limits,
)
from translator.cli.process import Deadline, Output, keep, say, warn, write_error
from translator.runner import ENGINES, Runner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

    from translator.stats import Stats
    from translator.tools.stepping import Stepper

JIT = switch("--jit", "compile hot code")
BACKEND = Option(
    "--backend",
    "|".join(ENGINES[1:]),
    one_of(ENGINES[1:]),
    "llvm is native code, baseline the same without optimised units, and cpython bytecode; "
    "auto is llvm, or else cpython; implies --jit",
    guesses="--engine",
)
THRESHOLD = Option(
    "--threshold",
    "N",
    count,
    "compile a place, and wait for it, after N jumps there; 0 when first reached; implies --jit",
)
NO_CACHE = switch("--no-cache", "neither read nor write the cache of native code")
STATS = switch(
    "--stats", "report what was compiled, why anything was not, and the time in each tier"
)
JSON = switch("--json", "the same report as one line of JSON")
DUMP_IR = switch("--dump-ir", "show LLVM IR as it is made; implies --jit")
TRACE = switch("--trace", "show each instruction, with the stack and what it stored; interprets")

ENGINE_OPTIONS: list[Option[Any]] = [JIT, BACKEND, THRESHOLD, NO_CACHE]

NO_IR = (
    "warning: --dump-ir has nothing to show, as the run ended before LLVM had compiled anything\n"
    "help: --threshold 0 compiles code when it is reached, and 'hotchunk dump' needs no run"
)


def engine_from(arguments: Arguments) -> str:
    wants_jit = JIT in arguments or THRESHOLD in arguments or DUMP_IR in arguments
    return arguments.get_or(BACKEND, "auto" if wants_jit else "interp")


def run(arguments: Arguments) -> int:
    runner = _tracer(arguments) if TRACE in arguments else _runner(arguments)
    status = run_to_the_end(runner)
    if DUMP_IR in arguments and _had_no_time_for_a_unit(runner.stats):
        say(NO_IR)
    if JSON in arguments:
        import json

        write_error(json.dumps(runner.stats.as_dict()) + "\n")
    elif STATS in arguments:
        write_error(f"{runner.stats}\n")
    return status


def _had_no_time_for_a_unit(stats: Stats) -> bool:
    return stats.engine in ("auto", "llvm") and not (stats.compilations or stats.failures)


def _runner(arguments: Arguments) -> Runner:
    if DUMP_IR in arguments and (engine := engine_from(arguments)) in ("cpython", "baseline"):
        warn(f"--dump-ir shows LLVM IR; for this back end, see 'hotchunk dump --stage {engine}'")
    return runner_from(arguments, engine_from(arguments), Output())


def runner_from(arguments: Arguments, engine: str, stdout: BinaryIO) -> Runner:
    program, limits = program_within_limits(arguments)
    return Runner(
        program,
        engine=engine,
        threshold=arguments.get(THRESHOLD),
        limits=limits,
        stdout=stdout,
        arguments=arguments.for_guest,
        cache=NO_CACHE not in arguments,
        on_warning=warn,
        on_llvm_ir=write_error if DUMP_IR in arguments else None,
    )


def _tracer(arguments: Arguments) -> Stepper:
    from translator.tools.tracer import StepTracer

    if engine_from(arguments) != "interp":
        warn("--trace interprets every instruction, so nothing is compiled")
    return StepTracer(*program_within_limits(arguments), Output(), write_error, arguments.for_guest)


def run_to_the_end(runner: Runner | Stepper) -> int:
    """Run, report whatever ends the run early, and give the exit status."""
    keep(runner)
    try:
        with Deadline(runner.machine.limits.seconds):
            runner.run()
    except (Exception, KeyboardInterrupt) as error:
        from translator.cli.errors import report

        return report(error, runner.machine)
    return (runner.status or 0) & 0xFF


COMMAND = Command(
    run,
    "Run a program, on the interpreter or the JIT.\n\n"
    "Standard output has the program's output alone. All reports go to standard error.\n"
    "Whatever follows FILE and `--` is the program's own arguments.",
    [FILE, *ENGINE_OPTIONS, *DIALECT_OPTIONS, *LIMIT_OPTIONS, STATS, JSON, TRACE, DUMP_IR],
    [
        "run fibonacci.tiny",
        "run --jit --stats primes.jex",
        "run --jit --timeout 2 --max-memory 256M queens.jex",
        "run --trace --max-steps 20 fibonacci.uvm",
        "run --dialect calc - < sums.calc",
        "run --jit --dialect riscv.py program.elf -- ARGUMENT ...",
    ],
    runs_guest=True,
)
