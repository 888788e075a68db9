"""`raise`. Its expression is left for real Python to evaluate, if it ever happens.

By then the real machine is out of date, so the parts that read it are lifted and evaluated first.
"""

from __future__ import annotations

from collections.abc import Callable

from interp.machine.storage import Memory, Register
from translator.ir.graph import Value
from translator.lift.declined import Declined
from translator.lift.merging import leaves
from translator.lift.path import Path
from translator.lift.python_calls import is_fixed
from translator.lift.symbols import (
    Caught,
    Flags,
    Grown,
    LocalList,
    Modelled,
    Pending,
    TypeOf,
    Unbounded,
)
from translator.lift.syntax import catching, expressions
from translator.lift.syntax.scopes import Scope
from translator.lift.syntax.trees import ast, names_in, walk

# The expressions that always evaluate all their parts, and the fields that hold those, in order.
_STRICT: dict[type[ast.AST], tuple[str, ...]] = {
    ast.Call: ("func", "args", "keywords"),
    ast.keyword: ("value",),
    ast.JoinedStr: ("values",),
    ast.FormattedValue: ("value", "format_spec"),
    ast.BinOp: ("left", "right"),
    ast.Tuple: ("elts",),
    ast.Starred: ("value",),
    ast.Attribute: ("value",),
    ast.Subscript: ("value", "slice"),
}
_VALUES = ("base", "pc", "stack_size", "max_depth", "program")


def lift_raise(path: Path, node: ast.Raise, scope: Scope) -> list[Path]:
    catchers = path.lifting.catchers
    path.lifting.has_raise = True
    if node.exc is None:
        if not catchers.handling:
            raise Declined(
                "a bare `raise` outside `except` cannot be compiled", "name the exception"
            )
        catching.throw(path, catchers.handling[-1])
        return []
    parts = [node.exc, node.cause] if node.cause else [node.exc]
    kind = _class_of(path, node.exc, scope) if catchers.clauses else None
    if kind is not None and catchers.clause_for(kind):
        for side, (made, *_) in expressions.evaluate_all(path, parts, scope):
            catching.throw(side, Pending(kind, (), {}) if made is kind else made)
        return []
    clauses, catchers.clauses = (
        catchers.clauses,
        [] if kind and _is_simple(node) else catchers.clauses,
    )
    try:
        _defer(path, parts, scope, _raise)
    finally:
        catchers.clauses = clauses
    return []


def _class_of(path: Path, node: ast.expr, scope: Scope) -> type | None:
    """Of what `raise` is given, if a name says."""
    name = node.func if isinstance(node, ast.Call) else node
    found = scope.load(path, name.id) if isinstance(name, ast.Name) else None
    if isinstance(found, Pending) and name is node:
        found = found.kind
    return found if isinstance(found, type) and issubclass(found, BaseException) else None


def _is_simple(node: ast.Raise) -> bool:
    """Can making the exception raise no other?"""
    arguments = node.exc.args + node.exc.keywords if isinstance(node.exc, ast.Call) else []
    return all(map(_cannot_raise, walk(*arguments)))


def lift_failed_assertion(path: Path, node: ast.Assert, scope: Scope) -> None:
    path.lifting.has_raise = True
    _defer(path, [node.msg] if node.msg else [], scope, _fail_assertion)


def _raise(exception: BaseException, *cause: BaseException | None) -> None:
    if cause:
        raise exception from cause[0]
    raise exception


def _fail_assertion(*message: object) -> None:
    raise AssertionError(*message)


def _defer(path: Path, nodes: list[ast.expr], scope: Scope, finish: Callable[..., None]) -> None:
    plan = _Hoister(path, scope)
    later = [plan.divide(node) for node in nodes]
    names = [name for node in later for name in names_in(node) if scope.owner(name)]
    names = list(dict.fromkeys(names))
    thrower = _thrower(later, [*names, *plan.early], scope, finish)
    rows: list[tuple[Path, tuple[object, ...]]] = [(path, ())]
    for name, node in plan.early.items():
        effects = path.lifting.effects
        rows = [
            (after, (*row, value))
            for before, row in rows
            for after, value in expressions.evaluate(before, node, scope)
        ]
        if name in plan.out_of_turn and path.lifting.effects != effects:
            raise plan.declined()
    for after, row in rows:
        after.redo(thrower, *[scope.load(after, name) for name in names], *row)


class _Hoister:
    """Divides expressions into the parts to evaluate early and what is left."""

    def __init__(self, path: Path, scope: Scope) -> None:
        self._path = path
        self._scope = scope
        self.early: dict[str, ast.expr] = {}
        self.out_of_turn: set[str] = set()
        """The early parts that overtake something that could raise. They may only read."""
        self._overtakes = False

    def divide(self, node: ast.AST) -> ast.AST:
        if not self._needs_machine(node):
            self._overtakes |= not all(map(_cannot_raise, walk(node)))
            return node
        if any(isinstance(each, ast.NamedExpr) for each in walk(node)):
            raise self.declined()
        if type(node) not in _STRICT or any(map(self._is_machine, self._parts(node))):
            assert isinstance(node, ast.expr)
            name = f"<part {len(self.early)}>"
            self.early[name] = node
            if self._overtakes:
                self.out_of_turn.add(name)
            return ast.Name(name, ast.Load(), lineno=node.lineno, col_offset=0)
        fields = dict(vars(node))
        for field in _STRICT[type(node)]:
            part = fields[field]
            is_list = isinstance(part, list)
            fields[field] = [*map(self.divide, part)] if is_list else part and self.divide(part)
        self._overtakes |= not _cannot_raise(node)
        return type(node)(**fields)

    def _parts(self, node: ast.AST) -> list[ast.AST]:
        fields = [getattr(node, field) for field in _STRICT[type(node)]]
        parts = [it for field in fields for it in (field if isinstance(field, list) else [field])]
        return [
            it.value if isinstance(it, (ast.keyword, ast.Starred)) else it for it in parts if it
        ]

    def _is_machine(self, node: ast.AST) -> bool:
        """Might this be the machine itself, or a bank or method of it, and not a value from it?"""
        if isinstance(node, ast.Attribute):
            member = self._path.lifting.assumptions.member(type(self._path.lifting.vm), node.attr)
            is_value = node.attr in _VALUES or isinstance(member, (property, Register))
            return not is_value and self._is_machine(node.value)
        is_opaque = isinstance(node, (ast.Name, ast.GeneratorExp, ast.Lambda))
        return is_opaque and self._needs_machine(node)

    def _needs_machine(self, node: ast.AST) -> bool:
        state, scope = self._path.state, self._scope
        values = [state.get((scope.owner(name), name)) for name in names_in(node)]
        return "super" in names_in(node) or not all(map(self._can_wait, values))

    def _can_wait(self, value: object) -> bool:
        return all(
            self._can_wait(self._path.items(leaf))
            if isinstance(leaf, LocalList)
            else isinstance(
                leaf, (Value, TypeOf, Pending, Caught, Grown, Unbounded, Flags, Modelled)
            )
            or (is_fixed(leaf) and not isinstance(leaf, Memory))
            for leaf in leaves(value)
        )

    def declined(self) -> Declined:
        reason = "this exception's parts use the machine in an order that cannot be kept"
        return Declined(reason, "read the machine into variables before the `raise`")


def _cannot_raise(node: ast.AST) -> bool:
    if isinstance(node, ast.FormattedValue):
        return node.format_spec is None
    return isinstance(node, (ast.Name, ast.Constant, ast.JoinedStr, ast.keyword, ast.Load))


def _thrower(
    nodes: list[ast.AST], names: list[str], scope: Scope, finish: Callable[..., None]
) -> Callable[..., None]:
    function = scope.function

    def throw(*values: object) -> None:
        # One namespace for everything, since a comprehension would not see separate locals.
        namespace = dict(function.__globals__)
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            if any(name in names_in(node) for node in nodes):
                namespace[name] = cell.cell_contents
        namespace.update(zip(names, values, strict=True))
        trees = [ast.Expression(node) for node in nodes if isinstance(node, ast.expr)]
        finish(*[eval(compile(tree, scope.file, "eval"), namespace) for tree in trees])

    return throw
