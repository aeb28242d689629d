"""A market of small components that only the budget ties together is a multiple-choice knapsack.

Each component has a menu: its best objective for each amount spent. The menus do not depend on the budget.
At a price of money, each has a best entry, and any other entry loses something against the Lagrangian bound.
A dynamic program takes the menus in order of their least loss, until that is more than the gap.
"""

from typing import NamedTuple

import numpy as np

from solvers.count_tree.node import enumerated
from solvers.count_tree.tuning import TUNING
from solvers.market.arrays import Floats, Ints
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.presolve.parts import Presolved, presolve
from solvers.runtime.watch import Watch

_MARGIN = 1e-12  # of the amounts in a bound: far above what doubles lose
_HALVINGS = 26  # of the logarithm of the price of money


class Knapsack(NamedTuple):
    """The menus stand side by side, each from its cheapest entry: first those of the lone units, then the parts'."""

    presolved: Presolved
    start: Ints  # by menu, and one past the last
    cost: Ints  # by entry
    gain: Ints
    counts: list[Ints]  # by entry of a part's menu

    @classmethod
    def of(cls, values: Values, budget: Budget, watch: Watch) -> "Knapsack | None":
        """None if some component is too large to enumerate."""
        presolved = presolve(values, budget, watch, coupled=False) if budget.is_exact else None
        if presolved is None or any(len(part.offers) > TUNING.tiny for part in presolved.parts):
            return None
        lone, counts = np.flatnonzero(presolved.certain), list[Ints]()
        cost, gain = (np.outer(amounts[lone], (0, 1)).ravel().tolist() for amounts in (budget.costs_down, values.top))
        start = list(range(0, len(cost) + 1, 2))
        for part in presolved.parts:
            costs, menu = budget.costs_down[part.offers], []
            limit = int(costs.sum())
            while limit >= 0:
                if (found := enumerated(part, costs, limit, watch.flag)) is None:
                    return None
                menu.append((limit := int(costs[part.units(found[1])].sum()), *found))
                limit -= 1
            for column, amounts in zip((cost, gain, counts), zip(*reversed(menu), strict=True), strict=True):
                column.extend(amounts)
            start.append(len(cost))
        return cls(presolved, np.array(start), np.array(cost, np.int64), np.array(gain, np.int64), counts)

    def _losses(self, rate: float) -> tuple[Floats, Ints]:
        """What each entry loses at this price of money, and each menu's cheapest entry that loses nothing."""
        net, first = self.gain - rate * self.cost, self.start[:-1]
        loss = np.repeat(np.maximum.reduceat(net, first), np.diff(self.start)) - net
        free = np.flatnonzero(loss == 0)
        return loss, free[np.searchsorted(free, first)]

    def _rate(self, limit: int) -> float:
        """About the least price of money at which the best entries fit."""
        low, high = 0.5 / (limit + 1), 2.0 * int(self.gain.max())
        for _ in range(_HALVINGS):
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if self.cost[self._losses(middle)[1]].sum() > limit else (low, middle)
        return high

    def solve(self, limit: int, watch: Watch) -> tuple[int, Ints] | None:
        """The best objective, and its counts by the market's items. None if too many states stay alive."""
        loss, chosen = self._losses(rate := self._rate(limit))
        loss[chosen], left = np.inf, limit - int(self.cost[chosen].sum())
        least = np.minimum.reduceat(loss, self.start[:-1])
        margin, step = (
            _MARGIN * (self.gain.sum(dtype=float) + rate * self.cost.sum(dtype=float)),
            np.gcd.reduce(self.gain),
        )
        # A state is what is spent and gained beyond `chosen`. States stand in rising order of both.
        spent, gained, best, stored = np.zeros(1, np.int64), np.zeros(1, np.int64), 0, 0
        steps: list[tuple[int, Ints]] = []
        for menu in np.argsort(least, kind="stable").tolist():
            if least[menu] > (gap := rate * left + margin - gained[best] - step):
                break
            entries, base, record = slice(*self.start[menu : menu + 2]), chosen[menu], gained[best]
            spent = np.add.outer(self.cost[entries] - self.cost[base], spent).ravel()
            gained = np.add.outer(self.gain[entries] - self.gain[base], gained).ravel()
            alive = np.flatnonzero(
                (rate * spent - gained + least[menu] <= gap) | ((gained >= record) & (spent <= left))
            )
            alive = alive[np.lexsort((-gained[alive], spent[alive]))]
            alive = alive[np.diff(np.maximum.accumulate(gained[alive]), prepend=gained[alive[0]] - 1) > 0]
            steps.append((menu, np.stack(np.divmod(alive, len(spent) // (entries.stop - entries.start)))))
            spent, gained, stored = spent[alive], gained[alive], stored + len(alive)
            best = int(np.searchsorted(spent, left, side="right")) - 1
            if stored > TUNING.knapsack_states or watch.stopped:
                return None
        for menu, origins in reversed(steps):
            chosen[menu], best = self.start[menu] + origins[0, best], origins[1, best]
        return int(self.gain[chosen].sum()), self._counts(chosen)

    def _counts(self, chosen: Ints) -> Ints:
        lone = np.flatnonzero(self.presolved.certain)
        counts = self.presolved.counts([self.counts[entry - 2 * len(lone)] for entry in chosen[len(lone) :].tolist()])
        counts[lone] = chosen[: len(lone)] % 2
        return counts
