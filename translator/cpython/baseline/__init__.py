"""The baseline as code objects: each block is the bytecode of some stencils, joined."""
