"""The kit for defining a bytecode machine, and the interpreter that says what its programs mean."""

from interp.arithmetic import (
    divide,
    float_divide,
    float_from_bits,
    float_power,
    float_to_bits,
    parse_int,
    remainder,
)
from interp.cells import F64, I8, I16, I32, I64, U8, U16, U32, U64, Dynamic, Int
from interp.dialect import Dialect
from interp.faults import Fault, LoadError
from interp.host import host
from interp.limits import Limits
from interp.machine import Machine
from interp.program import Listing, Program
from interp.storage import Memory, Register, Registers
from interp.values import UNSET, Function, Object, Value

__all__ = [
    "F64",
    "I8",
    "I16",
    "I32",
    "I64",
    "U8",
    "U16",
    "U32",
    "U64",
    "UNSET",
    "Dialect",
    "Dynamic",
    "Fault",
    "Function",
    "Int",
    "Limits",
    "Listing",
    "LoadError",
    "Machine",
    "Memory",
    "Object",
    "Program",
    "Register",
    "Registers",
    "Value",
    "divide",
    "float_divide",
    "float_from_bits",
    "float_power",
    "float_to_bits",
    "host",
    "parse_int",
    "remainder",
]
