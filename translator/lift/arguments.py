"""Giving arguments to the parameters of a function, or of a primitive that stands in for one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from translator.lift.declined import WrongArguments
from translator.lift.path import Outcomes, Path
from translator.lift.symbols import (
    Arguments,
    Keywords,
    Table,
)
from translator.lift.syntax.source import definition_of
from translator.lift.syntax.trees import Signature

if TYPE_CHECKING:
    from translator.lift.builtins.numbers import Primitive


def call_primitive(
    path: Path, primitive: Callable[..., Outcomes], args: Arguments, keywords: Keywords
) -> Outcomes:
    inner = getattr(primitive, "__wrapped__", primitive)
    signature = Signature.of_code(inner.__code__)
    bind(signature, inner.__defaults__ or (), inner.__kwdefaults__ or {}, (path, *args), keywords)
    return primitive(path, *args, **keywords)


def signature_of(function: Any) -> Signature:
    return definition_of(function).signature


def bind(
    signature: Signature, defaults: Arguments, named: Keywords, args: Arguments, keywords: Keywords
) -> Keywords:
    """Give each parameter its argument."""
    count = len(signature.positional)
    names = dict(zip(signature.positional, args, strict=False))
    rest: dict[object, object] = {}
    fits = len(args) <= count or bool(signature.star)
    for name, value in keywords.items():
        if name in signature.named:
            fits &= name not in names
            names[name] = value
        else:
            rest[name] = value
    names = dict(zip(signature.positional[::-1], defaults[::-1], strict=False)) | named | names
    if signature.star:
        names[signature.star] = args[count:]
    if signature.rest:
        names[signature.rest] = Table(rest)
    if not fits or len(names) != len(signature.names) or (rest and not signature.rest):
        raise WrongArguments(signature)
    return names


def modelled_by(model: Callable[..., object]) -> Primitive:
    return lambda path, /, *args, **keywords: path.call(model, *args, **keywords)
