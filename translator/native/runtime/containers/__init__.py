"""Lists and tables, and the equality, hashes and order of what they hold."""
