"""Measurements of hotchunk against C, LuaJIT, Python and itself. README.md lists the commands."""
