"""The kernels that give each buyer his item in turn, from the poorest to the richest."""
