"""verysimple.vm: 32-bit words for code and stack alike, with call linkage that code can read."""

from interp.dialects.vsvm import text
from interp.dialects.vsvm.instructions import vsvm

vsvm.text_format(".vsvm", recognise=text.recognise)(text.load)
vsvm.saver(text.save)

__all__ = ["vsvm"]
