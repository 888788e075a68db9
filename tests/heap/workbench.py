"""A machine with an instruction and a routine for each operation, all on run-time values."""

from functools import cache

from interp import I64, ByteArray, Dialect, Dict, Dynamic, List, load_text
from tests.heap.operations import OPERATIONS
from tests.heap.record_operations import RECORD_OPERATIONS, Holders, Link, Numbers
from tests.heap.scripts import Subject, parameters
from translator import Runner

FUNCTIONS = {name: function for name, (function, _) in OPERATIONS.items()}
FUNCTIONS |= {f"record_{name}": function for name, function in RECORD_OPERATIONS.items()}


def caught(function):
    """The same operation, with its errors turned into values."""

    def attempt(*arguments):
        result = List()
        try:
            result.append(function(*arguments))
        except KeyError:
            result.append("no such key")
        except (LookupError, AttributeError):
            result.append("nothing there")
        except (TypeError, ValueError, RuntimeError) as error:
            result.append(str(error) if not isinstance(error, RecursionError) else "too deep")
        else:
            result.append("fine")
        finally:
            result.append("done")
        return tuple(result)

    return attempt


COUNTS = {name: len(parameters(function)) for name, function in FUNCTIONS.items()}
CAUGHT = [
    *("get_item", "set_item", "delete_item", "get_slice", "add", "less", "index", "remove"),
    *("append", "extend", "pop_at", "pop_key", "sort", "unpack", "decode", "set_while_iterating"),
    *("record_new_numbers", "record_read_late", "record_write_next"),
]
"""One of each way to fail. Every instruction takes time to compile."""
COUNTS |= {f"try_{name}": COUNTS[name] for name in CAUGHT}
FUNCTIONS |= {f"try_{name}": caught(FUNCTIONS[name]) for name in CAUGHT}

workbench = Dialect("workbench", cell=Dynamic(I64))


def define(name, function, count):
    @workbench.instruction(name)
    def operate(vm):
        arguments = [vm.pop() for _ in range(count)]
        vm.push(function(*reversed(arguments)))


for _name, _function in FUNCTIONS.items():
    define(_name, _function, COUNTS[_name])


@workbench.instruction("return")
def leave(vm):
    vm.ret()


@workbench.instruction("keep")
def keep(vm):
    vm.set_global("variables", vm.pop())


@workbench.instruction("kept")
def kept(vm):
    vm.push(vm.get_global("variables"))


@workbench.instruction("litter")
def litter(vm):
    """Enough to have the heap collected, and then small things to fill what that freed."""
    seed = vm.pop()
    for _ in range(5):
        vm.set_global("litter", List([seed]) * 150_000)
    for number in range(60):
        items = List([seed, number, f"litter {number}"])
        entries = Dict([(number, items)])
        small = Link(entries), Numbers(items), Holders(seed), ByteArray(number)
        vm.set_global("litter", small)
    vm.set_global("litter", None)


@cache
def runner_for(engine):
    names = [each for each in workbench.instructions if each != "return"]
    counts = COUNTS | {"keep": 1, "kept": 0, "litter": 1}
    text = "".join(f".routine do_{name} {counts[name]}\n{name}\nreturn\n" for name in names)
    program = load_text(text, workbench)
    return Runner(program, engine=engine, threshold=0, strict=True, on_warning=lambda text: None)


class Direct(Subject):
    def apply(self, name, arguments):
        return FUNCTIONS[name](*arguments)


class Guest(Direct):
    """Its variables are the guest's, and Python keeps no hold on them between steps."""

    def __init__(self, engine):
        self.runner = runner_for(engine)
        self.in_python = False
        """Should Python do the next step itself, on values that may have moved?"""

    @property
    def variables(self):
        return self.runner.call("do_kept")

    @variables.setter
    def variables(self, values):
        self.runner.call("do_keep", values)

    def apply(self, name, arguments):
        if self.in_python:
            return super().apply(name, arguments)
        return self.runner.call(f"do_{name}", *arguments)

    def collect(self):
        self.runner.call("do_litter", 0)
