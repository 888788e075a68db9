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
from interp.encoding import Encoding
from interp.faults import Fault, LoadError
from interp.host import host
from interp.image import Image
from interp.limits import Limits
from interp.loading import load, load_text
from interp.machine import Machine
from interp.operands import Constant, Integer, Label, Name, Operand, Procedure, Real, RegisterNumber
from interp.outline import Reference, Routine, Statement
from interp.program import Listing, Program
from interp.registry import dialect_names, find_dialect
from interp.source import Source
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
    "Constant",
    "Dialect",
    "Dynamic",
    "Encoding",
    "Fault",
    "Function",
    "Image",
    "Int",
    "Integer",
    "Label",
    "Limits",
    "Listing",
    "LoadError",
    "Machine",
    "Memory",
    "Name",
    "Object",
    "Operand",
    "Procedure",
    "Program",
    "Real",
    "Reference",
    "Register",
    "RegisterNumber",
    "Registers",
    "Routine",
    "Source",
    "Statement",
    "Value",
    "dialect_names",
    "divide",
    "find_dialect",
    "float_divide",
    "float_from_bits",
    "float_power",
    "float_to_bits",
    "host",
    "load",
    "load_text",
    "parse_int",
    "remainder",
]
