"""Records, lists, dicts and byte arrays, as the interpreter has them, and their way in and out.

A record's or a container's own attributes start with an underscore, as a named tuple's do, so that
they take no name from a dialect. The engines share them.
"""

from interp.heap import pickling

pickling.register()
