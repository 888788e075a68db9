"""Leaving compiled code: for Python, for an exit and for a signal."""
