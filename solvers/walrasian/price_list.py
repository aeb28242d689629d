"""What a given price list earns, if any allocation at those prices is envy-free."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.assignment import Assignment
from solvers.market.costs import Costs
from solvers.market.values import ABOVE_ANY_VALUE, Values
from solvers.market.verify import verified
from solvers.walrasian.pricer import Pricer

_MUST = 1 << 41  # the weight of serving a buyer with a surplus: more than any one price


@dataclass(frozen=True)
class Shortage:
    """A group of buyers who gain from these items and from no other as much, and who outnumber their units."""

    items: list[int]
    buyers: list[int]


def _shortages(wanted: Values, sale: Assignment, unserved: Ints) -> list[Shortage]:
    """Return the groups of buyers and items that violate Hall's condition.

    Each is made of a buyer who goes without, the items that he wants, their buyers, and so on.
    """
    import networkx as nx  # slow to import

    moves: nx.DiGraph[int] = nx.DiGraph(zip((~wanted.pair_buyer).tolist(), wanted.pair_item.tolist(), strict=True))
    moves.add_edges_from((item, ~buyer) for item, buyer in zip(sale.items, sale.buyers, strict=True))
    stuck = [node for layer in nx.bfs_layers(moves, (~unserved).tolist()) for node in layer]
    groups = sorted(map(sorted, nx.weakly_connected_components(moves.subgraph(stuck))), key=max)
    return [
        Shortage([node for node in group if node >= 0], sorted(~node for node in group if node < 0)) for group in groups
    ]


def favourites(values: Values, prices: Ints, urgency: int) -> tuple[Values, Ints]:
    """Return the pairs that buyers like best at these prices, and each buyer's surplus.

    A pair is worth its price, and `urgency` more if its buyer has a surplus.
    """
    surplus = values.pair_value - prices[values.pair_item]
    utility = np.zeros(len(values.buyers), np.int64)
    np.maximum.at(utility, values.pair_buyer, surplus)
    best = np.flatnonzero(surplus == utility[values.pair_buyer])
    # Within an item, a higher value means a higher surplus, so the weights fall as `Values` needs.
    buyer = values.pair_buyer[best]
    item = values.pair_item[best]
    wanted = replace(values, pair_buyer=buyer, pair_item=item, pair_value=prices[item] + urgency * (utility[buyer] > 0))
    return wanted, utility


def rationed_sale(values: Values, prices: Ints) -> Assignment:
    """Return the sale in which each buyer goes for what he likes best, and an item sells until it runs out.

    Ties go the dealer's way.
    """
    wanted, _ = favourites(values, prices, 1)
    return Pricer(wanted).allocation(wanted.units, prices)


def profitable_counts(values: Values, prices: Ints, costs: Costs, charges: Ints) -> Ints:
    """Return the units of each item in the most profitable sale at these prices that serves all who gain by buying.

    `charges` has the cost of one unit on each quote, in ticks.
    """
    wanted, _ = favourites(values, prices, _MUST)
    by_quote = wanted.split(costs.item, costs.units).less(charges)
    sale = Pricer(by_quote).allocation(by_quote.units, prices[costs.item])
    return sums_by(costs.item, sale.counts(by_quote), len(values.items))


def sale_at(values: Values, prices: Ints, counts: Ints | None = None) -> Assignment | list[Shortage]:
    """Return the envy-free sale that earns most at these prices, or else the shortages that rule out any.

    Every tie goes the dealer's way. The sale has at most `counts` units of each item, by default the stock.
    """
    wanted, utility = favourites(values, prices, _MUST)
    sale = Pricer(wanted).allocation(wanted.units if counts is None else np.minimum(counts, wanted.units), prices)
    served = sums_by(np.array(sale.buyers, np.int64), sale.amounts(), len(values.buyers))
    unserved = np.flatnonzero((utility > 0) & (served < values.heads))
    return (
        _shortages(wanted, sale, unserved)
        if len(unserved)
        else verified(values, sale, shelf=np.minimum(prices, ABOVE_ANY_VALUE))
    )
