"""What both relaxations of a node work on: the weights that the cuts give the pairs, as functions of the price.

A buyer's *reward* is the sum of the g in which he is the envious one, at his own utility.

Invariant: after `trace_curves`, the curves are those of the present slopes.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.counts.kernels.cuts import Cuts, bending_cells, cells_with_slopes
from solvers.methods.counts.kernels.domain import Domain
from solvers.methods.counts.kernels.knots import Knots, find_knots, knots_of
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.graph import Graph, buyer_count, item_count
from solvers.walrasian.kernels.units import Limit, Units, penalty

_HALVING = 4.0  # slopes in one span of a buyer. They all move at once, so this many each take half of a step


class Total(NamedTuple):
    """The limits on the number of units sold, of all items together."""

    least: int
    most: int


class Rates(NamedTuple):
    """The multipliers of the limits that tie the items together."""

    money: float  # in ticks, for a unit of cost
    toll: float  # in ticks, on each unit sold: above 0 it prices `Total.most`, and below 0 `Total.least`


class Subproblem(NamedTuple):
    """A node, as the kernels see it."""

    graph: Graph
    size: Floats  # by buyer: how often his payment counts
    domain: Domain
    cuts: Cuts
    units: Units
    limit: Limit
    total: Total
    granularity: int  # of which every price and every objective is a multiple


class Curves(NamedTuple):
    """The cuts' slopes, summed up by buyer into rewards and by item into net prices."""

    reward: Floats  # buyers x spans: at the foot of each span
    reward_slope: Floats
    slopes: Floats  # buyers x spans: how many cuts have a slope there
    step_share: Floats  # the share of a step that each of them takes
    net: Floats  # by knot: the price less the g of the item's cuts
    bend: Floats  # by knot; scratch, all 0 between calls
    peaks_before: Ints  # by knot: how many earlier knots bend `net` downwards
    peak_price: Floats  # by peak
    peak_net: Floats


class Lagrangian(NamedTuple):
    graph: Graph
    size: Floats  # by buyer: how often his payment counts
    domain: Domain
    cuts: Cuts
    used: Ints  # by cut: how many of its cells, from the first, any slope or envy has reached. The rest are skipped
    units: Units
    knots: Knots
    curves: Curves
    stop: Flags


class Relaxed(NamedTuple):
    """A solution of a relaxation. It need not be envy-free."""

    taken: Flags  # by pair
    sold_at: Floats  # by item; infinite if it is withheld


@builder
def new_lagrangian(problem: Subproblem, stop: Flags) -> Lagrangian:
    cuts = problem.cuts
    knots = find_knots(problem.graph, problem.domain, cuts)
    count = len(knots.price)
    curves = Curves(
        reward=np.zeros(knots.foot.shape),
        reward_slope=np.zeros(knots.foot.shape),
        slopes=np.zeros(knots.foot.shape),
        step_share=np.zeros(knots.foot.shape),
        net=np.zeros(count),
        bend=np.zeros(count),
        peaks_before=np.zeros(count, np.int64),
        peak_price=np.zeros(count),
        peak_net=np.zeros(count),
    )
    used = np.zeros(len(cuts.envier), np.int64)
    for cut in range(len(used)):
        used[cut] = cells_with_slopes(cuts, cut)
    return Lagrangian(problem.graph, problem.size, problem.domain, cuts, used, problem.units, knots, curves, stop)


@inline
def _trace_rewards(graph: Graph, cuts: Cuts, used: Ints, knots: Knots, curves: Curves) -> None:
    for buyer in range(buyer_count(graph)):
        for span in range(cuts.spans):
            curves.reward_slope[buyer, span] = 0.0
            curves.slopes[buyer, span] = 0.0
    for cut in range(len(cuts.envier)):
        buyer = cuts.envier[cut]
        first = cuts.cell_start[cut]
        for span in range(used[cut]):
            curves.reward_slope[buyer, span] += cuts.slope[first + span]
            curves.slopes[buyer, span] += cuts.slope[first + span] > 0
    for buyer in range(buyer_count(graph)):
        for span in range(cuts.spans):
            width = knots.foot[buyer, span + 1] - knots.foot[buyer, span]
            curves.reward[buyer, span + 1] = curves.reward[buyer, span] + curves.reward_slope[buyer, span] * width
            curves.step_share[buyer, span] = _HALVING / (_HALVING + curves.slopes[buyer, span])


@inline
def _trace_net_prices(graph: Graph, cuts: Cuts, used: Ints, knots: Knots, curves: Curves) -> None:
    for pair in range(len(graph.item_buyer)):
        before = np.float64(0)
        for cell in bending_cells(cuts, pair, used[pair]):
            slope = np.float64(cuts.slope[cell])
            curves.bend[knots.of_cell[cell]] += slope - before
            before = slope
    peaks = 0
    for item in range(item_count(graph)):
        envy = 0.0  # the sum of the item's g, which grows as the price falls
        envy_slope = 0.0
        above = 0.0
        for knot in knots_of(knots, item):
            price = knots.price[knot]
            bend = curves.bend[knot]
            curves.bend[knot] = 0.0
            envy += envy_slope * (above - price)
            envy_slope += bend
            above = price
            curves.net[knot] = price - envy
            curves.peaks_before[knot] = peaks
            # Every knot is written, and only a peak is kept. That spares a branch that no processor could predict.
            curves.peak_price[peaks] = price
            curves.peak_net[peaks] = price - envy
            peaks += bend > 0


@helper
def trace_curves(lagrangian: Lagrangian) -> None:
    _trace_rewards(lagrangian.graph, lagrangian.cuts, lagrangian.used, lagrangian.knots, lagrangian.curves)
    _trace_net_prices(lagrangian.graph, lagrangian.cuts, lagrangian.used, lagrangian.knots, lagrangian.curves)


@inline
def reward_line(lagrangian: Lagrangian, pair: int, span: int) -> tuple[float, float]:
    """Return (a, b) such that the reward of the pair's buyer is a - b * price while his utility lies in this span."""
    buyer = lagrangian.graph.item_buyer[pair]
    slope = lagrangian.curves.reward_slope[buyer, span]
    above_foot = lagrangian.graph.item_value[pair] - lagrangian.knots.foot[buyer, span]
    return lagrangian.curves.reward[buyer, span] + slope * above_foot, slope


@inline
def unit_penalty(lagrangian: Lagrangian, item: int, nth: int, rates: Rates) -> float:
    """Return the ticks that the item's nth unit, counted from 0, takes from the bound."""
    return penalty(lagrangian.units, item, nth, rates.money) + rates.toll
