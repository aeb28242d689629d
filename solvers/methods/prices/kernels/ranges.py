"""Rule out the prices that would cost the second bound more than its lead.

That bound is a sum of maxima, one for each pair, and a difference away from its pair's best loses something. Now
p_j = (p_j - p_k) + p_k for every item k, and these *routes* from j to "nothing" have no pair in common. So a price
p_j loses at least the sum, over all k, of the least that the two legs of a route can lose between them. Each loss is
convex, so a route goes furthest by always moving the leg that loses less.

Invariant: the prices that are ruled out lose more than the lead.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.prices.kernels.pair_bound import Hulls, loss_rate
from solvers.methods.prices.kernels.zones import limit_difference, rounded_down
from solvers.runtime.jit.decorators import builder, helper, inline


class Routes(NamedTuple):
    """Scratch space for the routes from an item j, by the item k that a route goes through.

    The route through j itself has a first leg of no length.
    """

    first: Ints  # the vertex that its first leg is heading for
    second: Ints
    bend: Floats  # the price, times the sign, at which both legs have reached those
    rate: Floats  # what it loses until then, for each tick


@builder
def new_routes(items: int) -> Routes:
    return Routes(np.zeros(items, np.int64), np.zeros(items, np.int64), np.zeros(items), np.zeros(items))


@inline
def _start_routes(routes: Routes, hulls: Hulls, item: int, sign: int) -> None:
    """Start the item's routes at their legs' best differences, where they lose nothing."""
    items = len(routes.bend)
    for via in range(items - 1):
        routes.first[via] = hulls.best[min(item, via) * items + max(item, via)]
        routes.second[via] = hulls.best[via * items + items - 1]
        first_leg = hulls.difference[routes.first[via]] * (1 if item < via else -1)
        routes.bend[via] = sign * (first_leg + hulls.difference[routes.second[via]])
        routes.rate[via] = 0.0


@inline
def _next_to_bend(routes: Routes) -> int:
    nearest = 0
    for via in range(1, len(routes.bend) - 1):
        if routes.bend[via] < routes.bend[nearest]:
            nearest = via
    return nearest


@inline
def _move_leg(hulls: Hulls, vertices: Ints, via: int, sign: int) -> float:
    """Move one leg of a route on to its next vertex, and return how far that is, in ticks."""
    vertex = vertices[via]
    vertices[via] = vertex + sign
    length: float = abs(hulls.difference[vertex + sign] - hulls.difference[vertex])
    return length


@inline
def _extend(routes: Routes, hulls: Hulls, flow: Floats, item: int, via: int, sign: int) -> None:
    """Extend a route beyond its bend, by the leg that loses less. Its rate becomes infinite if neither leg can move."""
    items = len(flow)
    low = min(item, via)
    high = max(item, via)
    first_sign = sign if item < via else -sign  # a pair's own difference is that of the lower item
    first_rate = loss_rate(hulls, low * items + high, routes.first[via], flow[low, high], first_sign > 0)
    second_rate = loss_rate(hulls, via * items + items - 1, routes.second[via], flow[via, -1], sign > 0)
    routes.rate[via] = min(first_rate, second_rate)
    if first_rate < second_rate:
        routes.bend[via] += _move_leg(hulls, routes.first, via, first_sign)
    elif second_rate < np.inf:
        routes.bend[via] += _move_leg(hulls, routes.second, via, sign)


@inline
def _furthest(routes: Routes, hulls: Hulls, flow: Floats, item: int, sign: int, lead: float) -> float:
    """Return the most that the item's price, times the sign, can be for a loss of at most `lead`."""
    _start_routes(routes, hulls, item, sign)
    reached = 0.0
    rate = 0.0  # of all routes
    while rate < np.inf:
        via = _next_to_bend(routes)
        loss = rate * (routes.bend[via] - reached)
        if loss > lead:
            return reached + lead / rate
        lead -= loss
        reached = routes.bend[via]
        rate_before = routes.rate[via]
        _extend(routes, hulls, flow, item, via, sign)
        rate += routes.rate[via] - rate_before
    return reached


@inline
def _limit(reach: Ints, one: int, other: int, furthest: float, grain: int) -> bool:
    """Limit p_one - p_other to `furthest` in the zone. Return False if that leaves no prices.

    The limit is rounded outwards by a tick, for the floats, and then inwards to a difference that the prices can have.
    """
    most = rounded_down(int(furthest) + 1, reach[one, other], grain)
    return most >= reach[one, other] or limit_difference(reach, one, other, most)


@helper
def narrow_ranges(routes: Routes, hulls: Hulls, flow: Floats, reach: Ints, lead: float, grain: int) -> bool:
    """Narrow each price's range from both ends, to what loses at most `lead`. Return False if no prices are left."""
    nothing = len(flow) - 1
    for item in range(nothing):
        if not _limit(reach, item, nothing, _furthest(routes, hulls, flow, item, 1, lead), grain):
            return False
        if not _limit(reach, nothing, item, _furthest(routes, hulls, flow, item, -1, lead), grain):
            return False
    return True
