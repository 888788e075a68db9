"""From object files to code that can run, and the cache that keeps them."""
