"""Finds out what a dialect's instructions do, by running them in the interpreter."""
