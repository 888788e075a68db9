"""From Lox's source to the instructions of lox.py, in one pass and with no syntax tree.

Each method that parses is named for its rule of the grammar. A function's code is laid out when
its body ends, because only then is it known which of its variables a closure captures.
"""

import re
from collections.abc import Container
from itertools import pairwise

from hotchunk import Function, LoadError

# The machine needs none of these limits. They are those of clox, the language's reference, and
# each is counted so that a program that clox accepts is accepted here.
MAX_ARGUMENTS = 255
MAX_LOCALS = 256
MAX_UPVALUES = 256
MAX_LITERALS = 256
MAX_LOOP_LENGTH = 65_535

SCRIPT = "<script>"
"""The name of the code that is outside any function."""

Instruction = tuple[str, *tuple[object, ...]]


class CompileError(LoadError):
    """All the errors in a file, one to a line."""

    status = 65

    def __str__(self) -> str:
        return self.message


# Scanning

LEXEME = re.compile(
    r"((?:\s+|//.*)*+)"  # what comes before it
    r'(\d+(?:\.\d+)?|\w+|"[^"]*"?|[!=<>]=|.|\Z)',
    re.ASCII,
)
STATEMENT_KEYWORDS = {"class", "for", "fun", "if", "print", "return", "var", "while"}
FIXED_SPELLINGS = {
    *STATEMENT_KEYWORDS,
    *("and", "else", "false", "nil", "or", "super", "this", "true"),
    *("!=", "==", "<=", ">=", *"!=<>+-*/%()[]{},.:;"),
}


class Token:
    """The kind of a keyword or a symbol is its text. The text of an error is its message."""

    def __init__(self, kind: str, text: str, line: int) -> None:
        self.kind, self.text, self.line = kind, text, line


def scan(source: str) -> list[Token]:
    tokens, line = [], 1
    for space, text in LEXEME.findall(source):
        line += space.count("\n")
        if text in FIXED_SPELLINGS:
            kind = text
        elif not text:
            kind = "end"
        elif text[0] == '"':
            line += text.count("\n")
            kind, text = ("string", text) if '"' in text[1:] else ("error", "Unterminated string.")
        elif "0" <= text[0] <= "9":
            kind = "number"
        elif text.isascii() and text.isidentifier():
            kind = "name"
        else:
            kind, text = "error", "Unexpected character."
        tokens.append(Token(kind, text, line))
    return tokens


def declares(tokens: list[Token], name: str) -> bool:
    """Might the program have a variable or a parameter with this name?"""
    openers = ("var", "fun", "class", "(", ",")
    return any(token.text == name and before.kind in openers for before, token in pairwise(tokens))


class Parser:
    """A place in the tokens, and the errors so far."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position = tokens, 0
        self.previous = self.current = Token("start", "", 1)
        self.errors: list[str] = []
        self.confused = False
        """From an error to the next statement, further errors are likely to be its echoes."""
        self.advance()

    def advance(self) -> Token:
        self.previous = self.current
        while self.current.kind != "end":
            self.current = self.tokens[self.position]
            self.position += 1
            if self.current.kind != "error":
                break
            self.error(self.current.text, self.current)
        return self.previous

    def accept(self, kind: str) -> bool:
        if self.current.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str, wanted: str) -> Token:
        if not self.accept(kind):
            self.error(f"Expect {wanted}.", self.current)
        return self.previous

    def error(self, message: str, token: Token | None = None) -> None:
        token = token or self.previous
        if not self.confused:
            place = {"end": " at end", "error": ""}.get(token.kind, f" at '{token.text}'")
            self.errors.append(f"[line {token.line}] Error{place}: {message}")
        self.confused = True

    def skip_to_statement(self) -> None:
        self.confused = False
        while self.previous.kind != ";" and self.current.kind not in {*STATEMENT_KEYWORDS, "end"}:
            self.advance()


# Functions and their variables


class Target:
    """A place to jump to."""

    address = 0


class Local:
    def __init__(self, name: str, slot: int, depth: int) -> None:
        self.name, self.slot, self.depth = name, slot, depth
        self.defined = False
        self.captured = False
        self.end = Target()
        """Of its scope. It is not placed if that lasts as long as the function."""


class Body:
    """A function that is being compiled."""

    def __init__(self, kind: str, outer: "Body | None" = None) -> None:
        self.kind, self.outer = kind, outer
        self.code: list[Target | tuple[int, str, tuple[object, ...]]] = []
        """Each instruction is a line, a mnemonic and operands, perhaps a Target or a Local."""
        self.locals: list[Local] = []
        self.upvalues: list[Local] = []
        """The variables of the functions around it that it, or a function inside it, uses."""
        self.closure_slot = 0
        self.depth = 0 if outer is None else 1
        """How many scopes are open. At 0, variables are global."""
        self.open_tries = 0
        self.literals = 0

    def find(self, name: str) -> Local | None:
        """The innermost variable with a name, in this function or one around it."""
        for local in reversed(self.locals):
            if local.name == name:
                return local
        return self.outer.find(name) if self.outer else None


BOXED = {"box": "box", "get_local": "get_boxed", "set_local": "set_boxed"}


class Code:
    """The finished functions, end to end. The script finishes last, so it runs off the end."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.lines: dict[int, int] = {}
        self.entries: dict[str, int] = {}
        """By name. Where names repeat, as those of methods do, a dot and a number follow."""
        self.scopes: list[tuple[Local, range]] = []
        """For the debugger: the addresses at which each local variable has a value."""

    def add(self, name: str, body: Body) -> int:
        """Lay out a function, with boxes for its captured variables. Gives its entry."""
        entry = len(self.instructions)
        self.entries[f"{name}.{entry}" if name in self.entries else name] = entry
        jumps, starts = [], {}
        for item in body.code:
            address = len(self.instructions)
            if isinstance(item, Target):
                item.address = address
                continue
            line, mnemonic, operands = item
            if mnemonic == "box" and isinstance(operands[0], Local):
                starts[operands[0]] = address
            match operands:
                case [Local(captured=True, slot=slot)]:
                    mnemonic, operands = BOXED[mnemonic], (slot,)
                case [Local()] if mnemonic == "box":
                    continue
                case [Local(slot=slot)]:
                    operands = (slot,)
                case [Target() as target]:
                    jumps.append((address, mnemonic, target))
            self.instructions.append((mnemonic, *operands))
            self.lines[address] = line
        for address, mnemonic, target in jumps:
            self.instructions[address] = (mnemonic, target.address)
        end = len(self.instructions)
        self.scopes += [(it, range(start, it.end.address or end)) for it, start in starts.items()]
        return entry


# Compiling

ASSIGNMENT, OR, AND, EQUALITY, COMPARISON, TERM, FACTOR, UNARY, POSTFIX = range(1, 10)
OPERATORS = {
    "or": (OR, "or"),
    "and": (AND, "and"),
    "==": (EQUALITY, "equal"),
    "!=": (EQUALITY, "not_equal"),
    "<": (COMPARISON, "less"),
    "<=": (COMPARISON, "less_equal"),
    ">": (COMPARISON, "greater"),
    ">=": (COMPARISON, "greater_equal"),
    "+": (TERM, "add"),
    "-": (TERM, "subtract"),
    "*": (FACTOR, "multiply"),
    "/": (FACTOR, "divide"),
    "%": (FACTOR, "modulo"),
    "(": (POSTFIX, "call"),
    "[": (POSTFIX, "get_item"),
    ".": (POSTFIX, "get_property"),
}
"""What can follow an operand: how tightly it binds, and its instruction."""
NAMED_VALUES = {"nil": None, "true": True, "false": False}


class Compiler(Parser):
    def __init__(self, source: str, built_in_methods: Container[str]) -> None:
        super().__init__(scan(source))
        self.built_in_methods = built_in_methods
        # In plain Lox, `throw(ball);` is a call, and such a program must keep its meaning.
        self.throw_is_keyword = not declares(self.tokens, "throw")
        self.code = Code()
        self.body = Body("script")
        self.classes: list[bool] = []
        """For each class that is being compiled, whether it has a superclass."""

    def program(self) -> Code:
        try:
            while not self.accept("end"):
                self.declaration()
        except RecursionError:
            self.error("Too much nesting.")
        if self.errors:
            raise CompileError("\n".join(self.errors))
        self.code.add(SCRIPT, self.body)
        return self.code

    def emit(self, mnemonic: str, *operands: object) -> None:
        self.body.code.append((self.previous.line, mnemonic, operands))

    def jump(self, mnemonic: str) -> Target:
        """Jump forward, to a target that is yet to be placed."""
        target = Target()
        self.emit(mnemonic, target)
        return target

    def place(self, target: Target) -> Target:
        self.body.code.append(target)
        return target

    # Variables

    def declare(self, name: str) -> None:
        body = self.body
        if body.depth == 0:
            return
        if any(local.name == name and local.depth == body.depth for local in body.locals):
            self.error("Already a variable with this name in this scope.")
        if len(body.locals) > MAX_LOCALS:  # the closure's slot is not counted
            self.error("Too many local variables in function.")
        body.locals.append(Local(name, len(body.locals), body.depth))

    def define(self, name: str) -> None:
        """The value of the variable that was declared last is now on the stack."""
        if self.body.depth == 0:
            self.emit("define_global", name)
        else:
            local = self.body.locals[-1]
            local.defined = True
            self.emit("box", local)

    def bind(self, name: str) -> None:
        self.declare(name)
        self.define(name)

    def access(self, verb: str, name: str) -> None:
        """`get` or `set` a variable, wherever it lives."""
        local = self.body.find(name)
        if local is None:
            self.emit(f"{verb}_global", name)
        elif not local.defined:
            self.error("Can't read local variable in its own initializer.")
        elif local in self.body.locals:
            self.emit(f"{verb}_local", local)
        else:
            self.emit(f"{verb}_upvalue", self.body.closure_slot, self.upvalue(local))

    def upvalue(self, local: Local) -> int:
        upvalues = self.body.upvalues
        if local not in upvalues:
            if len(upvalues) == MAX_UPVALUES:
                self.error("Too many closure variables in function.")
            local.captured = True
            upvalues.append(local)
        return upvalues.index(local)

    def begin_scope(self) -> None:
        self.body.depth += 1

    def end_scope(self) -> None:
        body = self.body
        body.depth -= 1
        while body.locals and body.locals[-1].depth > body.depth:
            body.code.append(body.locals.pop().end)
            self.emit("pop")

    # Declarations

    def declaration(self) -> None:
        if self.accept("class"):
            self.class_declaration()
        elif self.accept("fun"):
            self.fun_declaration()
        elif self.accept("var"):
            self.var_declaration()
        else:
            self.statement()
        if self.confused:
            self.skip_to_statement()

    def var_declaration(self) -> None:
        name = self.expect("name", "variable name").text
        self.declare(name)
        if self.accept("="):
            self.expression()
        else:
            self.emit("constant", None)
        self.expect(";", "';' after variable declaration")
        self.define(name)

    def fun_declaration(self) -> None:
        name = self.expect("name", "function name").text
        if self.body.depth == 0:
            self.function(name, "function")
            self.define(name)
        else:  # a function that calls itself captures its own variable, which must exist first
            self.emit("constant", None)
            self.bind(name)
            self.function(name, "function")
            self.access("set", name)
            self.emit("pop")

    def function(self, name: str, kind: str) -> None:
        outer = self.body
        body = self.body = Body(kind, outer)
        self.bind("<callee>" if kind == "function" else "this")
        arity = self.parameters()
        body.closure_slot = len(body.locals)
        self.bind("<closure>")
        self.expect("{", "'{' before function body")
        self.block()
        self.default_result()
        self.emit("return")

        self.body = outer
        self.emit("closure", Function(name, arity, self.code.add(name, body)))
        for local in body.upvalues:
            if local in outer.locals:
                self.emit("capture_local", local.slot)
            else:
                self.emit("capture_upvalue", outer.closure_slot, self.upvalue(local))

    def parameters(self) -> int:
        self.expect("(", "'(' after function name")
        count = 0
        while self.accept(",") if count else self.current.kind != ")":
            if count == MAX_ARGUMENTS:
                self.error(f"Can't have more than {MAX_ARGUMENTS} parameters.", self.current)
            self.bind(self.expect("name", "parameter name").text)
            count += 1
        self.expect(")", "')' after parameters")
        return count

    def default_result(self) -> None:
        if self.body.kind == "initializer":
            self.access("get", "this")
        else:
            self.emit("constant", None)

    def class_declaration(self) -> None:
        name = self.expect("name", "class name").text
        self.emit("class", name)
        self.bind(name)
        self.classes.append(self.accept("<"))
        self.begin_scope()
        if self.classes[-1]:
            superclass = self.expect("name", "superclass name").text
            if superclass == name:
                self.error("A class can't inherit from itself.")
            self.access("get", superclass)
            self.bind("super")
        self.access("get", name)
        if self.classes[-1]:
            self.access("get", "super")
            self.emit("inherit")
        self.expect("{", "'{' before class body")
        while self.current.kind not in ("}", "end"):
            self.method()
        self.expect("}", "'}' after class body")
        self.emit("pop")
        self.end_scope()
        self.classes.pop()

    def method(self) -> None:
        if self.current.kind != "name":
            self.error("Expect method name.", self.current)
        name = self.advance().text
        self.function(name, "initializer" if name == "init" else "method")
        self.emit("method", name)

    # Statements

    def statement(self) -> None:
        if self.accept("print"):
            self.expression()
            self.expect(";", "';' after value")
            self.emit("print")
        elif self.accept("if"):
            self.if_statement()
        elif self.accept("while"):
            self.while_statement()
        elif self.accept("for"):
            self.for_statement()
        elif self.accept("return"):
            self.return_statement()
        elif self.accept("{"):
            self.begin_scope()
            self.block()
            self.end_scope()
        elif self.current.text == "try" and self.tokens[self.position].kind == "{":
            self.try_statement()
        elif self.current.text == "throw" and self.throw_is_keyword:
            self.advance()
            self.expression()
            self.expect(";", "';' after thrown value")
            self.emit("throw")
        else:
            self.expression_statement()

    def block(self) -> None:
        while self.current.kind not in ("}", "end"):
            self.declaration()
        self.expect("}", "'}' after block")

    def expression_statement(self) -> None:
        self.expression()
        self.expect(";", "';' after expression")
        self.emit("pop")

    def condition(self, keyword: str) -> Target:
        """Gives where to go if it is false."""
        self.expect("(", f"'(' after '{keyword}'")
        self.expression()
        self.expect(")", "')' after condition")
        return self.jump("jump_if_false")

    def if_statement(self) -> None:
        otherwise = self.condition("if")
        self.statement()
        if self.accept("else"):
            done = self.jump("jump")
            self.place(otherwise)
            self.statement()
            self.place(done)
        else:
            self.place(otherwise)

    def while_statement(self) -> None:
        top = self.place(Target())
        done = self.condition("while")
        self.loop_body()
        self.emit("jump", top)
        self.place(done)

    def for_statement(self) -> None:
        self.begin_scope()
        self.expect("(", "'(' after 'for'")
        if self.accept("var"):
            self.var_declaration()
        elif not self.accept(";"):
            self.expression_statement()

        top, done = self.place(Target()), Target()
        if not self.accept(";"):
            self.expression()
            self.expect(";", "';' after loop condition")
            self.emit("jump_if_false", done)

        # The increment is written before the body and runs after it, so its code is set aside.
        code, self.body.code = self.body.code, []
        if not self.accept(")"):
            self.expression()
            self.emit("pop")
            self.expect(")", "')' after for clauses")
        increment, self.body.code = self.body.code, code

        self.loop_body()
        self.body.code += increment
        self.emit("jump", top)
        self.place(done)
        self.end_scope()

    def loop_body(self) -> None:
        start = len(self.body.code)
        self.statement()
        if len(self.body.code) - start > MAX_LOOP_LENGTH:
            self.error("Loop body too large.")

    def return_statement(self) -> None:
        if self.body.kind == "script":
            self.error("Can't return from top-level code.")
        if self.accept(";"):
            self.default_result()
        else:
            if self.body.kind == "initializer":
                self.error("Can't return a value from an initializer.")
            self.expression()
            self.expect(";", "';' after return value")
        for _ in range(self.body.open_tries):
            self.emit("end_try")
        self.emit("return")

    def try_statement(self) -> None:
        self.advance()
        catch = self.jump("try")
        self.body.open_tries += 1
        self.statement()
        self.body.open_tries -= 1
        self.emit("end_try")
        done = self.jump("jump")

        if self.current.text != "catch":
            self.error("Expect 'catch' after try block.", self.current)
            return
        self.advance()
        self.place(catch)
        self.begin_scope()
        self.expect("(", "'(' after 'catch'")
        self.bind(self.expect("name", "variable name").text)
        self.expect(")", "')' after catch variable")
        self.expect("{", "'{' before catch block")
        self.block()
        self.end_scope()
        self.place(done)

    # Expressions

    def expression(self, loosest: int = ASSIGNMENT) -> None:
        """Take an operand, and then each operator that binds at least as tightly as `loosest`."""
        can_assign = loosest == ASSIGNMENT
        if not self.operand(can_assign):
            self.error("Expect expression.")
            return
        while self.current.kind in OPERATORS and OPERATORS[self.current.kind][0] >= loosest:
            self.operator(can_assign)
        if can_assign and self.accept("="):
            self.error("Invalid assignment target.")

    def assigned_value(self, can_assign: bool) -> bool:
        """If `= value` comes next, compile the value."""
        if assigns := can_assign and self.accept("="):
            self.expression()
        return assigns

    def operand(self, can_assign: bool) -> bool:
        token = self.advance()
        match token.kind:
            case "name":
                self.access("set" if self.assigned_value(can_assign) else "get", token.text)
            case "number":
                self.literal(float(token.text))
            case "string":
                self.literal(token.text[1:-1])
            case "nil" | "true" | "false":
                self.emit("constant", NAMED_VALUES[token.kind])
            case "-" | "!":
                self.expression(UNARY)
                self.emit("negate" if token.kind == "-" else "not")
            case "(":
                self.expression()
                self.expect(")", "')' after expression")
            case "[":
                self.collection()
            case "this":
                if not self.classes:
                    self.error("Can't use 'this' outside of a class.")
                self.access("get", "this")
            case "super":
                self.super_access()
            case _:
                return False
        return True

    def operator(self, can_assign: bool) -> None:
        kind = self.advance().kind
        precedence, mnemonic = OPERATORS[kind]
        match kind:
            case "(":
                self.emit(mnemonic, self.arguments())
            case "[":
                self.expression()
                self.expect("]", "']' after index")
                self.emit("set_item" if self.assigned_value(can_assign) else mnemonic)
            case ".":
                name = self.expect("name", "property name after '.'").text
                if self.accept("("):
                    invoke = "invoke_built_in" if name in self.built_in_methods else "invoke"
                    self.emit(invoke, name, self.arguments())
                else:
                    self.emit("set_property" if self.assigned_value(can_assign) else mnemonic, name)
            case "and" | "or":
                done = self.jump(mnemonic)
                self.expression(precedence)
                self.place(done)
            case _:
                self.expression(precedence + 1)
                self.emit(mnemonic)

    def literal(self, value: float | str) -> None:
        self.body.literals += 1
        if self.body.literals > MAX_LITERALS:
            self.error("Too many constants in one chunk.")
        self.emit("constant", value)

    def arguments(self) -> int:
        count = 0
        while self.accept(",") if count else self.current.kind != ")":
            self.expression()
            if count == MAX_ARGUMENTS:
                self.error(f"Can't have more than {MAX_ARGUMENTS} arguments.")
            count += 1
        self.expect(")", "')' after arguments")
        return count

    def collection(self) -> None:
        """A list, `[a, b]`, or a map, `[key: value]` or `[:]`. Its first item shows which."""
        start, literals = len(self.body.code), self.body.literals
        is_map = self.accept(":")
        more, first = not is_map, True
        while more and self.current.kind != "]":
            self.expression()
            if first:
                is_map, first = self.current.kind == ":", False
            if is_map:
                self.expect(":", "':' after key")
                self.expression()
            self.emit("add_entry" if is_map else "add_item")
            self.body.literals = literals  # clox has no tables of data, so its limit spares them
            more = self.accept(",")
        self.expect("]", "']' after items")
        self.body.code.insert(start, (self.previous.line, "map" if is_map else "list", ()))

    def super_access(self) -> None:
        if not self.classes:
            self.error("Can't use 'super' outside of a class.")
        elif not self.classes[-1]:
            self.error("Can't use 'super' in a class with no superclass.")
        self.expect(".", "'.' after 'super'")
        name = self.expect("name", "superclass method name").text
        self.access("get", "this")
        if self.accept("("):
            count = self.arguments()
            self.access("get", "super")
            self.emit("invoke_super", name, count)
        else:
            self.access("get", "super")
            self.emit("get_super", name)
