"""The kit for defining a bytecode machine, and the interpreter that says what its programs mean."""

from interp.assembly.source import Source
from interp.code.encoding import Encoding
from interp.code.image import Image
from interp.code.operands import (
    Address,
    Constant,
    Integer,
    Label,
    Name,
    Operand,
    Procedure,
    Real,
    RegisterNumber,
    Site,
)
from interp.code.outline import Reference, Routine, Statement
from interp.code.program import Decoded, Listing, Program, end, trap
from interp.code.segments import Segment
from interp.dialect import Dialect, Instruction
from interp.heap.dicts import Dict
from interp.heap.records import Record
from interp.heap.sequences import ByteArray, List
from interp.loading import load, load_text
from interp.machine.arithmetic import (
    divide,
    float_divide,
    float_from_bits,
    float_power,
    float_to_bits,
    parse_int,
    remainder,
)
from interp.machine.banks import Bank, BankedMachine
from interp.machine.cells import F32, F64, I8, I16, I32, I64, U8, U16, U32, U64, Dynamic, Int
from interp.machine.faults import (
    BadAddress,
    BadInstruction,
    BadPosition,
    BadRegister,
    BudgetExceeded,
    CallDepthExceeded,
    CallStackUnderflow,
    DivisionByZero,
    DivisionOverflow,
    Fault,
    HotchunkError,
    LoadError,
    OutOfMemory,
    OutOfSteps,
    OutOfTime,
    ReadOnlyAddress,
    StackOverflow,
    StackUnderflow,
    Stop,
)
from interp.machine.host import host
from interp.machine.limits import Limits
from interp.machine.state import Machine
from interp.machine.storage import Memory, Register, Registers
from interp.machine.values import UNSET, Function, Object, Opaque, Unset, Value
from interp.registry import dialect_names, find_dialect

__all__ = [
    "F32",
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
    "Address",
    "BadAddress",
    "BadInstruction",
    "BadPosition",
    "BadRegister",
    "Bank",
    "BankedMachine",
    "BudgetExceeded",
    "ByteArray",
    "CallDepthExceeded",
    "CallStackUnderflow",
    "Constant",
    "Decoded",
    "Dialect",
    "Dict",
    "DivisionByZero",
    "DivisionOverflow",
    "Dynamic",
    "Encoding",
    "Fault",
    "Function",
    "HotchunkError",
    "Image",
    "Instruction",
    "Int",
    "Integer",
    "Label",
    "Limits",
    "List",
    "Listing",
    "LoadError",
    "Machine",
    "Memory",
    "Name",
    "Object",
    "Opaque",
    "Operand",
    "OutOfMemory",
    "OutOfSteps",
    "OutOfTime",
    "Procedure",
    "Program",
    "ReadOnlyAddress",
    "Real",
    "Record",
    "Reference",
    "Register",
    "RegisterNumber",
    "Registers",
    "Routine",
    "Segment",
    "Site",
    "Source",
    "StackOverflow",
    "StackUnderflow",
    "Statement",
    "Stop",
    "Unset",
    "Value",
    "dialect_names",
    "divide",
    "end",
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
    "trap",
]
