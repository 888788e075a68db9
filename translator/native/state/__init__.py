"""Where a machine's state is while native code runs it, and Python's way to it."""
