"""From Calc source to bytecode.

    program    = expression { ";" expression } [ ";" ]
    expression = operand { ( "+" | "-" ) operand }
    operand    = { "+" | "-" } ( number | "(" expression ")" )

Operators wait on a stack for their operands, so no depth of nesting can exhaust Python's.
"""

from __future__ import annotations

from interp import I32, U16, Image, parse_int
from interp.formats import is_space, mostly, word_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from interp import Dialect, LoadError, Source
    from interp.formats import Word

DIGITS = "0123456789"
UNARY = {"+": "OpPlus", "-": "OpMinus"}
BINARY = {"+": "OpAdd", "-": "OpSub"}
GROUP = "("


def recognise(source: Source) -> bool:
    visible = "".join(source.text.split())
    has_digit = any(digit in visible for digit in DIGITS)
    is_wordless = not any(each.isalpha() or each == "," for each in visible)
    return has_digit and is_wordless and mostly([each in DIGITS + "+-();" for each in visible])


def compile_source(dialect: Dialect, source: Source) -> Image:
    compiler = _Compiler(dialect, source)
    compiler.program()
    program = Image(dialect, compiler.code, source.name, constants=compiler.constants)
    program.lines = dict(enumerate(compiler.lines))
    return program


def _tokens(text: str) -> Iterator[Word]:
    """Numbers and single characters, and then an empty word just after the last."""
    at = end = 0
    while at < len(text):
        start = at
        at += 1
        while text[start] in DIGITS and at < len(text) and text[at] in DIGITS:
            at += 1
        if not is_space(text[start]):
            yield word_at(text[start:at], start)
            end = at
    yield word_at("", end)


class _Compiler:
    def __init__(self, dialect: Dialect, source: Source) -> None:
        self.dialect = dialect
        self.source = source
        self.tokens = _tokens(source.text)
        self.token = next(self.tokens)
        self.waiting: list[tuple[str, Word]] = []
        """Open groups, and the mnemonics of operators whose last operand is still being read."""
        self.code: list[int] = []
        self.lines: list[int] = []
        self.constants: list[int] = []

    def advance(self) -> Word:
        token, self.token = self.token, next(self.tokens, self.token)
        return token

    def program(self) -> None:
        while True:
            self.expression()
            if self.token not in (";", ""):
                raise self.expected("'+', '-' or ';'")
            self.emit("OpPop", self.advance())
            if not self.token:
                return

    def expression(self) -> None:
        while True:
            while self.token in UNARY or self.token == GROUP:
                self.waiting.append((UNARY.get(self.token, GROUP), self.advance()))
            self.number()
            self.finish_operand()
            while self.token == ")" and self.waiting:
                self.advance()
                self.waiting.pop()
                self.finish_operand()
            if self.token not in BINARY:
                break
            self.waiting.append((BINARY[self.token], self.advance()))
        if self.waiting and self.token in (";", ""):
            raise self.source.error("this '(' is never closed", self.waiting[-1][1])
        if self.waiting:
            raise self.expected("'+', '-' or ')'")

    def number(self) -> None:
        if not self.token or self.token[0] not in DIGITS:
            raise self.expected("a number")
        token = self.advance()
        value = parse_int(token, I32)
        if value is None:
            raise self.source.error(f"'{token}' is out of range: the largest is {I32.max}", token)
        if len(self.constants) > U16.max:
            raise self.source.error(f"a program can have only {U16.max + 1:,} numbers", token)
        self.emit("OpConstant", token, *len(self.constants).to_bytes(2, "big"))
        self.constants.append(value)

    def finish_operand(self) -> None:
        """Emit the operators that were waiting for it: its signs, and then at most one binary."""
        while self.waiting and self.waiting[-1][0] != GROUP:
            self.emit(*self.waiting.pop())

    def emit(self, mnemonic: str, token: Word, *operand: int) -> None:
        opcode = self.dialect.instructions[mnemonic].opcode
        assert opcode is not None
        self.code += [opcode, *operand]
        self.lines += [self.source.position(token.at)[0]] * (1 + len(operand))

    def expected(self, what: str) -> LoadError:
        found = f"'{self.token}'" if self.token else "the end of the file"
        return self.source.error(f"expected {what}, found {found}", self.token)
