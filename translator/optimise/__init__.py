"""The passes over a unit, a file each."""
