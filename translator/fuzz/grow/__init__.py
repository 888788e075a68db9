"""The generators. They know a dialect only by its definition, and use only the interpreter.

`probing` learns what each instruction does and `idioms` how to count, branch and call with them.
`sentences` and `control` grow a program from those, running it in a `sandbox` as it grows.
"""
