"""The kernels of the clock's offers."""
