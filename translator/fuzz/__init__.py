"""Differential fuzzing: `grow` and `mutate` make programs, and `oracle` compares the engines.

A `campaign` is cut into `shards`. Hypothesis draws each shard's recipes, and a `worker` process
turns them into cases and judges them. `shrinking` makes a finding small.
"""
