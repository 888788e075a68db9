"""Jex: its machine, bytecode, assembly and source language."""

from interp.dialects.jex.formats import jex
from interp.dialects.jex.table import jex_table

__all__ = ["jex", "jex_table"]
