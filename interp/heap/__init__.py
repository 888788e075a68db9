"""Records, lists, dicts and byte arrays, as the interpreter has them, and their way in and out."""

from interp.heap import pickling

pickling.register()
