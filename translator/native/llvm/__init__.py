"""The native back end. docs/native-runtime.md explains how its parts fit together.

`lowering` turns a unit into LLVM IR, `toolchain` turns that into an object file, and `linker`
binds the object to one machine's `areas` of memory and to the `runtime`. `backend` runs it.
"""
