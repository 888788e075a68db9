"""Views of bytes that have a whole word at every address.

Indexing one is several times quicker than `struct`. Only C can give a view a stride that is shorter
than its items, so this asks CPython's API for it.
"""

from __future__ import annotations

import ctypes
from ctypes import POINTER, c_char_p, c_int, c_ssize_t, c_void_p
from typing import Any

FORMATS = {2: b"H", 4: b"I", 8: b"Q"}


class _Buffer(ctypes.Structure):
    """Py_buffer, which is part of the stable ABI."""

    _fields_ = (
        *(("buf", c_void_p), ("obj", c_void_p), ("len", c_ssize_t), ("itemsize", c_ssize_t)),
        *(("readonly", c_int), ("ndim", c_int), ("format", c_char_p)),
        *(("shape", POINTER(c_ssize_t)), ("strides", POINTER(c_ssize_t))),
        *(("suboffsets", c_void_p), ("internal", c_void_p)),
    )


_view_of = ctypes.PYFUNCTYPE(ctypes.py_object, POINTER(_Buffer))(
    ("PyMemoryView_FromBuffer", ctypes.pythonapi)
)


class Words:
    """`view` is in the processor's byte order, and must not be used once this has gone."""

    def __init__(self, data: Any, width: int) -> None:
        size = memoryview(data).nbytes
        self._held = (ctypes.c_char * 0).from_buffer(data)
        count = max(size - width + 1, 0)
        buffer = _Buffer(ctypes.addressof(self._held), None, count * width, width, 0, 1)
        buffer.format = FORMATS[width]
        buffer.shape, buffer.strides = (ctypes.pointer(c_ssize_t(it)) for it in (count, 1))
        self.view: memoryview = _view_of(buffer)
