"""The weight of a pair whose buyer is envied by others, as a function of its price.

Invariant: `Bends` lists the cuts on one buyer, the last that was loaded.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.counts.kernels.cuts import Cuts, bending_cells, cuts_on
from solvers.methods.counts.kernels.knots import knots_in_span, span_count
from solvers.methods.counts.kernels.lagrangian import Lagrangian, reward_line
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.graph import NONE, pairs_of


class Bends(NamedTuple):
    """The spans at which the slopes of the cuts on one buyer change, and by how much."""

    loaded: Ints  # one cell: that buyer, or NONE
    start: Ints  # by envier: his first bend, and one past his last
    end: Ints
    span: Ints  # by bend
    size: Floats


class Trace(NamedTuple):
    """The arrays, by knot, from which `trace_pair` reads a pair's base weights and to which it writes the results."""

    base: Floats  # what the weight is before the buyer's reward and the cuts on him
    weights: Floats
    offset: int  # the weight at a knot goes into weights[offset + knot]


@builder
def new_bends(cuts: Cuts) -> Bends:
    buyers = len(cuts.shift)
    return Bends(
        loaded=np.full(1, NONE, np.int64),
        start=np.zeros(buyers, np.int64),
        end=np.zeros(buyers, np.int64),
        span=np.zeros(buyers * (cuts.spans + 1), np.int64),
        size=np.zeros(buyers * (cuts.spans + 1)),
    )


@helper
def load_bends(lagrangian: Lagrangian, bends: Bends, envied: int) -> bool:
    """List where the cuts on this buyer bend, in place of those on the last one. Return whether any cut bends."""
    cuts = lagrangian.cuts
    if bends.loaded[0] != NONE:
        for cut in cuts_on(cuts, bends.loaded[0]):
            bends.end[cuts.envier[cut]] = 0
    bends.loaded[0] = envied
    count = 0
    for cut in cuts_on(cuts, envied):
        bends.start[cuts.envier[cut]] = count
        before = np.float64(0)
        for cell in bending_cells(cuts, cut, lagrangian.used[cut]):
            slope = np.float64(cuts.slope[cell])
            # Every cell is written, and only a bend is kept, to spare a branch.
            bends.span[count] = cell - cuts.cell_start[cut]
            bends.size[count] = slope - before
            count += slope != before
            before = slope
        bends.end[cuts.envier[cut]] = count
    return count > 0


@inline
def _spread_bends(lagrangian: Lagrangian, bends: Bends, item: int, pair: int) -> tuple[float, float]:
    """Add each bend inside the pair's window to `curves.bend` at its knot, and return the effect of the others.

    The result is (a, b) such that the bends above the window take a - b * price from the pair's weight.
    """
    graph = lagrangian.graph
    cuts = lagrangian.cuts
    knots = lagrangian.knots
    top = knots.high[pair]
    bottom = knots.low[pair]
    highest = knots.price[top]
    lowest = knots.price[bottom]
    envy_at_top = 0.0
    envy_slope = 0.0
    for other in pairs_of(graph, item):
        if graph.item_value[other] <= lowest:  # he, and all after him, gain nothing at any of these prices
            break
        envier = graph.item_buyer[other]
        first_cell = cuts.cell_start[other]
        for bend in range(bends.start[envier], bends.end[envier]):
            cell = first_cell + bends.span[bend]
            if cell >= cuts.cell_start[other + 1] or knots.of_cell[cell] >= bottom:
                break
            knot = knots.of_cell[cell]
            if knot < top:
                envy_at_top += bends.size[bend] * (knots.price[knot] - highest)
                envy_slope += bends.size[bend]
            else:
                lagrangian.curves.bend[knot] += bends.size[bend]
    return envy_at_top + envy_slope * highest, envy_slope


@inline
def trace_pair(lagrangian: Lagrangian, bends: Bends, item: int, pair: int, trace: Trace) -> int:
    """Write the pair's weight at each knot of its window into the trace, and return the best knot.

    The weight is the trace's base, plus the buyer's reward, less the cuts on him.
    """
    knots = lagrangian.knots
    pending = lagrangian.curves.bend
    envy_level, envy_slope = _spread_bends(lagrangian, bends, item, pair)
    best = -np.inf
    chosen: int = knots.high[pair]
    for span in range(span_count(lagrangian.cuts, pair)):
        reward_level, reward_slope = reward_line(lagrangian, pair, span)
        first, end = knots_in_span(lagrangian.cuts, knots, pair, span)
        for knot in range(first, end):
            price = knots.price[knot]
            bend = pending[knot]
            weight = trace.base[knot] + reward_level - envy_level + (envy_slope - reward_slope) * price
            envy_level += bend * price
            envy_slope += bend
            pending[knot] = 0.0
            trace.weights[trace.offset + knot] = weight
            if weight > best:
                best = weight
                chosen = knot
    return chosen
