"""A market of small components that only the budget ties together is a multiple-choice knapsack.

Each component has a menu: its best score for each amount spent. The menus do not depend on the budget.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.budget import Budget
from solvers.market.problem import Problem
from solvers.methods.counts.enumeration import enumerated
from solvers.methods.dynamic_programs.knapsack import Knapsack, best_entries
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.reduction import Reduction, Split
from solvers.runtime.watch import Watch


class _Entry(NamedTuple):
    cost: int
    gain: int
    counts: Ints


_NO_UNIT, _ONE_UNIT = np.zeros(1, np.int64), np.ones(1, np.int64)


def _menu(part: Part, budget: Budget, watch: Watch) -> list[_Entry] | None:
    """Return a part's menu, cheapest first, or None if it cannot be enumerated. Each entry is the best at its cost."""
    menu = []
    limit = budget.spent(part.tiers.units)
    while limit >= 0:
        found = enumerated(part, watch, limit)
        if found is None:
            return None
        cost = budget.spent(part.tiers.taken(found.counts))
        menu.append(_Entry(cost, found.score, found.counts))
        limit = cost - 1
    return menu[::-1]


def menu_key(problem: Problem, budget: Budget) -> object:
    """Return all that the menus depend on, so that the budgets of a curve can share them."""
    table = problem.tiers
    return problem.values.digest, table.item.tobytes(), table.units.tobytes(), table.charge.tobytes(), budget.costs


class Menus(NamedTuple):
    """The menus of a problem: first those of its lone units, and then those of its parts."""

    reduction: Reduction
    split: Split
    knapsack: Knapsack
    counts: list[Ints]  # by entry

    @classmethod
    def of(cls, reduction: Reduction, budget: Budget, watch: Watch) -> "Menus | None":
        split = reduction.apart()
        quotes = reduction.problem.tier_quotes
        menus = [
            [_Entry(0, 0, _NO_UNIT), _Entry(budget.costs[quote], score, _ONE_UNIT)]
            for quote, score in zip(quotes[split.lone].tolist(), split.lone_scores.tolist(), strict=True)
        ]
        for part in split.parts:
            menu = _menu(part, budget.among(quotes[part.source]), watch)
            if menu is None:
                return None
            menus.append(menu)
        entries = [entry for menu in menus for entry in menu]
        knapsack = Knapsack(
            start=np.cumsum([0, *map(len, menus)]),
            cost=np.array([entry.cost for entry in entries], np.int64),
            gain=np.array([entry.gain for entry in entries], np.int64),
        )
        return cls(reduction, split, knapsack, [entry.counts for entry in entries])

    def solve(self, limit: int, most_states: int, watch: Watch) -> Solution | None:
        """Return the optimum, or None if the watch stops first or the dynamic program needs too many states."""
        chosen = best_entries(self.knapsack, limit, most_states, watch)
        if chosen is None:
            return None
        lone = len(self.split.lone)
        is_bought = chosen[:lone] > self.knapsack.start[:lone]
        choices = [self.counts[entry] for entry in chosen[lone:].tolist()]
        sale = self.reduction.sale(self.split.lone[is_bought], self.split.parts, choices)
        return self.reduction.problem.solution(sale, int(self.knapsack.gain[chosen].sum()))
