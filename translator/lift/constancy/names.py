"""The names that a function uses and assigns to. Its code has them, even if it has no source."""

from __future__ import annotations

from opcode import EXTENDED_ARG, opmap
from types import CodeType

_GLOBAL = (opmap["STORE_GLOBAL"], opmap["DELETE_GLOBAL"])
_ATTRIBUTE = (opmap["STORE_ATTR"], opmap["DELETE_ATTR"])
_CELL = (opmap["STORE_DEREF"], opmap["DELETE_DEREF"])

_known: dict[int, tuple[CodeType, Names]] = {}


class Names:
    """Of a function and of those that are defined inside it."""

    def __init__(self, code: CodeType) -> None:
        self.used = set(code.co_names)
        """Globals, attributes and modules."""
        self.loaded = {code.co_names[it >> 1] for it in _arguments(code, (opmap["LOAD_GLOBAL"],))}
        self.loaded |= {code.co_names[it] for it in _arguments(code, (opmap["LOAD_NAME"],))}
        """Those that are not attributes."""
        self.quoted = {it for it in code.co_consts if type(it) is str and it.isidentifier()}
        self.globals = {code.co_names[it] for it in _arguments(code, _GLOBAL)}
        self.attributes = {code.co_names[it] for it in _arguments(code, _ATTRIBUTE)}
        variables = [*dict.fromkeys(code.co_varnames + code.co_cellvars), *code.co_freevars]
        self.nonlocals = {variables[it] for it in _arguments(code, _CELL)}
        """These three are assigned to, or deleted."""
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                for kind, names in vars(names_of(constant)).items():
                    vars(self)[kind] |= names
        self.nonlocals &= set(code.co_freevars)


def names_of(code: CodeType) -> Names:
    if id(code) not in _known:
        _known[id(code)] = code, Names(code)
    return _known[id(code)][1]


def _arguments(code: CodeType, opcodes: tuple[int, ...]) -> list[int]:
    operations, arguments = code.co_code[::2], code.co_code[1::2]
    found = []
    for opcode in opcodes:
        at = -1
        while (at := operations.find(opcode, at + 1)) >= 0:
            first = at
            while operations[first - 1] == EXTENDED_ARG:
                first -= 1
            found.append(int.from_bytes(arguments[first : at + 1]))
    return found
