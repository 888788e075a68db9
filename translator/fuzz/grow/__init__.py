"""The generators. They know a dialect only by what `learn` has found, and use only the interpreter.

`straight_line`, `control` and `calls` add to a `draft`, which runs in a sandbox as it grows.
"""
