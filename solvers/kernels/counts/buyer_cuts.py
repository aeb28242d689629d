"""The weight of a pair whose buyer is envied by others, as a function of its price.

Invariant: `Bends` lists the cuts on one buyer, the last that was loaded. Buyers are loaded in rising order.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.counts.envy import Curves, Cuts, Knots, reward_line, segments_of, span_of
from solvers.kernels.graph import Graph
from solvers.kernels.jit import kernel, step
from solvers.market.arrays import Floats, Ints


class Bends(NamedTuple):
    span: Ints  # buyers x 2: where each envier's bends start and end in the other two
    segment: Ints
    size: Floats


@kernel
def new_bends(knots: Knots) -> Bends:
    return Bends(
        np.zeros((len(knots.foot), 2), np.int64), np.zeros(knots.foot.size, np.int64), np.zeros(knots.foot.size)
    )


@step
def load_bends(cuts: Cuts, bends: Bends, envied: int) -> bool:
    """List where the cuts on this buyer bend, in place of those on the buyer before. False if none does."""
    for cut in range(cuts.envied_start[max(envied - 1, 0)], cuts.envied_start[envied]):
        bends.span[cuts.envier[cut], 1] = 0
    count = 0
    for cut in range(cuts.envied_start[envied], cuts.envied_start[min(envied + 1, len(cuts.shift))]):
        bends.span[cuts.envier[cut], 0], before = count, 0.0
        for cell in range(cuts.cell_start[cut], cuts.cell_start[cut + 1]):
            slope = float(cuts.slope[cell])
            bends.segment[count], bends.size[count] = cell - cuts.cell_start[cut], slope - before
            count, before = count + (slope != before), slope
        bends.span[cuts.envier[cut], 1] = count
    return count > 0


@step
def trace_pair(
    graph: Graph,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    bends: Bends,
    item: int,
    pair: int,
    worth: Floats,
    along: Floats,
    offset: int,
) -> int:
    """For each knot of the pair's window, add its buyer's reward to `worth` and take off the cuts on him.

    That goes into `along[offset + knot]`. Returns the best knot.
    """
    top, bottom, buyer = knots.high[pair], knots.low[pair], graph.item_buyer[pair]
    highest, lowest, charge, rate = knots.price[top], knots.price[bottom], 0.0, 0.0
    for other in range(graph.item_start[item], graph.item_start[item + 1]):
        if graph.item_value[other] <= lowest:
            break
        envier, first = graph.item_buyer[other], cuts.cell_start[other]
        for bend in range(bends.span[envier, 0], bends.span[envier, 1]):
            cell, size = first + bends.segment[bend], bends.size[bend]
            if cell >= cuts.cell_start[other + 1] or knots.of_cell[cell] >= bottom:
                break
            if knots.of_cell[cell] < top:
                charge, rate = charge + size * (knots.price[knots.of_cell[cell]] - highest), rate + size
            else:
                curves.bend[knots.of_cell[cell]] += size
    # The cuts' charge is `level - rate * price` between bends.
    level, best = charge + rate * highest, -np.inf
    chosen: int = top
    for segment in range(segments_of(cuts, pair)):
        base, slope = reward_line(knots, curves, buyer, segment, graph.item_value[pair])
        first, end = span_of(cuts, knots, pair, segment)
        for knot in range(first, end):
            price, size = knots.price[knot], curves.bend[knot]
            weight = worth[knot] + base - level + (rate - slope) * price
            level, rate, curves.bend[knot], along[offset + knot] = level + size * price, rate + size, 0.0, weight
            if weight > best:
                best, chosen = weight, knot
    return chosen
