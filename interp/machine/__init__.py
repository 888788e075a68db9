"""A running machine: its state, the values that it holds, and how a run can end."""
