"""Where a cluster's worker is called. It has this name in a checkout and in the wheel alike, as nothing inner has."""

from benchmarks.sweeps.packing import unpack_and_call

__all__ = ["unpack_and_call"]
