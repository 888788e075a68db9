"""Record classes with a field of each kind, and each thing that a handler can do with them."""

from dataclasses import field

from interp import I8, U64, ByteArray, Dict, List, Record, Value


class Link(Record):
    item: Value
    next: "Link | None" = None

    @property
    def kind(self):
        return "link"

    def describe(self):
        return self.kind, self.item


class Numbers(Link):
    small: I8 = 0
    wide: U64 = 0
    real: float = 0.0
    flag: bool = False
    either: int | str | None = None

    @property
    def kind(self):
        return "numbers"

    def describe(self):
        return super().describe(), self.small + 1, self.wide >> 1, self.real * 2, not self.flag


class Holders(Link):
    text: str = ""
    pair: tuple = ()
    items: List = field(default_factory=List)
    entries: Dict = field(default_factory=Dict)
    data: ByteArray | None = None

    def __post_init__(self):
        self.items.append(self.item)


class Partial(Record):
    early: int
    late: Value

    def __init__(self, early):
        self.early = early


def new_link(record, value):
    return Link(value, next=record)


def new_numbers(record, value):
    return Numbers(record, small=value, real=value, wide=value)


def new_holders(record, value):
    return Holders(value, record)


def new_partial(record, value):
    return Partial(value)


def describe(record, value):
    return record.describe()


def classify(record, value):
    return isinstance(record, Link), type(record) is Link, isinstance(value, Record), bool(record)


def compare(record, value):
    return record == value, record in List([value]), Dict([(record, 1)]).get(record)


def take_apart(record, value):
    match record:
        case Numbers(small=0, either=str() as text):
            return text
        case Holders(item, Link(next=None), items=items):
            return item, items
        case Link(_, Numbers(real=real)):
            return real
        case Partial(late=late):
            return late
    return "no match"


def walk(record, value):
    count = 0
    while isinstance(record, Link) and count < 9:
        record, count = record.next, count + 1
    return count


def increment(record, value):
    record.small += value


def show(record, value):
    return f"{record}"


def accessors(name):
    def read(record, value):
        return getattr(record, name)

    def write(record, value):
        setattr(record, name, value)

    return {f"read_{name}": read, f"write_{name}": write}


_PLAIN = [new_link, new_numbers, new_holders, new_partial, describe, classify, compare]
_PLAIN += [take_apart, walk, increment, show]
RECORD_OPERATIONS = {each.__name__: each for each in _PLAIN}
for _name in {**Numbers._fields, **Holders._fields, **Partial._fields}:
    RECORD_OPERATIONS |= accessors(_name)
