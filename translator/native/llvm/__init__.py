"""Everything that needs llvmlite: from units, stencils and the runtime to object files."""
