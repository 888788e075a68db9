"""Whether a function could change a table that it knows by name, or let other code do so.

Each mention is followed outwards, with the parts of the table that the expression may give: into
variables, loops and the user's own helpers. Any use that is not known to be a read is a change.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from types import FunctionType, MappingProxyType
from typing import TypeAlias

from translator.lift.constancy.reach import Reach
from translator.lift.syntax.source import syntax_of
from translator.lift.syntax.trees import Signature, ast, children, walk

Parts: TypeAlias = list[object]

_GIVE_NO_ROW = frozenset(
    [
        *("len", "any", "all", "set", "frozenset", "bytes", "bytearray", "str", "repr", "print"),
        *("bool", "type", "isinstance", "id", "format"),
    ]
)
_GIVE_THE_ROWS = frozenset(["list", "tuple", "reversed", "iter", "sorted", "sum", "dict"])
_GIVE_ONE_ROW = frozenset(["min", "max", "next"])
_COPY_THE_ITEMS = frozenset(
    [
        *("map", "filter", "fill", "join", "extend", "update", "from_bytes", "choice", "bisect"),
        *("bisect_left", "bisect_right", "List", "Dict", "ByteArray", "prod", "unpack_from"),
    ]
)
_METHODS_WITH_NO_ROW = frozenset(
    [
        *("keys", "index", "count", "isdisjoint", "issubset", "issuperset", "union", "difference"),
        *("intersection", "hex", "decode", "find", "tobytes", "tolist", "__len__", "__contains__"),
    ]
)
_TESTS = (ast.Compare, ast.UnaryOp, ast.FormattedValue, ast.If, ast.While, ast.Assert, ast.Expr)
_MAX_WORK = 20_000
"""Expressions followed for one table. A recursion can wrap its rows in ever more lists."""
_MAX_NESTING = 60


class MayChangeError(Exception):
    def __init__(self, file: str, line: int) -> None:
        super().__init__(f"{file}:{line}")


class Code:
    """A function's syntax."""

    def __init__(self, tree: ast.AST, file: str, namespace: Mapping[str, object]) -> None:
        self.tree = tree
        self.file = file
        self.namespace = namespace
        self.nodes = walk(tree)
        self.parents = {child: node for node in self.nodes for child in children(node)}

    @staticmethod
    def of(function: FunctionType) -> Code:
        """Raises MayChangeError: with no source, nothing can be proved."""
        code, tree = function.__code__, syntax_of(function)
        if tree is None:
            raise MayChangeError(code.co_filename, code.co_firstlineno)
        return Code(tree, code.co_filename, function.__globals__)


class _LocalSequence:
    """A sequence or an iterator that the function makes, which holds parts of the table."""

    def __init__(self, items: Iterable[object], in_order: bool = False) -> None:
        self.items = list(items)
        self.in_order = in_order


class Uses:
    """`guarded` has the identities of a table, its rows, and the containers that hold either."""

    def __init__(self, reach: Reach, guarded: set[int]) -> None:
        self._reach = reach
        self._guarded = guarded
        self._rows: dict[int, Parts] = {}
        self._followed: dict[tuple[ast.AST, str, int], object] = {}
        self._work = self._nesting = 0

    def check(self, code: Code, name: str, parts: Parts, is_local: bool = False) -> None:
        """Raises MayChangeError."""
        parts = [it for it in parts if (code.tree, name, id(it)) not in self._followed]
        self._followed.update({(code.tree, name, id(it)): it for it in parts})
        for node in code.nodes if parts else ():
            match node:
                case ast.Name(found) | ast.Attribute(attr=found) if found == name:
                    if is_local and isinstance(node, ast.Attribute):
                        continue
                    if isinstance(node.ctx, ast.Load):
                        self._follow(code, node, parts)
                    elif isinstance(code.parents[node], ast.AugAssign):
                        raise MayChangeError(code.file, node.lineno)
                case ast.Global(names) | ast.Nonlocal(names) if is_local and name in names:
                    raise MayChangeError(code.file, node.lineno)
                case ast.alias(found, str(other)) if found == name and not is_local:
                    self.check(code, other, parts, is_local=True)
                case ast.Call(func=ast.Name("getattr"), args=[_, ast.Constant(found), *_]):
                    self._follow(code, node, parts if found == name and not is_local else [])

    def _matters(self, value: object) -> bool:
        return (
            bool(self._inside([value]))
            if type(value) is _LocalSequence
            else id(value) in self._guarded
        )

    def _inside(self, parts: Parts) -> Parts:
        found: Parts = []
        for part in parts:
            if type(part) is _LocalSequence:
                found += filter(self._matters, part.items)
                continue
            if id(part) not in self._rows:
                self._rows[id(part)] = [it for it in rows_of(part) if id(it) in self._guarded]
            found += self._rows[id(part)]
        return found

    def _at(self, parts: Parts, index: object, count: int | None = None) -> Parts:
        """The items at a position, as far as that can be told."""
        found: Parts = []
        for part in parts:
            items: Sequence[object] = part if isinstance(part, (list, tuple)) else ()
            items = part.items if type(part) is _LocalSequence and part.in_order else items
            is_exact = type(index) is int and 0 <= index < len(items) == (count or len(items))
            found += [items[index]] if is_exact else self._inside([part])  # type: ignore[call-overload]
        return found

    def _follow(self, code: Code, node: ast.AST, parts: Parts) -> None:
        if not (parts := list(filter(self._matters, parts))):
            return
        self._work += 1
        self._nesting += 1
        has_time = self._work < _MAX_WORK and self._nesting < _MAX_NESTING
        if not (has_time and self._is_read(code, node, code.parents[node], parts)):
            raise MayChangeError(code.file, getattr(node, "lineno", 0))
        self._nesting -= 1

    def _is_read(self, code: Code, node: ast.AST, parent: ast.AST, parts: Parts) -> bool:
        rows = self._inside(parts)
        match parent:
            case ast.Subscript(value, index, ast.Load()) if value is node:
                picked = self._at(parts, index.value if isinstance(index, ast.Constant) else None)
                self._follow(
                    code, parent, [_LocalSequence(rows)] if type(index) is ast.Slice else picked
                )
            case ast.Attribute(ctx=ast.Load()):
                return self._is_read_by_attribute(code, parent, parts)
            case ast.Call(func=function) if function is not node:
                return self._is_read_by_call(code, parent, node, parts)
            case ast.keyword(arg=str()):
                call = code.parents[parent]
                return isinstance(call, ast.Call) and self._is_passed(code, call, parent, parts)
            case ast.Assign(targets):
                return all(self._bind(code, target, parts) for target in targets)
            case ast.AnnAssign(target=target):
                return self._bind(code, target, parts)
            case ast.NamedExpr(target):
                self._follow(code, parent, parts)
                return self._bind(code, target, parts)
            case ast.For(target, items) | ast.comprehension(target, items):
                return items is not node or self._bind(code, target, rows)
            case ast.IfExp(test) if test is node:
                pass
            case ast.IfExp() | ast.BoolOp():
                self._follow(code, parent, parts)
            case ast.BinOp():
                self._follow(code, parent, [_LocalSequence(rows)])
            case ast.Tuple(elements) | ast.List(elements):
                self._follow(code, parent, _among(elements, node, parts))
            case ast.ListComp() | ast.GeneratorExp():
                self._follow(code, parent, [_LocalSequence(parts)])
            case ast.Starred() | ast.keyword() | ast.AugAssign():
                return not rows
            case ast.Dict(keys, values):
                return not rows and any(
                    not key and it is node for key, it in zip(keys, values, strict=True)
                )
            case ast.arguments():  # a default, which `Reach` has found unless the `def` is nested
                return code.parents[parent] is code.tree
            case _:
                return isinstance(parent, _TESTS)
        return True

    def _is_read_by_attribute(self, code: Code, node: ast.Attribute, parts: Parts) -> bool:
        rows, call = self._inside(parts), code.parents[node]
        if all(node.attr in getattr(type(part), "_fields", ()) for part in parts):
            self._follow(code, node, [getattr(part, node.attr) for part in parts])
            return True
        results: Parts
        if node.attr in ("get", "__getitem__"):
            results = rows
        elif node.attr in ("values", "copy"):
            results = [_LocalSequence(rows)]
        elif node.attr == "items":
            results = [_LocalSequence(_LocalSequence([None, row], in_order=True) for row in rows)]
        else:
            return node.attr in _METHODS_WITH_NO_ROW
        if not (isinstance(call, ast.Call) and call.func is node):
            return not rows
        self._follow(code, call, results)
        return True

    def _is_read_by_call(self, code: Code, call: ast.Call, node: ast.AST, parts: Parts) -> bool:
        if self._callees(code, call):
            return self._is_passed(code, call, node, parts)
        rows = self._inside(parts)
        name = getattr(call.func, "id", "")
        if name in code.namespace or (rows and call.keywords):  # a `key` is given the rows
            name = ""
        if name in _GIVE_THE_ROWS:
            self._follow(code, call, [_LocalSequence(rows)])
        elif name in _GIVE_ONE_ROW:
            self._follow(code, call, rows + parts * (len(call.args) > 1))
        elif name in ("enumerate", "zip"):
            columns = [None, *call.args] if name == "enumerate" else call.args
            self._follow(code, call, [_LocalSequence(_among(columns, node, rows))])
        elif name not in _GIVE_NO_ROW:
            called = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
            return not rows and called in _COPY_THE_ITEMS
        return True

    def _callees(self, code: Code, call: ast.Call) -> list[tuple[FunctionType, bool]]:
        """The user's functions that it may call, and whether each is given a receiver."""
        match call.func:
            case ast.Name(name):
                function = code.namespace.get(name)
                is_hidden = any(_binds(node, name) for node in code.nodes)
                if isinstance(function, FunctionType) and not is_hidden:
                    return [(function, False)]
            case ast.Attribute(ast.Name("self" | "vm"), name):
                kinds = set(self._reach.class_of.values())
                members = [vars(kind)[name] for kind in kinds if name in vars(kind)]
                if all(isinstance(each, FunctionType) for each in members):
                    return [(each, True) for each in members]
        return []

    def _is_passed(self, code: Code, call: ast.Call, argument: ast.AST, parts: Parts) -> bool:
        callees = self._callees(code, call)
        if any(isinstance(each, ast.Starred) for each in call.args):
            return False
        for function, has_receiver in callees:
            signature = Signature.of_code(function.__code__)
            if isinstance(argument, ast.keyword):
                names = [name for name in signature.named if name == argument.arg]
            else:
                at = has_receiver + [each is argument for each in call.args].index(True)
                names = signature.positional[at : at + 1]
            if not names:
                return False
            self.check(Code.of(function), names[0], parts, is_local=True)
        return bool(callees)

    def _bind(self, code: Code, target: ast.expr, parts: Parts) -> bool:
        parts = list(filter(self._matters, parts))
        match target:
            case ast.Name(name):
                self.check(code, name, parts, is_local=True)
                return True
            case ast.Starred(inner):
                return self._bind(code, inner, [_LocalSequence(parts)])
            case ast.Tuple(targets) | ast.List(targets):
                is_exact = not any(isinstance(each, ast.Starred) for each in targets)
                return all(
                    self._bind(code, each, self._at(parts, at if is_exact else None, len(targets)))
                    for at, each in enumerate(targets)
                )
        return not parts


def _among(nodes: Sequence[ast.AST | None], node: ast.AST, parts: Parts) -> Parts:
    """For each part, a tuple that has it where the node stands among the others."""
    in_order = not any(isinstance(each, ast.Starred) for each in nodes)
    return [
        _LocalSequence([part if it is node else None for it in nodes], in_order) for part in parts
    ]


def rows_of(container: object) -> Iterable[object]:
    """The items of a container that could be containers themselves."""
    if isinstance(container, (dict, MappingProxyType)):
        return container.values()
    return container if isinstance(container, (list, tuple)) else ()


def _binds(node: ast.AST, name: str) -> bool:
    if isinstance(node, ast.Name):
        return node.id == name and not isinstance(node.ctx, ast.Load)
    return isinstance(node, ast.arg) and node.arg == name
