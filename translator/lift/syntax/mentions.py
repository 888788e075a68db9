"""Whether a file's source could change a list, dict or set that it knows by name.

The test is strict: each mention must be one that only reads, so a table that is given another
name, or passed to a function, counts as changed. Filling it in at the top level does not, since
that is over before any program runs.
"""

from __future__ import annotations

from translator.lift.syntax.trees import ast, children

_READING_METHODS = frozenset(["get", "keys", "values", "items", "index", "count", "copy"])
_READING_FUNCTIONS = frozenset(
    [
        *("len", "enumerate", "zip", "reversed", "sorted", "map", "sum", "min", "max", "any"),
        *("all", "tuple", "list", "dict", "set", "frozenset", "bytes", "str", "repr", "print"),
        *("bool", "type", "isinstance"),
    ]
)
_METHODS_THAT_READ_ARGUMENTS = frozenset(["fill", "join", "extend", "update"])
_READERS = (
    *(ast.Compare, ast.BinOp, ast.UnaryOp, ast.FormattedValue, ast.Starred),
    *(ast.For, ast.comprehension, ast.If, ast.While, ast.Assert),
)
_NEW_OBJECTS = (ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp, ast.BinOp)
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


def line_that_may_change(module: ast.AST, names: set[str]) -> int | None:
    """The first line that may change or give away a variable or attribute of one of these names."""
    lines = []
    called: set[ast.AST] = set()
    waiting = [(module, False)]
    for parent, in_function in waiting:
        in_function |= isinstance(parent, _FUNCTIONS)
        if isinstance(parent, ast.Call):
            called.add(parent.func)
        for node in children(parent):
            waiting.append((node, in_function))
            if not isinstance(node, (ast.Name, ast.Attribute)):
                continue
            name = node.id if isinstance(node, ast.Name) else node.attr
            if name in names and not _is_harmless(node, parent, in_function, parent in called):
                lines.append(node.lineno)
    return min(lines, default=None)


def _is_harmless(
    node: ast.Name | ast.Attribute, parent: ast.AST, in_function: bool, is_called: bool
) -> bool:
    if not isinstance(node.ctx, ast.Load):
        return not in_function and _binds_a_new_object(parent)
    match parent:
        case ast.Subscript(ctx=context):
            return isinstance(context, ast.Load) or not in_function
        case ast.Attribute(attr=method):
            return method in _READING_METHODS or (is_called and not in_function)
        case ast.Call(func=ast.Name(function)):
            return function in _READING_FUNCTIONS
        case ast.Call(func=ast.Attribute(attr=method)):
            return method in _METHODS_THAT_READ_ARGUMENTS
        case ast.IfExp(test=test):
            return node is test
        case ast.keyword(arg=None):
            return True
    return isinstance(parent, _READERS)


def _binds_a_new_object(statement: ast.AST) -> bool:
    match statement:
        case ast.Assign(targets=[_], value=value) | ast.AnnAssign(value=value):
            match value:
                case ast.Call(func=ast.Name() | ast.Attribute(attr="split" | "copy" | "fromkeys")):
                    return True
            return value is None or isinstance(value, _NEW_OBJECTS)
    return isinstance(statement, ast.AugAssign)
