"""The back end that assembles a unit into CPython code objects.

For each function, `trees` decides which values stay on CPython's stack, `slots` gives the others
fast locals, `control` walks the blocks, `operations` says what to emit for each operation, and
`assembler` makes the code object. `runtime` holds what the code needs while it runs.
"""
