"""`hotchunk disasm`."""

from __future__ import annotations

from translator.cli.command import Arguments, Command, Option
from translator.cli.files import check_output_path, write_report
from translator.cli.options import DIALECT_OPTIONS, FILE, program_from

OUTPUT = Option("-o --output", "OUT", str, "write to this file")


def disassemble(arguments: Arguments) -> int:
    check_output_path(arguments[FILE], arguments.get(OUTPUT))
    text = program_from(arguments).disassemble()
    write_report(arguments.get(OUTPUT), text)
    return 0


COMMAND = Command(
    disassemble,
    "Show a program as assembly text that assembles back to it.",
    [FILE, OUTPUT, *DIALECT_OPTIONS],
    ["disasm primes.jex", "disasm primes.jex -o primes.jasm"],
)
