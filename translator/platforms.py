"""Which engines are meant to work on this system. If one of those does not, something is broken."""

from __future__ import annotations

from translator.cpython import versions
from translator.native.linking.processors import why_no_native_code


def why_unsupported(engine: str) -> str:
    """What rules an engine out, or "" if nothing does. "auto" counts as its first choice."""
    if engine == "interp":
        return ""
    return versions.why_unavailable() if engine == "cpython" else why_no_native_code()
