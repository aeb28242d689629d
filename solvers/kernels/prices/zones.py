"""A zone: a limit on the difference of each two prices. `reach[j, k]` is the most that p_j - p_k can be.

Buyer i takes j over k just when p_j - p_k <= v_ij - v_ik, so only such differences matter. The last item is
"nothing", at the price 0, so a zone's highest prices are its last column. They lie in the zone.

Invariant: `reach` is closed under shortest paths, and each of its limits is a difference that two allowed prices can
have. So the highest prices are allowed too.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.jit import builder, helper, inline
from solvers.kernels.prices.crowd import Choices, decide, drop_option, options_of, undecided
from solvers.market.arrays import Floats, Ints


class Nodes(NamedTuple):
    """Nodes of the tree on prices, side by side: the first index is the node's."""

    bound: Floats
    reach: Ints  # the zone
    least: Ints  # by item: the range of its count
    most: Ints
    # The multipliers of the parent's bound, to start from.
    premium: Ints  # by item: its dual, above the burden of a typical unit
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
    """To one that two prices can have, given one that they can. Each price moves by multiples of the grain."""
    return difference - (difference - allowed) % grain


@helper
def limit_difference(reach: Ints, one: int, other: int, most: int) -> bool:
    """Add p_one - p_other <= most, in O(m^2). False if that leaves no prices."""
    if most + reach[other, one] < 0:
        return False
    for first in range(len(reach)):
        to_other = reach[first, one] + most
        if to_other < reach[first, other]:  # otherwise no path from `first` gets shorter
            for last in range(len(reach)):
                reach[first, last] = min(reach[first, last], to_other + reach[other, last])
    return True


@inline
def loses_tie(item: int, margin: int, other: int, other_margin: int) -> bool:
    """Of two items that a buyer likes equally, the one that leaves the dealer less loses; and then the later one."""
    return margin < other_margin or (margin == other_margin and item > other)


@inline
def _is_beaten(choices: Choices, buyer: int, option: int, reach: Ints, charge: Ints) -> bool:
    """Whether the buyer prefers some other option everywhere in the zone."""
    item = choices.item[option]
    value = choices.value[option]
    for rival in options_of(choices, buyer):
        other = choices.item[rival]
        best_lead = value - choices.value[rival] + reach[other, item]
        if best_lead < 0:
            return True
        if (
            best_lead == 0
            and len(charge)
            and loses_tie(item, value - charge[item], other, choices.value[rival] - charge[other])
        ):
            return True
    return False


@helper
def narrow_choices(choices: Choices, reach: Ints, charge: Ints) -> int:
    """Drop the options that no prices in the zone make best, and decide who has one left. Returns the work done.

    Where every sale of an item has the same `charge`, and nothing limits it, a tie may as well go the dealer's way.
    Otherwise `charge` is empty, and a tied option stays.
    """
    work = 0
    for index in range(undecided(choices) - 1, -1, -1):
        buyer = choices.order[index]
        first = choices.start[buyer]
        work += choices.live[buyer] * choices.live[buyer]
        for option in range(first + choices.live[buyer] - 1, first - 1, -1):
            if _is_beaten(choices, buyer, option, reach, charge):
                drop_option(choices, buyer, option)
        if choices.live[buyer] == 1:
            decide(choices, index)
    return work
