"""The kernels that work on prices: the tree of zones, and the walk."""
