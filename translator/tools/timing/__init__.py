"""`profile --jit`: samples a run at full speed, and says where its time went."""
