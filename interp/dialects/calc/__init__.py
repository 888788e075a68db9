"""Calc: sums of 32-bit integers, compiled to bytecode for a stack machine."""

from interp.dialects.calc import compiler
from interp.dialects.calc.instructions import calc

calc.text_format(".calc", recognise=compiler.recognise)(compiler.compile_source)

__all__ = ["calc"]
