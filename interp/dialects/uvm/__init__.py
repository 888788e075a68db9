"""uvm: sixteen registers that hold integers or the bits of floats, a stack and a flag."""

from interp.dialects.uvm import binary, text
from interp.dialects.uvm.instructions import uvm

uvm.text_format(".uvm", recognise=text.recognise)(text.load)
uvm.binary_format(".uvmb", recognise=binary.recognise)(binary.load)
uvm.saver(text.save)

__all__ = ["uvm"]
