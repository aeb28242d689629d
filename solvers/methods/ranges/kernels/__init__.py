"""The kernels that choose a few of many products at given prices."""
