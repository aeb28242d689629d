"""A zone: a limit on the difference of each two prices. `reach[j, k]` is the most that p_j - p_k can be.

Buyer i takes j over k just when p_j - p_k <= v_ij - v_ik, so only such differences matter. The last item is
"nothing", at the price 0, so a zone's highest prices are its last column. They lie in the zone.

Invariant: `reach` is closed under shortest paths, and each of its limits is a difference that two allowed prices can
have. So the highest prices are allowed too.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.crowd import Choices, decide, drop_option, listed, undecided


class Nodes(NamedTuple):
    """Nodes of the tree on prices, side by side: the first index is the node's."""

    bound: Floats
    reach: Ints  # the zone
    least: Ints  # by item: the range of its count
    most: Ints
    # The multipliers of the parent's bound, to start from.
    premium: Ints  # by item: its dual, above the penalty of a typical unit
    rate: Floats  # the price of money
    flow: Floats  # items x items: see `pair_bound`


@builder
def new_nodes(count: int, like: Nodes) -> Nodes:
    items = like.least.shape[1]
    flows = like.flow.shape[1]
    return Nodes(
        bound=np.empty(count),
        reach=np.empty((count, items, items), np.int64),
        least=np.empty((count, items), np.int64),
        most=np.empty((count, items), np.int64),
        premium=np.empty((count, items), np.int64),
        rate=np.empty(count),
        flow=np.empty((count, flows, flows)),
    )


@helper
def copy_node(source: Nodes, node: int, target: Nodes, copy: int) -> None:
    target.bound[copy] = source.bound[node]
    target.rate[copy] = source.rate[node]
    items = source.least.shape[1]
    for item in range(items):
        target.least[copy, item] = source.least[node, item]
        target.most[copy, item] = source.most[node, item]
        target.premium[copy, item] = source.premium[node, item]
        for other in range(items):
            target.reach[copy, item, other] = source.reach[node, item, other]
    for item in range(source.flow.shape[1]):
        for other in range(source.flow.shape[1]):
            target.flow[copy, item, other] = source.flow[node, item, other]


@inline
def rounded_down(difference: int, allowed: int, grain: int) -> int:
    """Round a difference down to one that two prices can have, given one, `allowed`, that they can.

    Each price moves by multiples of the grain.
    """
    return difference - (difference - allowed) % grain


@helper
def limit_difference(reach: Ints, one: int, other: int, most: int) -> bool:
    """Add the limit p_one - p_other <= most to the zone, in O(m^2). Return False if that leaves no prices."""
    if most + reach[other, one] < 0:
        return False
    for first in range(len(reach)):
        to_other = reach[first, one] + most
        if to_other < reach[first, other]:  # otherwise no path from `first` gets shorter
            for last in range(len(reach)):
                reach[first, last] = min(reach[first, last], to_other + reach[other, last])
    return True


@inline
def volume(reach: Ints, grain: int) -> float:
    """Return the number of price lists with each price in its range. With up to 25 items, that fits a float."""
    lists = 1.0
    for item in range(len(reach) - 1):
        lists *= (reach[item, -1] + reach[-1, item]) / grain + 1
    return lists


@inline
def loses_tie(item: int, margin: int, other: int, other_margin: int) -> bool:
    """Return whether `item` loses to `other` with a buyer who likes them equally.

    The item that leaves the dealer the smaller margin loses, and at equal margins the later one does.
    """
    return margin < other_margin or (margin == other_margin and item > other)


@inline
def _fill_leeway(leeway: Ints, reach: Ints, charge: Ints) -> None:
    """Set `leeway[j, k]` to how much a buyer may value k above j, and still take j somewhere in the zone.

    That is the most that p_k - p_j can be. There he is tied, and the tie is decided by the items alone.
    """
    for item in range(len(reach)):
        for other in range(len(reach)):
            lead = reach[other, item]
            if len(charge) and loses_tie(item, -charge[item], other, lead - charge[other]):
                lead -= 1
            leeway[item, other] = lead


@helper
def narrow_choices(choices: Choices, reach: Ints, charge: Ints, leeway: Ints) -> int:
    """Drop the options that no prices in the zone make best, and decide who has one left. Returns the work done.

    Where every sale of an item has the same `charge`, and nothing limits it, a tie may as well go the dealer's way.
    Otherwise `charge` is empty, and a tied option stays. `leeway` is scratch.
    """
    _fill_leeway(leeway, reach, charge)
    work = 0
    for index in range(undecided(choices) - 1, -1, -1):
        buyer = choices.order[index]
        items, values = listed(choices, buyer)
        work += len(items) * len(items)
        for option in range(len(items) - 1, -1, -1):
            allowed = leeway[items[option]]
            least_value = 0
            for rival in range(choices.live[buyer]):
                least_value = max(least_value, values[rival] - allowed[items[rival]])
            if values[option] < least_value:
                drop_option(choices, buyer, choices.start[buyer] + option)
        if choices.live[buyer] == 1:
            decide(choices, index)
    return work
