"""The kernels of the tree on counts: a node's domain, its Lagrangian bound, and the enumeration of its last units."""
