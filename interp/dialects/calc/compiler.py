"""From Calc source to bytecode.

    program    = expression { ";" expression } [ ";" ]
    expression = operand { ( "+" | "-" ) operand }
    operand    = { "+" | "-" } ( number | "(" expression ")" )

Operators wait on a stack for their operands, so no depth of nesting can exhaust Python's.
"""

from __future__ import annotations

from interp import I32, U16, Image, parse_int
from interp.formats import LineTable, Pairs, is_space, mostly

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from interp import Dialect, LoadError, Source

DIGITS = "0123456789"
SYMBOLS = "+-();"
UNARY = {"+": "OpPlus", "-": "OpMinus"}
BINARY = {"+": "OpAdd", "-": "OpSub"}
GROUP = "("


def recognise(source: Source) -> bool:
    visible = "".join(source.text.split())
    has_digit = any(digit in visible for digit in DIGITS)
    is_wordless = not any(each.isalpha() or each == "," for each in visible)
    return has_digit and is_wordless and mostly([each in DIGITS + SYMBOLS for each in visible])


def compile_source(dialect: Dialect, source: Source) -> Image:
    compiler = _ExpressionCompiler(dialect, source)
    compiler.program()
    program = Image(dialect, compiler.code, source.name, constants=compiler.constants)
    program.set_lines(compiler.lines)
    return program


def _tokens(text: str) -> Iterator[tuple[str, int, int]]:
    """Numbers and single characters, with offset and line, then an empty one after the last."""
    at = end = 0
    line = last_line = 1
    while at < len(text):
        start, first = at, text[at]
        at += 1
        if first in DIGITS:
            while at < len(text) and text[at] in DIGITS:
                at += 1
        elif first not in SYMBOLS and is_space(first):
            line += first == "\n"
            continue
        yield text[start:at], start, line
        end, last_line = at, line
    yield "", end, last_line


class _ExpressionCompiler:
    def __init__(self, dialect: Dialect, source: Source) -> None:
        self.dialect = dialect
        self.source = source
        self.tokens = _tokens(source.text)
        self.token, self.at, self.line = next(self.tokens)
        self.waiting: list[str] = []
        """Open groups, and the mnemonics of operators whose last operand is still being read."""
        self.places = Pairs()
        """The offset and line of each of those."""
        self.code: list[int] = []
        self.lines = LineTable()
        self.constants: list[int] = []

    def advance(self) -> None:
        if self.token:
            self.token, self.at, self.line = next(self.tokens)

    def program(self) -> None:
        while True:
            self.expression()
            if self.token not in (";", ""):
                raise self.expected("'+', '-' or ';'")
            self.emit("OpPop", self.line)
            self.advance()
            if not self.token:
                return

    def expression(self) -> None:
        while True:
            while self.token in UNARY or self.token == GROUP:
                self.wait(UNARY.get(self.token, GROUP))
            self.number()
            self.finish_operand()
            while self.token == ")" and self.waiting:
                self.advance()
                self.waiting.pop()
                self.places.pop()
                self.finish_operand()
            if self.token not in BINARY:
                break
            self.wait(BINARY[self.token])
        if self.waiting and self.token in (";", ""):
            raise self.source.error("this '(' is never closed", self.places[-1][0])
        if self.waiting:
            raise self.expected("'+', '-' or ')'")

    def wait(self, mnemonic: str) -> None:
        self.waiting.append(mnemonic)
        self.places.append(self.at, self.line)
        self.advance()

    def number(self) -> None:
        if not self.token or self.token[0] not in DIGITS:
            raise self.expected("a number")
        value = parse_int(self.token, I32)
        if value is None:
            raise self.error(f"'{self.token}' is out of range: the largest is {I32.max}")
        if len(self.constants) > U16.max:
            raise self.error(f"a program can have only {U16.max + 1:,} numbers")
        self.emit("OpConstant", self.line, *len(self.constants).to_bytes(2, "big"))
        self.constants.append(value)
        self.advance()

    def finish_operand(self) -> None:
        """Emit the operators that were waiting for it: its signs, and then at most one binary."""
        while self.waiting and self.waiting[-1] != GROUP:
            self.emit(self.waiting.pop(), self.places.pop()[1])

    def emit(self, mnemonic: str, line: int, *operand: int) -> None:
        opcode = self.dialect.instructions[mnemonic].opcode
        assert opcode is not None
        self.code += [opcode, *operand]
        self.lines.add(1 + len(operand), line)

    def error(self, message: str) -> LoadError:
        return self.source.error(message, self.at, len(self.token))

    def expected(self, what: str) -> LoadError:
        found = f"'{self.token}'" if self.token else "the end of the file"
        return self.error(f"expected {what}, found {found}")
