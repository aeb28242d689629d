"""The array types that the solvers pass around, and a few sums over them."""

import operator

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]

_SHORT = 50  # entries, up to which Python's integers are quicker than a check for overflow


def exact_dot(left: Ints, right: Ints) -> int:
    """Return the exact dot product of amounts >= 0. A price times a segment's size may be too large for int64."""
    if len(left) > _SHORT and float(left.max(initial=0)) * float(right.sum(dtype=np.float64)) < 2.0**62:
        return int(left @ right)
    return sum(map(operator.mul, left.tolist(), right.tolist()))


def sums_by(label: Ints, amounts: Ints, labels: int) -> Ints:
    """Return for each label the sum of its amounts."""
    sums = np.zeros(labels, np.int64)
    np.add.at(sums, label, amounts)
    return sums


def stretches(starts: Ints, lengths: Ints) -> Ints:
    """Return the ranges of whole numbers with these starts and lengths, joined into one array."""
    ends = lengths.cumsum()
    numbers: Ints = np.arange(int(lengths.sum())) + (starts - ends + lengths).repeat(lengths)
    return numbers
