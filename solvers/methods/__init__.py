"""The methods that the oracles are made of. Each has a folder, with its compiled kernels inside."""
