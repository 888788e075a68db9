"""`Record`, with no machine involved."""

import gc
import math
import sys
from dataclasses import dataclass, field
from typing import ClassVar

import pytest

from interp import U8, UNSET, ByteArray, Dict, Function, List, Object, Opaque, Record, Value
from interp.heap.records import record_classes

PRELUDE = """
from dataclasses import field
from typing import Annotated, Any, Callable, ClassVar, NewType, Optional, Union
import typing
from interp import *
class Other(Record): pass
class Derived(Other): pass
"""


@pytest.fixture(params=["", "from __future__ import annotations"], ids=["evaluated", "postponed"])
def define(request):
    """Runs some text as a module, and gives its variables."""

    def run(text):
        names = {"__name__": "defined"}
        exec(request.param + PRELUDE + text, names)
        return names

    return run


class Point(Record):
    x: int
    y: float = 0.5
    tags: List = field(default_factory=List, repr=False)
    dimensions: ClassVar[int] = 2

    @property
    def total(self):
        return self.x + self.y


class Named(Point):
    name: str = field(default="")


def test_a_constructor_takes_positions_names_and_defaults():
    one, other = Point(1), Point(y=2, x=True)
    assert (repr(one), repr(other)) == ("Point(x=1, y=0.5)", "Point(x=1, y=2.0)")
    assert one.tags == [] and one.tags is not other.tags
    assert (one.total, one.dimensions) == (1.5, 2)


@pytest.mark.parametrize(
    ("values", "named", "message"),
    [
        ((), {}, "Point() is missing the argument 'x'"),
        ((1, 2, List(), 4), {}, "Point() takes 3 arguments but 4 were given"),
        ((1,), {"x": 1}, "Point() got an unexpected or repeated argument 'x'"),
        ((1,), {"z": 1}, "Point() got an unexpected or repeated argument 'z'"),
        ((1.0,), {}, "Point.x must be int, not float"),
        ((1, 2, []), {}, "a guest cannot hold a list: make a List of it"),
        ((UNSET,), {}, "a guest cannot hold a Unset: test for UNSET first"),
    ],
)
def test_a_constructor_says_what_is_wrong(values, named, message):
    with pytest.raises(TypeError) as raised:
        Point(*values, **named)
    assert str(raised.value) == message


def test_records_are_compared_by_identity():
    one, other = Point(1), Point(1)
    assert one != other and Dict({one: 1, other: 2})[one] == 1


def test_a_subclass_adds_fields_and_matches_as_its_base():
    match Named(1, 2, name="n"):
        case Point(x, y=2.0) as found:
            assert (x, found.name, found.total) == (1, "n", 3.0)
        case _:
            pytest.fail("no match")
    assert Named.__match_args__ == ("x", "y", "tags", "name")
    assert record_classes(Point)[:2] == [Point, Named]


def test_it_has_only_its_fields():
    point = Point(1)
    with pytest.raises(AttributeError, match="'z'"):
        point.z = 1
    with pytest.raises(AttributeError, match=r"Point\.x is a field: it cannot be deleted"):
        del point.x
    with pytest.raises(TypeError, match=r"Point\.x is a field: set it on a record"):
        Point.x = 1


def test_its_own_init_may_leave_a_field_unset():
    class Span(Record):
        start: U8
        _stop: int
        __secret: int

        def __init__(self, start):
            self.start, self.__secret = start, start

    span = Span(257)
    assert repr(span) == "Span(start=1, _stop=UNSET, _Span__secret=257)"
    with pytest.raises(AttributeError, match="'Span' object has no attribute '_stop'"):
        span._stop  # noqa: B018
    span._stop = 3
    assert span._stop == 3


def test_post_init_and_super_run():
    class Doubled(Point):
        def __post_init__(self):
            self.x *= 2

    class Origin(Doubled):
        def __init__(self):
            super().__init__(4)

    assert repr(Origin()) == "Origin(x=8, y=0.5)"


def test_one_that_contains_itself_can_be_shown():
    class Box(Record):
        item: Value = None

    box = Box()
    box.item = List([box, Dict(a=box)])
    assert repr(box) == "Box(item=[..., {'a': ...}])"


ANYTHING = "None, True, 1, 1.5, 'a', (1,), Function('f', 0, 0), Object(), List(), Dict(), "
ANYTHING += "ByteArray(), Opaque(len), Other(), Derived()"
EVERY_TYPE = "NoneType bool int float str tuple Function Object List Dict ByteArray Opaque Other"
EVERY_TYPE += " Derived"


@pytest.mark.parametrize(
    ("annotation", "accepted"),
    [
        *((kind.__name__,) * 2 for kind in (bool, str, tuple, Function, Object, Opaque)),
        *((kind.__name__,) * 2 for kind in (List, Dict, ByteArray)),
        *((each, "bool int") for each in ("int", "U8", "Int(12)", "Annotated[int, 'unit']")),
        *((each, "bool int float") for each in ("float", "F64", "int | float")),
        *((each, EVERY_TYPE) for each in ("Value", "object", "Any", "Dynamic(I32)", "'Value'")),
        *((each, "NoneType str") for each in ("str | None", "Optional[str]", "'None | str'")),
        *((each, "NoneType bool int") for each in ("Optional[U8]", "'U8 | None'")),
        ("None", "NoneType"),
        ("List[int]", "List"),
        ("Dict[str, 'Missing']", "Dict"),
        ("tuple[int, ...]", "tuple"),
        ("typing.Tuple[int, str]", "tuple"),
        ("NewType('Name', str)", "str"),
        ("Annotated[List[int] | None, 1]", "NoneType List"),
        ("Other", "Other Derived"),
        ("Record", "Other Derived"),
        ("Union['Derived', List, bool]", "bool List Derived"),
    ],
)
def test_a_field_holds_what_is_declared(define, annotation, accepted):
    names = define(f"class Box(Record):\n item: {annotation}\nvalues = {ANYTHING}")
    held = []
    for value in names["values"]:
        try:
            assert names["Box"](value).item == value
            held.append(type(value).__name__)
        except TypeError as error:
            assert str(error).startswith("Box.item must be ")
    assert held == accepted.split()


@pytest.mark.parametrize(
    ("annotation", "value", "held"),
    [
        ("int", 2**63, -(2**63)),
        ("int", True, 1),
        ("int | bool", True, True),
        ("U8", -1, 255),
        ("U64", -1, 2**64 - 1),
        ("Optional[I8]", 200, -56),
        ("float", True, 1.0),
        ("float", 2**64, 2.0**64),
        ("float | int", 3, 3),
        ("Dynamic(I8)", 128, -128),
        ("Value", True, True),
        ("tuple", (2**64, math.nan), (0, math.nan)),
    ],
)
def test_a_number_is_fitted_to_its_field(define, annotation, value, held):
    box = define(f"class Box(Record):\n item: {annotation}")["Box"](value)
    assert repr(box.item) == repr(held)


@pytest.mark.parametrize(
    ("annotation", "message"),
    [
        ("list[int]", "list: make a List of it"),
        ("typing.Dict[str, int]", "dict: make a Dict of it"),
        ("bytes | None", "bytes: make a ByteArray of it"),
        ("Callable[[], int]", "Callable: derive its class from Record, or wrap it in Opaque"),
        ("typing.Literal[1]", "Literal: name a class, or use Value"),
        ("'Missing'", "Missing: name 'Missing' is not defined; define or import it at run time"),
        ("'Itself'", "'Itself': name a class, or use Value"),
    ],
)
def test_a_field_of_another_type_is_refused_with_a_remedy(define, annotation, message):
    box = define(f"Itself = 'Itself'\nclass Box(Record):\n item: {annotation}")["Box"]
    with pytest.raises(TypeError) as raised:
        box(None)
    assert str(raised.value).startswith(f"Box.item cannot be a {message}")


@pytest.mark.skipif(sys.version_info < (3, 12), reason="the statement is new in Python 3.12")
def test_a_type_statement_is_followed(define):
    box = define("type Link = Box | None\nclass Box(Record):\n item: Link")["Box"]
    assert box._fields["item"].declared.classes == (box, type(None))


def test_only_class_variables_are_left_out(define):
    text = """
class ClassVariable(Record): pass
class Box(Record):
    one: ClassVar = 1
    two: typing.ClassVar[list[int]] = [2]
    three: "ClassVar[int]" = 3
    item: ClassVariable
"""
    assert [*define(text)["Box"]._fields] == ["item"]


LINKED = """
Byte = Int(8)
class First(Record):
    next: "Second | None" = None
    same: Optional["First"] = None
    number: Byte = 200
class Second(Record):
    back: First
"""


def assert_linked(first, second, stranger):
    assert first(second(first()), first()).number == -56
    with pytest.raises(TypeError, match=r"First\.next must be Second or None, not Second"):
        first(stranger)


def test_a_module_that_is_loaded_twice_refers_to_its_own_classes(define):
    old, new = define(LINKED), define(LINKED)
    assert_linked(old["First"], old["Second"], new["Second"](new["First"]()))


def test_each_call_of_a_function_refers_to_its_own_classes(define):
    make = define("def make():" + (LINKED + "return First, Second").replace("\n", "\n    "))["make"]
    old, middle, new = make(), make(), make()
    gc.collect()
    assert_linked(*middle, new[1](new[0]()))
    assert_linked(*old, middle[1](middle[0]()))


def test_a_class_inside_a_record_can_be_named(define):
    box = define("class Box(Record):\n class Part(Record): pass\n item: Part")["Box"]
    assert box._fields["item"].declared.classes == (box.Part,)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def __eq__(self, other): ...", "cannot have __eq__: a Record is compared by identity"),
        ("def __len__(self): ...", "cannot have __len__"),
        ("def __getattr__(self, name): ...", "cannot have __getattr__"),
        ("__hash__ = None", "cannot have __hash__"),
        ("items: List = List()", r"would be shared: use field\(default_factory"),
        ("items: List = field(default=List())", "would be shared"),
        ("items = field(default_factory=List)", "Box.items is a field, and needs an annotation"),
        ("size: int = field(init=False)", "give the record its own __init__"),
        ("size: int = field(kw_only=True)", "give the record its own __init__"),
        ("_heap: List", "every record already has '_heap': give the field another name"),
    ],
)
def test_a_class_that_would_not_mean_what_it_says_is_refused(define, body, message):
    before = record_classes()
    with pytest.raises((TypeError, ValueError), match=message):
        define(f"class Box(Record):\n {body}")
    assert "Box" not in [each.__name__ for each in record_classes() if each not in before]


def test_a_field_cannot_be_declared_again():
    with pytest.raises(TypeError, match="Moved cannot declare y again: its base has that field"):

        class Moved(Point):
            y = 1.0


@pytest.mark.parametrize("decorator", [dataclass, dataclass(eq=False)])
def test_dataclass_is_refused(decorator):
    with pytest.raises(TypeError, match="Box is a Record, and has its fields without @dataclass"):

        @decorator
        class Box(Record):
            item: int


def test_a_mixin_may_add_methods_but_no_state_or_operators():
    def mixed(**members):
        return type(Record)("Mixed", (type("Mixin", (), members), Point), {})

    assert mixed(__slots__=(), twice=lambda self: 2 * self.x)(4).twice() == 8
    for members in {}, {"__slots__": ("hidden",)}:
        with pytest.raises(TypeError, match=r"needs `__slots__ = \(\)`"):
            mixed(**members)
    with pytest.raises(TypeError, match="cannot have __add__"):
        mixed(__slots__=(), __add__=lambda self, other: 0)
