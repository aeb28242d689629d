"""Student's t, for the 95% intervals of means."""

import math
from functools import cache

import numpy as np

_CONFIDENCE = 0.95


@cache
def student(freedom: int) -> float:
    """Return Student's t for a two-sided 95% interval with so many degrees of freedom.

    With t = sqrt(freedom) tan(a), the density of a is cos(a) ** (freedom - 1).
    """
    angles = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(freedom)), 4001)
    mass = np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(_CONFIDENCE * mass[-1], mass, angles[1:]))
