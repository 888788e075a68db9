"""TinyVM: one stack of integers, and procedures that rewrite their caller's part of it."""

from interp.dialects.tinyvm import text
from interp.dialects.tinyvm.instructions import tinyvm

tinyvm.text_format(".tiny", recognise=text.recognise)(text.load)
tinyvm.saver(text.save)

__all__ = ["tinyvm"]
