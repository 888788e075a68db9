"""Python's side of the native heap: its values, their way in and out, and collections."""
