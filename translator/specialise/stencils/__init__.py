"""What both baselines are made from: a template as a *stencil*, with holes for its operands.

A guest instruction is a copy of its stencil with the holes patched, and a block is such copies side
by side. A back end turns a stencil's IR into its own kind of code, and does the copying.
"""
