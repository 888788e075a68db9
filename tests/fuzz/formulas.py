"""A machine with an instruction for each expression and operation that the lifter is tested on.

The built-in machines use little of Python, so they take the fuzzer to little of the lifter.
"""

import linecache
import sys
from types import ModuleType

from interp import I64, ByteArray, Constant, Dialect, Dict, Dynamic, Fault, Label, List
from tests.fuzz.machines import drop, duplicate, push_constant
from tests.heap.operations import OPERATIONS
from tests.heap.scripts import parameters
from tests.lift import everyday, everyday_expressions, expressions


def decrement(vm):
    number = vm.pop()
    if type(number) is not int:
        raise Fault("that is no integer")
    vm.push(number - 1)


def jump_unless(vm, label):
    if not vm.pop():
        vm.jump(label)


def jump(vm, label):
    vm.jump(label)


def machine(name, **options):
    dialect = Dialect(name, cell=Dynamic(I64), **options)
    dialect.instruction("constant", Constant())(push_constant)
    for handler in duplicate, drop, decrement:
        dialect.instruction(handler.__name__)(handler)
    for handler in jump_unless, jump:
        dialect.instruction(handler.__name__, Label)(handler)
    return dialect


HANDLER = """
def formula{number}(vm):
    {names} = {pops}
    if {wrong}:
        raise Fault("those are of another type")
    try:
        vm.write(repr(({text})))
    except (ArithmeticError, LookupError, ValueError, TypeError, AttributeError):
        vm.write("!")
"""


def add_formulas(dialect, name, header, groups):
    """A group has the type of each value, from `a` on, and some expressions of those.

    The lifter reads a handler's source, which this leaves where a notebook would.
    """
    source, formulas = header, [(types, text) for types, texts in groups for text in texts]
    for number, (types, text) in enumerate(formulas):
        names = "abc"[: len(types)]
        tests = [f"type({it}) is not {kind}" for it, kind in zip(names, types, strict=True) if kind]
        source += HANDLER.format(
            number=number,
            names=", ".join(reversed(names)),
            pops=", ".join(["vm.pop()"] * len(names)),
            wrong=" or ".join(tests) or "False",
            text=text,
        )
    module = sys.modules[f"<{name}>"] = ModuleType(f"<{name}>")
    linecache.cache[module.__name__] = len(source), None, source.splitlines(True), module.__name__
    exec(compile(source, module.__name__, "exec"), vars(module))
    for number in range(len(formulas)):
        dialect.instruction(f"{name}{number}")(vars(module)[f"formula{number}"])


FLOAT_SPECS = "g", ".17g", ".0e", ".2f", ".1%", "+", "é<9.3g", "*^+14,.2f", "015_", "=+10e"
INTEGER_SPECS = "#X", "#o", "_b", "#012_x", "+,d", "08,", "^7", "*=+#9x", ".2f"
OF_TEXT = [
    (("str", "int"), ["a[b], a[b:], a[:b], a[b : b + 2]", "a * (b & 7), a.zfill(b & 15)"]),
    (("str", "int"), ["a.center(b & 15, 'é'), a.ljust(b & 15), a.rjust(b & 15, '*')"]),
    (("str", "int"), ["List(a.split(None, b))", "f'{a:>{b & 15}.{b >> 4 & 3}}'"]),
    (("str", "str"), ["b in a, a.find(b), a.rfind(b), a.count(b), a < b", "a.rindex(b)"]),
    (("str", "str"), ["a.partition(b), a.rpartition(b)", "List(a.split(b)), b.join(a)"]),
    (("str", "str"), ["a.strip(), a.lstrip(b), a.rstrip(b), a.removeprefix(b), a.removesuffix(b)"]),
    (("str", "str"), ["a.replace(b, 'é-'), a.replace('a', b, 1), a.endswith((b, '7'))"]),
    (("str", "str", "int"), ["a.find(b, c), a.rfind(b, 1, c), a.startswith(b, c), a.count(b, c)"]),
    (("str",), ["a.isalpha(), a.isalnum(), a.isdigit(), a.isspace(), a.isascii(), a.islower()"]),
    (("str",), ["a.lower(), a.upper(), a.istitle(), hash(a) == hash(a + '')", "float(a)"]),
    (("str",), ["sum(ord(c) for c in a * 60), (a * 60)[-130:-3], '%5s|%-3.1s' % (a, a)"]),
    (("float",), [*(f"format(a, {it!r})" for it in FLOAT_SPECS), "round(a, 2), '%g' % a"]),
    (("int",), [*(f"format(a, {it!r})" for it in INTEGER_SPECS), "bin(a), oct(a), hash(a)"]),
]

formulas = machine("formulas", machine=everyday.Cpu)
add_formulas(
    formulas,
    "plain",
    expressions.HEADER,
    [
        (("", ""), expressions.OF_ANYTHING),
        (("int", "int"), expressions.OF_INTEGERS),
        (("float", "float"), expressions.OF_FLOATS),
        *OF_TEXT,
    ],
)
add_formulas(
    formulas,
    "everyday",
    everyday_expressions.HEADER,
    [
        (("", ""), everyday_expressions.OF_ANYTHING),
        (("int", "int"), everyday_expressions.OF_INTEGERS),
    ],
)

containers = machine("containers")


@containers.instruction("new_list")
def new_list(vm):
    vm.push(List([vm.pop(), 2, 0.5, 1, 7]))


@containers.instruction("new_dict")
def new_dict(vm):
    vm.push(Dict([(1, "b"), ("a", vm.pop()), (0, 3)]))


@containers.instruction("new_bytes")
def new_bytes(vm):
    vm.push(ByteArray(b"\1ab\0\7"))


@containers.instruction("new_tuple")
def new_tuple(vm):
    vm.push((vm.pop(), 1))


@containers.instruction("show")
def show(vm):
    vm.write(repr(vm.pop()))


def add_operation(name, function, kinds):
    """It leaves its result and its subject, so that a change to that can be seen."""
    count = len(parameters(function))

    @containers.instruction(f"do_{name}")
    def operate(vm):
        arguments = [vm.pop() for _ in range(count)][::-1]
        if not isinstance(arguments[0], kinds):
            raise Fault("that is of another type")
        vm.push((function(*arguments), arguments[0]))


for _name, (_function, _kinds) in OPERATIONS.items():
    add_operation(_name, _function, _kinds)
