"""Python's statements and expressions, and finding the source that has them."""
