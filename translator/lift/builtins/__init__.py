"""What Python's own types, operators and functions mean, as IR."""
