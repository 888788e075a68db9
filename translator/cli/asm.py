"""`hotchunk asm`."""

from __future__ import annotations

from translator.cli.command import Arguments, Command, Option, UsageError
from translator.cli.files import check_output_path, write_result
from translator.cli.options import DIALECT_OPTIONS, FILE, program_from
from translator.cli.process import Output

OUTPUT = Option("-o --output", "OUT", str, "the file to write, or - for a pipe", required=True)


def assemble(arguments: Arguments) -> int:
    if arguments[OUTPUT] == "-" and Output().isatty():
        raise UsageError("a binary file cannot be written to a terminal", "give -o a file's name")
    check_output_path(arguments[FILE], arguments[OUTPUT])
    write_result(arguments[OUTPUT], program_from(arguments).to_bytes())
    return 0


COMMAND = Command(
    assemble,
    "Turn assembly or source text into the dialect's binary file.\n\n"
    "If anything fails, an existing output file stays as it was.",
    [FILE, OUTPUT, *DIALECT_OPTIONS],
    ["asm primes.jex -o primes.jexb", "asm fibonacci.uvm -o fibonacci.uvmb"],
)
