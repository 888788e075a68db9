"""The grammar of Jex statements. Each rule emits its code as it reads."""

from __future__ import annotations

from interp.dialects.jex.chunks import MAX_BYTE, ChunkNumber
from interp.dialects.jex.compiler.expressions import (
    KEYWORDS,
    SYMBOLS,
    UNSUPPORTED,
    ExpressionParser,
    check_nesting,
)
from interp.dialects.jex.compiler.layout import JumpTarget
from interp.dialects.jex.compiler.tokens import END, NAME, Token, scan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class StatementParser(ExpressionParser):
    def program(self) -> None:
        """program: statement*"""
        self.hoisted = self.bind_top_level_functions()
        while self.tokens.next.kind != END:
            self.statement()
        self.names.leave_function(self.tokens.next)

    def bind_top_level_functions(self) -> dict[str, int]:
        """Look ahead for them, and define them before the first statement. Returns their chunks."""
        numbers = {}
        braces: list[Token] = []
        after_fn = False
        for token in scan(self.tokens.next.source, SYMBOLS):
            if token.kind in UNSUPPORTED:
                raise token.error(f"'{token.text}' is reserved, and not supported")
            if token.kind == "{":
                braces.append(token)
                check_nesting(token, len(braces))
            elif token.kind == "}":
                if not braces:
                    raise token.error("this '}' closes nothing")
                braces.pop()
            elif after_fn and token.kind == NAME and not braces:
                numbers[token.text] = self.names.new_chunk(token)
                self.names.code.emit_constant(token, "Constant", ChunkNumber(numbers[token.text]))
                self.names.define(token)
            after_fn = token.kind == "fn"
        if braces:
            raise braces[-1].error("this '{' is never closed")
        return numbers

    def statement(self) -> None:
        match self.tokens.next.kind, self.tokens.second.kind:
            case "var", _:
                self.variable()
            case "fn", _:
                self.function()
            case "if", _:
                self.conditional()
            case "while", _:
                self.loop()
            case "return", _:
                self.return_statement()
            case "{", _:
                self.block()
            case first, "=" if first == NAME:
                self.assignment()
            case _:
                self.expression_statement()

    def variable(self) -> None:
        """variable: 'var' NAME '=' expression ';'"""
        self.tokens.take()
        name = self.tokens.expect(NAME)
        self.tokens.expect("=")
        self.expression()
        self.end_statement()
        self.names.define(name)

    def assignment(self) -> None:
        """assignment: NAME '=' expression ';'"""
        name, _ = self.tokens.take(), self.tokens.take()
        self.expression()
        self.end_statement()
        self.names.store(name)

    def expression_statement(self) -> None:
        """expression_statement: (operand '.' NAME '=')? expression ';'"""
        first = self.tokens.next
        if first.kind == NAME and not self.names.is_declared(first):
            raise self.names.undeclared(first, KEYWORDS)
        self.expression(statement=True)
        self.names.code.emit(self.end_statement(), "Pop")

    def return_statement(self) -> None:
        """return_statement: 'return' expression? ';'"""
        keyword = self.tokens.take()
        if self.tokens.next.kind == ";":
            self.names.code.emit(keyword, "Null")
        else:
            self.expression()
        self.end_statement()
        self.names.code.emit(keyword, "Return")

    def end_statement(self) -> Token:
        if self.tokens.next.kind == "=":
            raise self.tokens.next.error(
                "only a variable or a field can be assigned, in a statement of its own",
                "to compare, write '=='",
            )
        return self.tokens.expect(";")

    def function(self) -> None:
        """function: 'fn' NAME parameters block"""
        self.tokens.take()
        name = self.tokens.expect(NAME)
        local = bool(self.names.code.scopes)
        number = self.names.new_chunk(name) if local else self.hoisted[name.text]
        parameters = self.parameters()
        self.names.enter_function(name, number, len(parameters))
        self.names.leave_function(self.block(parameters))
        if local:
            self.names.code.emit_constant(name, "Constant", ChunkNumber(number))
            self.names.define(name)

    def parameters(self) -> list[Token]:
        """parameters: '(' (NAME (',' NAME)*)? ')'"""
        names: list[Token] = []
        self.tokens.expect("(")
        while self.tokens.accept(",") if names else self.tokens.next.kind != ")":
            names.append(self.tokens.expect(NAME))
            if len(names) > MAX_BYTE:
                raise names[-1].error(f"a function can have only {MAX_BYTE} parameters")
        self.tokens.expect(")")
        return names

    def conditional(self) -> None:
        """conditional: 'if' condition block ('else' 'if' condition block)* ('else' block)?"""
        code, done = self.names.code, JumpTarget()
        while keyword := self.tokens.accept("if"):
            otherwise = self.condition()
            self.block()
            code.emit(keyword, "JumpForward", done)
            code.place(otherwise)
            code.emit(keyword, "Pop")
            if not self.tokens.accept("else"):
                break
        else:
            self.block()
        code.place(done)

    def loop(self) -> None:
        """loop: 'while' condition block"""
        code, keyword = self.names.code, self.tokens.take()
        again = code.place(JumpTarget(loop=True))
        done = self.condition()
        self.block()
        code.emit(keyword, "JumpBackward", again)
        code.place(done)
        code.emit(keyword, "Pop")

    def condition(self) -> JumpTarget:
        """condition: '(' expression ')'

        Returns the label that a false condition jumps to, where it is still to be popped.
        """
        self.open("(")
        first, if_false = self.tokens.next, JumpTarget()
        self.expression()
        if self.tokens.next.kind == "=":
            raise self.tokens.next.error("a condition cannot assign", "to compare, write '=='")
        self.close(")")
        self.names.code.emit(first, "JumpForwardIfFalse", if_false)
        self.names.code.emit(first, "Pop")
        return if_false

    def block(self, parameters: Sequence[Token] = ()) -> Token:
        """block: '{' statement* '}'"""
        self.names.enter_block(parameters)
        self.open("{")
        while self.tokens.next.kind != "}":
            self.statement()
        end = self.close("}")
        self.names.leave_block(end)
        return end
