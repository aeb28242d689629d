"""The kernels that work on prices: the tree of zones, the walk, and the transportation problem that both rest on."""
