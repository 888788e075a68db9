"""Kinds of operand."""

from __future__ import annotations


class Operand:
    """How one operand is written, encoded and chosen."""
