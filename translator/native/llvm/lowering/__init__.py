"""From a unit to LLVM IR: a table from each operation to its code.

`values` says how values are represented, `function` walks the blocks, and each other file has the
rules for one family of operations.
"""
