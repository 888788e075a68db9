"""A whole machine as a value, which can be kept, stored and restored on any engine."""
