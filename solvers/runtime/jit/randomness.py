"""Seeded draws that touch no global state: a linear congruential generator, with Knuth's MMIX constants.

Invariant: the draws depend on the seed alone.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.runtime.jit.decorators import builder, inline

Dice = NDArray[np.uint64]  # one cell; unsigned, since the compiler may assume that signed products never overflow


@builder
def new_dice(seed: int) -> Dice:
    return np.full(1, seed, np.uint64)


@inline
def draw(dice: Dice, below: int) -> int:
    """Draw a whole number that is at least 0 and less than `below`, which must be at most 2^31."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(dice[0] >> np.uint64(33)) * below >> 31)
