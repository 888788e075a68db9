"""Loaded programs, and how their instructions and operands are encoded."""
