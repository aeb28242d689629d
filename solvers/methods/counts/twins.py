"""Items that can stand in for each other, so that a tree need not try them in every order."""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.presolve.parts import Part


class Twins(NamedTuple):
    kind: Ints  # by item: the same for twins
    rank: Ints  # some optimum sells a twin only if it sells those of lower rank

    def among(self, items: Ints) -> "Twins":
        return Twins(self.kind[items], self.rank[items])


def twins_of(part: Part, cost_order: Ints) -> Twins:
    """Group the part's items into twins, and rank them by cost.

    Twins have one unit, and either every buyer values them alike, or they have the same top value and their buyers want
    nothing else. Swapping one for a cheaper twin leaves the revenue as it is.

    `cost_order` has a number for each unit that rises with its cost.
    """
    graph = part.graph
    has_choice = np.diff(graph.buyer_start)[graph.item_buyer] > 1
    competes = np.logical_or.reduceat(has_choice, graph.item_start[:-1]).tolist()
    starts = graph.item_start.tolist()
    numbers: dict[object, int] = {}
    kinds = []
    for item, stock in enumerate(part.stock.tolist()):
        pairs = slice(starts[item], starts[item + 1])
        key: object
        if stock > 1:
            key = "itself", item
        elif competes[item]:
            key = graph.item_buyer[pairs].tobytes(), graph.item_value[pairs].tobytes()
        else:
            key = "top", int(part.top[item])
        kinds.append(numbers.setdefault(key, len(numbers)))
    return Twins(np.array(kinds, np.int64), cost_order[part.first_unit].argsort(kind="stable").argsort())
