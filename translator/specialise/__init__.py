"""From templates to a unit that either back end can compile."""
