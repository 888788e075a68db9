"""Native code: the memory and the runtime that it uses, and the tiers that make it."""
