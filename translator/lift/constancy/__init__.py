"""The proof that what a handler reads from Python does not change during a run."""
