"""The native baseline: machine code for the price of copying it. LLVM compiles each stencil."""
