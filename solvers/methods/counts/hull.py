"""The convex hull of the units' costs.

The bound takes units cheapest first, so it is given this hull where later units may cost less.
"""

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.counts.kernels.domain import Domain
from solvers.walrasian.kernels.units import Units


def _levelled(amounts: Ints) -> Ints:
    """Return rising amounts, of which the first k never sum to more than the first k of the given ones."""
    runs: list[tuple[int, int]] = []  # each one's sum and length
    for amount in amounts.tolist():
        total = amount
        length = 1
        while runs and runs[-1][0] * length > total * runs[-1][1]:
            earlier_total, earlier_length = runs.pop()
            total += earlier_total
            length += earlier_length
        runs.append((total, length))
    return np.sort([(total + nth) // length for total, length in runs for nth in range(length)])


def hull(units: Units, domain: Domain) -> Units:
    """Return the units with their costs and charges replaced by the convex hull over each item's range of counts.

    As that range narrows, the hull closes in on the true costs.
    """
    cost = units.cost.copy()
    charge = units.charge.copy()
    for start, end in zip(
        (units.first + domain.min_count).tolist(), (units.first + domain.max_count).tolist(), strict=True
    ):
        for amounts in (cost, charge):
            own = amounts[start:end]
            if (own[1:] < own[:-1]).any():
                own[:] = _levelled(own)
    return Units(units.first, cost, charge)
