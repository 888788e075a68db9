"""The baseline: native code for the price of copying it.

LLVM compiles each template once, to a *stencil* with holes for its operands. A guest instruction
is a copy of its stencil with the holes patched, and a block is such copies side by side.
"""
