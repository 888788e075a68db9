"""The routines that compiled code calls, written in a small part of Python.

These files are never run. `translator.native.llvm.routines` reads them and makes LLVM IR, and
`primitives` describes the language.
"""
