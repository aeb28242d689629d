"""The inside of the `milp` oracle. It is the ground truth, so it shares no code with the kernels."""
