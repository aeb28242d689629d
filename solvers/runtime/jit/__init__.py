"""Compiling kernels with numba: the decorators, the cache, and the messages about the wait."""
