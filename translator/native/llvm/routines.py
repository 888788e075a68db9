"""Turns the routines in `runtime/` into LLVM IR.

A routine's symbol is `file.function`, with no folder, so no two files there may share a name.
"""

from __future__ import annotations

import ast
import os
from collections.abc import Callable
from functools import cache, partial

from llvmlite import ir

from translator.ir import format_specs
from translator.lift.syntax.source import parse
from translator.native.llvm.emitter import (
    BYTE,
    DOUBLE,
    HALF,
    POINTER,
    SHORT,
    VOID,
    WORD,
    Emitter,
    Module,
    add_attributes,
    word,
)
from translator.native.llvm.powers_of_ten import powers_of_ten
from translator.native.state import layout

_RUNTIME = os.path.join(os.path.dirname(__file__), os.pardir, "runtime")
_DECORATORS = {
    "inline": ["alwaysinline"],
    "rare": ["cold", "noinline"],
    "pure": ["memory(read)", "willreturn"],
    "unnoticed": ["memory(inaccessiblemem: readwrite)"],
    "framed": ["noinline", '"frame-pointer"="all"'],
    "holding": [],
    "observing": [],
}
_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.FloorDiv: "udiv",
    ast.Mod: "urem",
    ast.LShift: "shl",
    ast.RShift: "lshr",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.BitXor: "xor",
}
_RELATIONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_BY_ADDRESS = {"byte": BYTE, "short": SHORT, "half": HALF, "word": WORD}
_SHARED = {"layout": layout, "format_specs": format_specs}
"""The real modules whose constants a routine may import."""
_UNICODE_TESTS = (
    "Alpha DecimalDigit Digit Numeric Lowercase Uppercase Titlecase Printable Whitespace"
)
_C_LIBRARY = {
    "memcpy": (WORD, []),
    "memmove": (WORD, []),
    "memset": (WORD, []),
    "memcmp": (HALF, []),
    "memchr": (WORD, []),
    "memrchr": (WORD, []),
    "memmem": (WORD, []),
    "strtod": (DOUBLE, []),
    "PyHash_GetFuncDef": (WORD, []),
    **{f"_PyUnicode_Is{name}": (HALF, []) for name in _UNICODE_TESTS.split()},
    "_setjmp": (HALF, ["returns_twice"]),
    "_longjmp": (VOID, ["noreturn"]),
}


def _path(file: str) -> str:
    for folder, _, names in os.walk(_RUNTIME):
        if f"{file}.py" in names:
            return os.path.join(folder, f"{file}.py")
    raise FileNotFoundError(f"the runtime has no {file}.py")


class _RuntimeFile:
    """What one file of the runtime defines and imports."""

    def __init__(self, name: str) -> None:
        with open(_path(name), "rb") as file:
            tree = parse(file.read())
        self.routines: dict[str, ast.FunctionDef] = {}
        self.constants: dict[str, int] = {}
        self.homes: dict[str, str] = {}
        """The file that each name comes from."""
        for statement in tree.body:
            match statement:
                case ast.FunctionDef():
                    self.routines[statement.name] = statement
                    self.homes[statement.name] = name
                case ast.ImportFrom(module=str(path)):
                    for alias in statement.names:
                        self.homes[alias.name] = path.rpartition(".")[2]
                case ast.Assign(targets=[ast.Name(id=target)]):
                    self.constants[target] = ast.literal_eval(statement.value)
                    self.homes[target] = name
                case ast.Assign(targets=[ast.Tuple(elts=targets)]):
                    names = list(map(ast.unparse, targets))
                    self.constants.update(
                        zip(names, ast.literal_eval(statement.value), strict=True)
                    )
                    self.homes.update(dict.fromkeys(names, name))


_read = cache(_RuntimeFile)


def _source(symbol: str) -> ast.FunctionDef:
    file, name = symbol.split(".")
    return _read(file).routines[name]


def _decorators(source: ast.FunctionDef) -> list[str]:
    return [each.id for each in source.decorator_list if isinstance(each, ast.Name)]


def declare(module: Module, symbol: str, in_runtime: bool = False) -> ir.Function:
    """A routine's declaration. Callers and its definition share it, so they cannot disagree."""
    if symbol not in module.llvm.globals:
        source = _source(symbol)
        decorators = _decorators(source)
        returns = getattr(source.returns, "id", None)
        decorators += ["pure"] * ("observing" in decorators and not in_runtime)
        params = [WORD] * len(source.args.args)
        signature = ir.FunctionType(WORD if returns == "int" else VOID, params)
        function = ir.Function(module.llvm, signature, symbol)
        add_attributes(function, "nounwind", *(a for d in decorators for a in _DECORATORS[d]))
        if returns == "NoReturn":
            add_attributes(function, "noreturn", "cold")
        if "rare" in decorators:
            function.calling_convention = "preserve_allcc"
        if "inline" in decorators:
            function.linkage = "internal"
        module.imports.append(symbol)
    return module.llvm.globals[symbol]


def build(file: str) -> Module:
    """A module with the routines of one file, and the `inline` ones of others that they need."""
    module = Module(file)
    for name in _read(file).routines:
        declare(module, f"{file}.{name}", in_runtime=True)
    for symbol in module.imports:  # which grows as routines are defined
        if symbol.startswith(f"{file}.") or module.llvm.globals[symbol].linkage == "internal":
            _RoutineEmitter(module, symbol).define()
    return module


class _RoutineEmitter(Emitter):
    """Each local is a stack slot, which LLVM then turns into SSA values."""

    def __init__(self, module: Module, symbol: str) -> None:
        super().__init__(module, module.llvm.globals[symbol])
        self.source = _source(symbol)
        self.homes = _read(symbol.partition(".")[0]).homes
        self.locals: dict[str, ir.Value] = {}
        self.entry = self.new_block("entry")
        self.loop_exits: list[ir.Block] = []

    def define(self) -> None:
        self.begin(self.entry)
        body = self.new_block("body")
        self.builder.branch(body)
        self.begin(body)
        for param, value in zip(self.source.args.args, self.function.args, strict=True):
            self.builder.store(value, self.local(param.arg))
            if "holding" in _decorators(self.source):
                self.store_volatile(self.local(f"{param.arg}.held"), value)
        self.statements(self.source.body)
        if not self.builder.block.is_terminated:
            returns = self.function.ftype.return_type == VOID
            (self.builder.ret_void if returns else self.builder.unreachable)()

    def local(self, name: str) -> ir.Value:
        if name not in self.locals:
            with self.builder.goto_block(self.entry):
                self.locals[name] = self.builder.alloca(WORD, name=name)
        return self.locals[name]

    def statements(self, body: list[ast.stmt], then: ir.Block | None = None) -> None:
        for statement in body:
            self.statement(statement)
        if then is not None and not self.builder.block.is_terminated:
            self.builder.branch(then)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets=[target]):
                self.assign(target, self.value(node.value))
            case ast.AugAssign():
                self.assign(node.target, self.value(ast.BinOp(node.target, node.op, node.value)))
            case ast.Expr(value=ast.Constant()):
                pass  # a docstring
            case ast.Expr():
                self.value(node.value)
            case ast.Return(value=ast.expr() as result):
                self.builder.ret(self.value(result))
            case ast.Return():
                self.builder.ret_void()
            case ast.Break():
                self.builder.branch(self.loop_exits[-1])
            case ast.For(target=ast.Name() as name, iter=ast.Call(args=[*start, stop])):
                first, end = self.value(start[0]) if start else word(0), self.value(stop)
                self.assign(name, first)

                def test(turn: ir.Block, after: ir.Block) -> None:
                    more = self.builder.icmp_unsigned("<", self.value(name), end)
                    self.builder.cbranch(more, turn, after)

                self.loop(test, node.body, [ast.AugAssign(name, ast.Add(), ast.Constant(1))])
            case ast.If():
                then, otherwise, after = map(self.new_block, ("then", "else", "after"))
                self.branch(node.test, then, otherwise)
                for block, body in (then, node.body), (otherwise, node.orelse):
                    self.begin(block)
                    self.statements(body, after)
                self.begin(after)
            case ast.While():
                self.loop(partial(self.branch, node.test), node.body, [])
            case _:
                raise self.refuse(node)

    def loop(
        self, test: Callable[[ir.Block, ir.Block], None], body: list[ast.stmt], step: list[ast.stmt]
    ) -> None:
        head, turn, following, after = map(self.new_block, ("while", "do", "next", "after"))
        self.builder.branch(head)
        self.begin(head)
        test(turn, after)
        self.loop_exits.append(after)
        for block, statements, then in (turn, body, following), (following, step, head):
            self.begin(block)
            self.statements(statements, then)
        self.begin(self.loop_exits.pop())

    def assign(self, target: ast.expr, value: ir.Value) -> None:
        pointer, kind = self.place(target)
        self.builder.store(self.resize(value, kind.width), pointer)

    def place(self, node: ast.expr) -> tuple[ir.Value, ir.IntType]:
        match node:
            case ast.Name():
                return self.local(node.id), WORD
            case ast.Subscript(value=ast.Name(id=name)) if name in _BY_ADDRESS:
                return self.builder.inttoptr(self.value(node.slice), POINTER), _BY_ADDRESS[name]
            case ast.Subscript(value=ast.Name(id=name)):
                area = self.module.area(name)
                return self.element(area, self.value(node.slice)), area.value_type.element
        raise self.refuse(node)

    def branch(self, node: ast.expr, if_true: ir.Block, if_false: ir.Block) -> None:
        match node:
            case ast.UnaryOp(op=ast.Not()):
                self.branch(node.operand, if_false, if_true)
            case ast.BoolOp(values=[left, *rest]):
                right = ast.BoolOp(node.op, rest) if len(rest) > 1 else rest[0]
                middle = self.new_block("also")
                either = isinstance(node.op, ast.Or)
                self.branch(left, if_true if either else middle, middle if either else if_false)
                self.begin(middle)
                self.branch(right, if_true, if_false)
            case _:
                self.builder.cbranch(self.truth(node), if_true, if_false)

    def truth(self, node: ast.expr) -> ir.Value:
        match node:
            case ast.Compare(ops=[relation], comparators=[right]):
                operands = self.value(node.left), self.value(right)
                return self.builder.icmp_unsigned(_RELATIONS[type(relation)], *operands)
            case ast.Compare():
                raise self.refuse(node)
        return self.builder.icmp_unsigned("!=", self.value(node), word(0))

    def value(self, node: ast.expr) -> ir.Value:
        match node:
            case ast.Constant(value=int(number)):
                return word(number)
            case ast.Constant(value=bytes(data)):
                return _constant_bytes(self, f"bytes.{data.hex()}", data + b"\0")
            case ast.Call(func=ast.Name(id="ord"), args=[ast.Constant(value=str(character))]):
                return word(ord(character))
            case ast.Call(func=ast.Name(id="scratch"), args=[size]):
                with self.builder.goto_block(self.entry):
                    room = self.builder.alloca(BYTE, self.value(size))
                    room.align = 8
                return self.builder.ptrtoint(room, WORD)
            case ast.Name(id=name) if name not in self.locals:
                home = self.homes[name]
                constants = vars(_SHARED[home]) if home in _SHARED else _read(home).constants
                return word(constants[name])
            case ast.Name() | ast.Subscript():
                pointer, kind = self.place(node)
                return self.resize(self.builder.load(pointer, typ=kind), 64)
            case ast.BinOp():
                operands = self.value(node.left), self.value(node.right)
                return getattr(self.builder, _OPERATORS[type(node.op)])(*operands)
            case ast.UnaryOp(op=ast.USub()):
                return self.builder.neg(self.value(node.operand))
            case ast.UnaryOp(op=ast.Not()):
                return self.value(ast.Compare(node.operand, [ast.Eq()], [ast.Constant(0)]))
            case ast.Compare():
                return self.resize(self.truth(node), 64)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                sides = (lambda: self.value(body)), (lambda: self.value(otherwise))
                return self.choose(self.truth(test), "if", *sides)
            case ast.Call(func=ast.Name(id="address_of"), args=[element]):
                return self.builder.ptrtoint(self.place(element)[0], WORD)
            case ast.Call(func=ast.Name(id=name)):
                return self.call(name, [self.value(arg) for arg in node.args])
        raise self.refuse(node)

    def call(self, name: str, args: list[ir.Value]) -> ir.Value:
        if name in _PRIMITIVES:
            return _PRIMITIVES[name](self, *args)
        if name in _C_LIBRARY:
            kind, attributes = _C_LIBRARY[name]
            function = self.module.external(name, kind, [WORD] * len(args), *attributes)
            result = self.builder.call(function, args)
            if kind == DOUBLE:
                return self.builder.bitcast(result, WORD)
            return self.resize(result, 64, signed=True) if kind == HALF else result
        callee = declare(self.module, f"{self.homes[name]}.{name}", in_runtime=True)
        return self.builder.call(callee, args)

    def refuse(self, node: ast.stmt | ast.expr) -> SyntaxError:
        return SyntaxError(f"{self.function.name} cannot use `{ast.unparse(node)}`")


def _set_stack_pointer(emit: Emitter, address: ir.Value) -> None:
    restore = emit.module.external("llvm.stackrestore.p0", VOID, [POINTER])
    emit.builder.call(restore, [emit.builder.inttoptr(address, POINTER)])


def _spill_registers(emit: Emitter) -> None:
    emit.builder.call(emit.module.external("llvm.eh.unwind.init", VOID, []), [])


def _call_address(emit: Emitter, address: ir.Value, *args: ir.Value) -> ir.Value:
    signature = ir.FunctionType(WORD, [WORD] * len(args))
    return emit.builder.call(emit.builder.inttoptr(address, signature.as_pointer()), args)


def _multiply_high(emit: Emitter, *factors: ir.Value) -> ir.Value:
    product = emit.builder.mul(*(emit.resize(factor, 128) for factor in factors))
    return emit.resize(emit.builder.lshr(product, product.type(64)), 64)


def _compare_floats(relation: str, emit: Emitter, *both: ir.Value) -> ir.Value:
    floats = (emit.builder.bitcast(bits, DOUBLE) for bits in both)
    return emit.resize(emit.builder.fcmp_ordered(relation, *floats), 64)


def _on_floats(instruction: str, emit: Emitter, *both: ir.Value) -> ir.Value:
    floats = (emit.builder.bitcast(bits, DOUBLE) for bits in both)
    return emit.builder.bitcast(getattr(emit.builder, instruction)(*floats), WORD)


def _constant_bytes(emit: Emitter, name: str, data: bytes) -> ir.Value:
    llvm, kind = emit.module.llvm, ir.ArrayType(BYTE, len(data))
    if name not in llvm.globals:
        array = ir.GlobalVariable(llvm, kind, name)
        array.initializer = kind(bytearray(data))
        array.linkage, array.align = "private", 8
        array.global_constant = True
    return emit.builder.ptrtoint(llvm.globals[name], WORD)


def _print_float(emit: Emitter, *args: ir.Value) -> ir.Value:
    """Only a call that is declared variadic tells x86-64 that a float register is in use."""
    llvm, (*fixed, precision, bits) = emit.module.llvm, args
    signature = ir.FunctionType(HALF, [WORD] * len(fixed), var_arg=True)
    function = llvm.globals.get("snprintf") or ir.Function(llvm, signature, "snprintf")
    rest = emit.resize(precision, 32), emit.builder.bitcast(bits, DOUBLE)
    return emit.resize(emit.builder.call(function, [*fixed, *rest]), 64)


def _to_whole(emit: Emitter, bits: ir.Value) -> ir.Value:
    convert = emit.module.external("llvm.fptosi.sat.i64.f64", WORD, [DOUBLE])
    return emit.builder.call(convert, [emit.builder.bitcast(bits, DOUBLE)])


_PRIMITIVES: dict[str, Callable[..., ir.Value]] = {
    "min": lambda emit, left, right: emit.intrinsic("umin", left, right),
    "max": lambda emit, left, right: emit.intrinsic("umax", left, right),
    "bit_length": Emitter.bit_length,
    "stack_pointer": Emitter.stack_pointer,
    "set_stack_pointer": _set_stack_pointer,
    "spill_registers": _spill_registers,
    "call_address": _call_address,
    "multiply_high": _multiply_high,
    "signed_less": lambda emit, *both: emit.resize(emit.builder.icmp_signed("<", *both), 64),
    "float_equal": partial(_compare_floats, "=="),
    "float_less": partial(_compare_floats, "<"),
    "to_float": lambda emit, whole: emit.builder.bitcast(emit.builder.sitofp(whole, DOUBLE), WORD),
    "to_whole": _to_whole,
    "float_multiply": partial(_on_floats, "fmul"),
    "float_divide": partial(_on_floats, "fdiv"),
    "print_float": _print_float,
    "powers_of_ten": lambda emit: _constant_bytes(emit, "powers.of.ten", powers_of_ten()),
}
