"""Questions about syntax trees. `_ast` has the nodes without the cost of importing `ast`."""

from __future__ import annotations

from collections.abc import Iterator
from types import CodeType
from typing import TYPE_CHECKING, Any, TypeVar

from translator.lift.declined import Declined

if TYPE_CHECKING:
    import ast as ast
else:
    import _ast as ast

Node = TypeVar("Node", bound=ast.AST)

_OWN_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef)
_STAR_ARGS, _STAR_KEYWORDS = 0x04, 0x08


def children(node: ast.AST) -> Iterator[ast.AST]:
    for field in node._fields:
        value = getattr(node, field, None)
        for child in value if isinstance(value, list) else (value,):
            if isinstance(child, ast.AST):
                yield child


def walk(*nodes: ast.AST) -> list[ast.AST]:
    found = list(nodes)
    for node in found:
        found.extend(children(node))
    return found


def names_in(node: ast.AST) -> list[str]:
    return list(dict.fromkeys(each.id for each in walk(node) if isinstance(each, ast.Name)))


def mangled(tree: Node, class_name: str) -> Node:
    """Inside `class Cpu`, `__flags` means `_Cpu__flags`. The tree that is given is not changed."""
    prefix = "_" + class_name.lstrip("_")

    def spelled(name: object) -> object:
        is_private = isinstance(name, str) and name.startswith("__") and not name.endswith("__")
        return f"{prefix}{name}" if is_private else name

    def copy(part: Any, is_name: bool = False) -> Any:
        if isinstance(part, list):
            return [copy(each, is_name) for each in part]
        if not isinstance(part, ast.AST):
            return spelled(part) if is_name else part
        is_verbatim = isinstance(part, (ast.Constant, ast.keyword, ast.MatchClass))
        return type(part)(**{key: copy(it, not is_verbatim) for key, it in vars(part).items()})

    result: Node = tree if prefix == "_" else copy(tree)
    return result


class Signature:
    """A function's parameters."""

    def __init__(
        self, positional: list[str], unnamed: int, star: str, keywords: list[str], rest: str
    ) -> None:
        self.positional = positional
        self.star = star
        self.keywords = keywords
        self.rest = rest
        self.named = positional[unnamed:] + keywords
        self.names = [name for name in (*positional, star, *keywords, rest) if name]

    @staticmethod
    def of_node(node: ast.arguments) -> Signature:
        return Signature(
            [each.arg for each in node.posonlyargs + node.args],
            len(node.posonlyargs),
            node.vararg.arg if node.vararg else "",
            [each.arg for each in node.kwonlyargs],
            node.kwarg.arg if node.kwarg else "",
        )

    @staticmethod
    def of_code(code: CodeType) -> Signature:
        names = iter(code.co_varnames)
        positional = [next(names) for _ in range(code.co_argcount)]
        keywords = [next(names) for _ in range(code.co_kwonlyargcount)]
        star = next(names) if code.co_flags & _STAR_ARGS else ""
        rest = next(names) if code.co_flags & _STAR_KEYWORDS else ""
        return Signature(positional, code.co_posonlyargcount, star, keywords, rest)


class Definition:
    """A `def` or a lambda, with the names that are local to it."""

    def __init__(self, node: ast.FunctionDef | ast.Lambda, file: str) -> None:
        self.node = node
        self.name = node.name if isinstance(node, ast.FunctionDef) else "<lambda>"
        self.signature = Signature.of_node(node.args)
        self.names = set(self.signature.names)
        self.nonlocals: set[str] = set()
        # These change the meaning of the whole function, even where they are never reached.
        waiting: list[ast.AST] = [*node.body] if isinstance(node.body, list) else [node.body]
        for each in waiting:
            if isinstance(each, ast.Global):
                raise changes_state("global", file, each.lineno)
            if isinstance(each, ast.Nonlocal):
                self.nonlocals.update(each.names)
            self.names.update(_bound_by(each))
            if isinstance(each, ast.comprehension):
                waiting += [each.iter, *each.ifs]
            elif not isinstance(each, _OWN_SCOPES):
                waiting += children(each)
        self.names -= self.nonlocals
        yields = [each for each in waiting if isinstance(each, (ast.Yield, ast.YieldFrom))]
        self.is_generator = bool(yields)
        plain = [each.value for each in waiting if isinstance(each, ast.Expr)]
        guarded = walk(*[each for each in waiting if yields and isinstance(each, ast.Try)])
        for each in yields:
            if each not in plain or each in guarded:
                reason = "`yield` is compiled only as a statement, and outside `try`"
                raise Declined(reason, "return a tuple", file, each.lineno)


def changes_state(keyword: str, file: str = "", line: int = 0) -> Declined:
    remedy = "keep the value in a Register, or change it in a @host function"
    return Declined(f"`{keyword}` lets a handler change Python's state", remedy, file, line)


def _bound_by(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Name):
        return [] if isinstance(node.ctx, ast.Load) else [node.id]
    if isinstance(node, ast.alias):
        return [node.asname or node.name.partition(".")[0]]
    name = getattr(node, "name", None)  # of a definition, an `except` or a pattern
    return [name] if name else []
