"""What the machine's API means, as IR."""
