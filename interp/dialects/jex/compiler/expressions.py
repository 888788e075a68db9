"""The grammar of Jex expressions. Each rule emits code that leaves one value on the stack."""

from __future__ import annotations

from interp.dialects.jex.chunks import MAX_BYTE
from interp.dialects.jex.compiler.builtins import PRIMITIVES
from interp.dialects.jex.compiler.layout import JumpTarget
from interp.dialects.jex.compiler.names import Compiled, Resolver
from interp.dialects.jex.compiler.tokens import NAME, NUMBER, STRING, Token, Tokens
from interp.formats import MAX_NESTING, Pairs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from interp import Source

COMPARISON, SUM, PRODUCT = range(3)
BINARY: dict[str, tuple[int, tuple[str, ...]]] = {
    "<": (COMPARISON, ("Less",)),
    ">": (COMPARISON, ("Greater",)),
    "==": (COMPARISON, ("Equal",)),
    ">=": (COMPARISON, ("Less", "Not")),
    "<=": (COMPARISON, ("Greater", "Not")),
    "!=": (COMPARISON, ("Equal", "Not")),
    "+": (SUM, ("Add",)),
    "-": (SUM, ("Subtract",)),
    "||": (SUM, ()),
    "*": (PRODUCT, ("Multiply",)),
    "/": (PRODUCT, ("Divide",)),
    "mod": (PRODUCT, ("Divide", "Multiply", "Subtract")),
    "&&": (PRODUCT, ()),
}
"""Each operator's precedence, and the instructions that follow its operands."""
UNARY = {"!": "Not", "-": "Negate"}
LITERALS = {"true": "True", "false": "False", "null": "Null"}

UNSUPPORTED = ("class", "this", "super", "is")
KEYWORDS = ("var", "fn", "if", "else", "while", "return", "mod", *LITERALS, *UNSUPPORTED)
SYMBOLS = frozenset([*BINARY, *UNARY, *KEYWORDS, *"(){},.;="])


def check_nesting(bracket: Token, depth: int) -> None:
    """Only brackets make the parser recurse, so limiting them protects Python's stack."""
    if depth > MAX_NESTING:
        raise bracket.error(f"brackets are nested more than {MAX_NESTING} deep")


def _warn_of_precedence(logical: Token, compared: Token) -> None:
    logic, comparison = logical.text, compared.text
    logical.warn(
        f"in Jex, '{logic}' binds more tightly than '{comparison}'",
        f"put each comparison in parentheses, as in '(a {comparison} b) {logic} c'",
    )


class ExpressionParser:
    def __init__(self, source: Source, compiled: Compiled) -> None:
        self.tokens = Tokens(source, SYMBOLS)
        self.names = Resolver(compiled)
        self.depth = 0
        self.prefixes = Pairs()
        """The spans of the unary operators that wait for an operand, which may be any number."""

    def open(self, bracket: str) -> Token:
        token = self.tokens.expect(bracket)
        self.depth += 1
        check_nesting(token, self.depth)
        return token

    def close(self, bracket: str) -> Token:
        self.depth -= 1
        return self.tokens.expect(bracket)

    def expression(self, statement: bool = False) -> None:
        """expression: operand (operator operand)*

        As a whole `statement`, it may instead be an assignment to a field, and leaves the object.
        """
        logical = compared = None
        waiting: list[tuple[Token, JumpTarget]] = []
        self.operand(statement)
        while self.tokens.next.kind in BINARY:
            operator = self.tokens.take()
            while waiting and BINARY[waiting[-1][0].kind][0] >= BINARY[operator.kind][0]:
                self.after_right_operand(*waiting.pop())
            if operator.kind in ("&&", "||"):
                logical = logical or operator
            elif BINARY[operator.kind][0] == COMPARISON:
                compared = compared or operator
            waiting.append((operator, self.after_left_operand(operator)))
            self.operand()
        while waiting:
            self.after_right_operand(*waiting.pop())
        if logical and compared:
            _warn_of_precedence(logical, compared)

    def after_left_operand(self, operator: Token) -> JumpTarget:
        """Returns the label for the end of the operation."""
        code, done = self.names.code, JumpTarget()
        if operator.kind == "&&":
            code.emit(operator, "JumpForwardIfFalse", done)
            code.emit(operator, "Pop")
        elif operator.kind == "||":
            right = JumpTarget()
            code.emit(operator, "JumpForwardIfFalse", right)
            code.emit(operator, "JumpForward", done)
            code.place(right)
            code.emit(operator, "Pop")
        else:
            code.slots += 1
        return done

    def after_right_operand(self, operator: Token, done: JumpTarget) -> None:
        code = self.names.code
        if operator.kind in ("&&", "||"):
            code.place(done)
            return
        code.slots -= 1
        if operator.kind == "mod":
            # a - b * (a / b). Nothing copies the top of the stack, but a and b are slots too.
            code.emit_slot(operator, "GetLocal", code.slots)
            code.emit_slot(operator, "GetLocal", code.slots + 1)
        for mnemonic in BINARY[operator.kind][1]:
            code.emit(operator, mnemonic)

    def operand(self, statement: bool = False) -> None:
        """operand: ('!' | '-')* primary ('.' NAME | call)*"""
        tokens, code = self.tokens, self.names.code
        prefixes = 0
        while tokens.next.kind in UNARY and not self.at_smallest_int():
            self.prefixes.append(*tokens.take().span)
            prefixes += 1
        start = tokens.next
        if start.kind == NAME and tokens.second.kind == "(" and self.names.is_primitive(start):
            self.call(tokens.take(), primitive=True)
        else:
            self.primary()
        while tokens.next.kind in (".", "("):
            if not tokens.accept("."):
                self.call(start)
                continue
            start = tokens.expect(NAME)
            if statement and not prefixes and tokens.accept("="):
                code.slots += 1
                self.expression()
                code.slots -= 1
                code.emit_constant(start, "SetField", start.text)
                return
            code.emit_constant(start, "GetField", start.text)
        for _ in range(prefixes):
            at, length = self.prefixes.pop()
            prefix = Token(start.source.text[at], start.source, at, at + length)
            code.emit(prefix, UNARY[prefix.kind])

    def at_smallest_int(self) -> bool:
        """The one Int that is not the negative of another."""
        return self.tokens.next.kind == "-" and self.tokens.second.text == "2147483648"

    def primary(self) -> None:
        """primary: NUMBER | STRING | 'true' | 'false' | 'null' | NAME | '(' expression ')'"""
        tokens, code = self.tokens, self.names.code
        token = tokens.next
        if token.kind in (NUMBER, "-"):
            code.emit_constant(token, "Constant", tokens.integer())
        elif token.kind == STRING:
            code.emit_constant(token, "Constant", tokens.string())
        elif token.kind in LITERALS:
            code.emit(token, LITERALS[tokens.take().kind])
        elif token.kind == "(":
            self.open("(")
            self.expression()
            self.close(")")
        elif token.kind == NAME:
            self.names.load(tokens.take())
        else:
            raise tokens.unexpected("an expression")

    def call(self, callee: Token, primitive: bool = False) -> None:
        """call: '(' (expression (',' expression)*)? ')'

        The function is on the stack already, unless it is a built-in one of a single instruction.
        """
        code, count = self.names.code, 0
        mark, slots = code.mark(), code.slots
        code.slots += not primitive
        self.open("(")
        while self.tokens.accept(",") if count else self.tokens.next.kind != ")":
            if count == MAX_BYTE:
                raise self.tokens.next.error(f"a call can have only {MAX_BYTE} arguments")
            self.expression()
            count += 1
            code.slots += 1
        self.close(")")
        code.slots = slots
        if not primitive:
            code.emit(callee, "Call", count)
        elif count == PRIMITIVES[callee.text][1]:
            code.emit(callee, PRIMITIVES[callee.text][0])
        else:
            # The call is sure to fault, but only if and when it is reached.
            code.insert_constant(mark, callee, self.names.builtin(callee))
            code.emit(callee, "Call", count)
