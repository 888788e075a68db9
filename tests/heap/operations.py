"""Each thing that can be done to a container, written so that a handler can call it.

A parameter's name says what it is given: see `scripts.ARGUMENTS`.
"""

from types import FunctionType

from interp import ByteArray, Dict, List

OPERATIONS = {}
"""By name: the function, and the classes that its first argument may have."""

GROWABLE = List, ByteArray
SEQUENCES = List, ByteArray, tuple
CHANGING = List, ByteArray, Dict
ALL = List, ByteArray, Dict, tuple


def on(*kinds):
    def register(function):
        OPERATIONS[function.__name__] = function, kinds
        return function

    return register


def in_plain_python(name):
    """The same operation, making Python's own containers."""
    function = globals().get(f"_documented_{name}", OPERATIONS[name][0])
    names = {"List": list, "Dict": dict, "ByteArray": bytearray}
    return FunctionType(function.__code__, globals() | names)


def _documented_sort(target):
    target[:] = sorted(target)


def _documented_sort_backwards(target):
    target[:] = sorted(target, reverse=True)


def _documented_add_in_place(target, other):
    target += other[:] if other is target else other
    return target


def _documented_pop_key(target, key):
    hash(key)
    return target.pop(key)


def _documented_pop_or(target, key, item):
    hash(key)
    return target.pop(key, item)


# Building.


@on(*ALL)
def to_list(target):
    return List(target)


@on(*ALL)
def to_tuple(target):
    return tuple(target)


@on(*ALL)
def to_dict(target):
    return Dict(target)


@on(*ALL)
def to_bytes(target):
    return ByteArray(target)


@on(*ALL)
def to_keys(target, item):
    return Dict.fromkeys(target, item)


@on(*ALL)
def list_display(target, item):
    return List([item, target, 1.5])


@on(*ALL)
def dict_display(target, key, item):
    return Dict({"first": target}) | Dict([(key, item)])


@on(*ALL)
def tuple_display(target, item):
    return item, (target,), ()


@on(ByteArray)
def zeros(target, count):
    return ByteArray(count)


@on(*CHANGING)
def copy(target):
    return target.copy()


@on(*SEQUENCES)
def add(target, other):
    return target + other


@on(*SEQUENCES)
def multiply(target, count):
    return target * count


@on(*SEQUENCES)
def multiply_on_the_left(target, count):
    return count * target


@on(Dict)
def union(target, other):
    return target | other


# Reading.


@on(*ALL)
def length(target):
    return len(target)


@on(*ALL)
def is_empty(target):
    return not target


@on(*ALL)
def get_item(target, key):
    return target[key]


@on(*SEQUENCES)
def get_slice(target, start, stop):
    return target[start:stop]


@on(*SEQUENCES)
def get_stride(target, start, stop, step):
    return target[start:stop:step]


@on(*ALL)
def unpack(target):
    first, second = target
    return second, first


@on(*ALL)
def show(target):
    return f"{target}"


@on(ByteArray)
def decode(target):
    return target.decode()


@on(Dict)
def get(target, key):
    return target.get(key)


@on(Dict)
def get_or(target, key, item):
    return target.get(key, item)


# Searching and comparing.


@on(*ALL)
def contains(target, item):
    return item in target


@on(*SEQUENCES)
def index(target, item):
    return target.index(item)


@on(*SEQUENCES)
def index_between(target, item, start, stop):
    return target.index(item, start, stop)


@on(*SEQUENCES)
def count(target, item):
    return target.count(item)


@on(Dict)
def in_values(target, item):
    return item in target.values()


@on(Dict)
def in_items(target, key, item):
    return (key, item) in target.items()


@on(*ALL)
def equal(target, other):
    return target == other, target != other


@on(*CHANGING)
def same(target, other):
    return isinstance(other, (List, Dict, ByteArray)) and target is other


@on(*ALL)
def less(target, other):
    return target < other


@on(*ALL)
def at_least(target, other):
    return target >= other


# Changing.


@on(*ALL)
def set_item(target, key, item):
    target[key] = item


@on(*ALL)
def delete_item(target, key):
    del target[key]


@on(*GROWABLE)
def set_slice(target, start, stop, other):
    target[start:stop] = other


@on(*GROWABLE)
def set_stride(target, start, step, other):
    target[start::step] = other


@on(*GROWABLE)
def delete_slice(target, start, stop):
    del target[start:stop]


@on(*GROWABLE)
def delete_stride(target, start, stop, step):
    del target[start:stop:step]


@on(*GROWABLE)
def append(target, item):
    target.append(item)


@on(*GROWABLE)
def extend(target, other):
    target.extend(other)


@on(*SEQUENCES)
def add_in_place(target, other):
    target += other
    return target


@on(*SEQUENCES)
def multiply_in_place(target, count):
    target *= count
    return target


@on(*GROWABLE)
def insert(target, key, item):
    target.insert(key, item)


@on(*GROWABLE)
def pop(target):
    return target.pop()


@on(*GROWABLE)
def pop_at(target, key):
    return target.pop(key)


@on(*GROWABLE)
def remove(target, item):
    target.remove(item)


@on(*CHANGING)
def clear(target):
    target.clear()


@on(*GROWABLE)
def reverse(target):
    target.reverse()


@on(List)
def sort(target):
    target.sort()


@on(List)
def sort_backwards(target):
    target.sort(reverse=True)


@on(Dict)
def set_default(target, key, item):
    return target.setdefault(key, item)


@on(Dict)
def pop_key(target, key):
    return target.pop(key)


@on(Dict)
def pop_or(target, key, item):
    return target.pop(key, item)


@on(Dict)
def pop_item(target):
    return target.popitem()


@on(Dict)
def update(target, other):
    target.update(other)


@on(Dict)
def union_in_place(target, other):
    target |= other
    return target


# Iterating.


@on(*ALL)
def numbered(target):
    seen = List()
    for number, each in enumerate(target):
        seen.append((number, each))
    return seen


@on(*ALL)
def backwards(target):
    return List(reversed(target))


@on(*ALL)
def comprehension(target):
    return List([(each,) for each in target if each])


@on(*ALL)
def zipped(target, other):
    return List(zip(List(target), List(other)))  # noqa: B905


@on(Dict)
def views(target):
    return List(target.keys()), List(target.values()), List(target.items())


@on(Dict)
def items_backwards(target):
    return List(reversed(target.items()))


@on(*GROWABLE)
def append_while_iterating(target, item):
    seen = List()
    for each in target:
        seen.append(each)
        if len(seen) < 3:
            target.append(item)
    return seen


@on(*ALL)
def delete_while_iterating(target, key):
    seen = List()
    for each in target:
        seen.append(each)
        del target[key]
    return seen


@on(*CHANGING)
def clear_while_reversing(target):
    seen = List()
    for each in reversed(target):
        seen.append(each)
        target.clear()
    return seen


@on(Dict)
def set_while_iterating(target, key, item):
    seen = List()
    for each, value in target.items():
        seen.append((each, value))
        target[key] = item
    return seen
