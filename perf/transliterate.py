"""Brainfuck as C, Lua or Python: a statement for each command, or for each run of one command."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Language:
    opening: str
    statements: dict[str, str]
    """By command. `{}` is the length of the run."""
    closing: str = ""
    margin: int = 1


C = Language(
    "#include <stdio.h>\nstatic unsigned char tape[65536];\n"
    "int main(void) {\n    unsigned char *p = tape;\n    int byte;",
    {
        "+": "*p += {};",
        "-": "*p -= {};",
        ">": "p += {};",
        "<": "p -= {};",
        ".": "putchar(*p);",
        ",": "if ((byte = getchar()) != EOF) *p = byte;",
        "[": "while (*p) {{",
        "]": "}}",
        "[-]": "*p = 0;",
    },
    "}",
)

LUA = Language(
    'local tape, p = require("ffi").new("uint8_t[65536]"), 0',
    {
        "+": "tape[p] = tape[p] + {}",
        "-": "tape[p] = tape[p] - {}",
        ">": "p = p + {}",
        "<": "p = p - {}",
        ".": "io.write(string.char(tape[p]))",
        ",": 'tape[p] = (io.read(1) or ""):byte() or tape[p]',
        "[": "while tape[p] ~= 0 do",
        "]": "end",
        "[-]": "tape[p] = 0",
    },
    margin=0,
)

PYTHON = Language(
    "import sys\ndef main():\n    tape, p = [0] * 65536, 0",
    {
        "+": "tape[p] = (tape[p] + {}) & 255",
        "-": "tape[p] = (tape[p] - {}) & 255",
        ">": "p += {}",
        "<": "p -= {}",
        ".": "sys.stdout.buffer.write(bytes([tape[p]]))",
        ",": "tape[p] = (sys.stdin.buffer.read(1) or [tape[p]])[0]",
        "[": "while tape[p]:",
        "]": "    pass",
        "[-]": "tape[p] = 0",
    },
    "main()",
)

LANGUAGES = {".c": C, ".lua": LUA, ".py": PYTHON}


def transliterate(text: str, extension: str) -> str:
    """The program must stay on the tape: unlike the dialect's, this pointer does not wrap."""
    language = LANGUAGES[extension]
    commands = re.sub(r"[^][+<>.,-]", "", text)
    lines, depth = [language.opening], language.margin
    for run in re.findall(r"\[-\]|\++|-+|>+|<+|.", commands):
        command = run if run in language.statements else run[0]
        depth -= command == "]"
        lines.append("    " * depth + language.statements[command].format(len(run)))
        depth += command == "["
    return "\n".join([*lines, language.closing, ""])
