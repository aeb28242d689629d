"""The linear relaxation that gives a leaf its multipliers, kept in HiGHS and solved again from its last basis.

A pair has two columns: the share of it that is sold at its buyer's value, and the share that is sold at its item's
floor. Mixed, they give every price in between. Rows of envy are added when they are broken, and dropped when idle.

Import this only in a worker process, since `highspy` clashes with the HiGHS inside OR-Tools.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from solvers.certificates.checker import ONE, Market, Region
from solvers.market.arrays import Flags, Floats, Ints, stretches

_TOLERANCE = 1e-9  # of the solver, where the largest value is 1
_BROKEN = 1e-8  # by which a row of envy must be broken to be added
_OF_THE_WORST = 0.2  # the same, as a share of the worst row, since mending that one often mends the lesser ones
_IDLE = 6  # nodes in a row at which a row is slack, after which it is dropped
_ITERATIONS = 3000  # of the simplex method, between looks at whether to stop
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to set up again after new rows
    "primal_feasibility_tolerance": _TOLERANCE,
    "dual_feasibility_tolerance": _TOLERANCE,
    "simplex_iteration_limit": _ITERATIONS,
}


class Point(NamedTuple):
    """A solution of the relaxation. `value` is in the market's whole units."""

    value: float
    sold: Floats  # by item, in the order of `Relaxation.items`
    levels: Floats  # of all columns
    duals: Floats  # of all rows


class Relaxation:
    """The linear program of one market. It minimises the negated objective, with the largest value scaled to 1."""

    def __init__(self, market: Market, floors: dict[int, int], is_stopped: Callable[[], bool]) -> None:
        self._is_stopped = is_stopped
        self.items = sorted(market.values)
        live = [
            (buyer, place, value)
            for place, item in enumerate(self.items)
            for buyer, value in market.values[item].items()
            if value >= floors.get(item, 0)
        ]
        self._buyers = sorted({buyer for buyer, _, _ in live})
        self._scale = max(value for _, _, value in live)
        self._buyer = np.searchsorted(self._buyers, [buyer for buyer, _, _ in live])  # by pair
        self._item = np.array([place for _, place, _ in live])
        self._value = np.array([value / self._scale for _, _, value in live])
        self._floor = np.array([floors.get(item, 0) / self._scale for item in self.items])[self._item]
        self._matrix = np.zeros((len(self._buyers), len(self.items)))
        self._matrix[self._buyer, self._item] = self._value
        # Lines are numbered with the items first, and then the buyers.
        lines = np.concatenate([self._item, len(self.items) + self._buyer])
        self._line_pairs = np.argsort(lines, kind="stable") % len(live)
        self._line_sizes = np.bincount(lines, minlength=len(self.items) + len(self._buyers))
        self._line_starts = self._line_sizes.cumsum() - self._line_sizes
        self._envy = np.zeros((0, 2), np.int64)  # by row of envy: the envious buyer and the line
        self._idle = np.zeros(0, np.int64)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, setting in _OPTIONS.items():
            self._highs.setOptionValue(name, setting)
        self._write(market)

    def _add_columns(self, gains: Floats, upper: float) -> Ints:
        first = self._highs.getNumCol()
        none = np.zeros(0, np.int32)
        self._highs.addCols(len(gains), -gains, np.zeros(len(gains)), np.full(len(gains), upper), 0, none, none, none)
        return np.arange(first, first + len(gains))

    def _add_rows(self, count: int, lower: float, upper: float, *terms: tuple[Any, Ints, Any]) -> int:
        """Add so many rows, from arrays of (row, column, coefficient), and return the number of the first."""
        first: int = self._highs.getNumRow()
        rows, columns, entries = map(np.concatenate, zip(*(np.broadcast_arrays(*term) for term in terms), strict=True))
        order = np.argsort(rows, kind="stable")
        order = order[np.abs(entries[order]) > _TOLERANCE]
        starts = np.searchsorted(rows[order], np.arange(count))
        limits = np.full(count, lower), np.full(count, upper)
        self._highs.addRows(count, *limits, len(order), starts, columns[order], entries[order].astype(np.float64))
        return first

    def _write(self, market: Market) -> None:
        """Write the columns, and the rows that are always there.

        A region may hold no sale. So a shortfall is allowed at a high penalty, and the program always has a solution.
        """
        buyers = np.arange(len(self._buyers))
        items = np.arange(len(self.items))
        costs = [market.costs.get(item, 0) for item in self.items]
        charges = np.array([cost / self._scale * market.is_profit for cost in costs])
        penalty = 4.0 * len(buyers)
        self._at_value = self._add_columns(self._value, 1)
        self._at_floor = self._add_columns(self._floor, 1)
        self._utility = self._add_columns(np.zeros(len(buyers)), np.inf)
        self._sold = self._add_columns(-np.minimum(charges, penalty), 1)
        unmatched = self._add_columns(np.full(len(items), -penalty), 1)
        both = (self._at_value, self._at_floor)
        self._add_rows(len(buyers), -np.inf, 1, *((self._buyer, column, 1) for column in both))
        gains = (self._buyer, self._at_floor, self._floor - self._value)
        self._add_rows(len(buyers), -np.inf, 0, (buyers, self._utility, 1), gains)
        taken = ((self._item, column, 1) for column in both)
        self._item_rows = items + self._add_rows(
            len(items), 0, 0, *taken, (items, unmatched, 1), (items, self._sold, -1)
        )
        self._count_row = self._add_rows(1, 0, len(items), (0, self._sold, 1))
        # The budget's row is in shares of the budget. An item that costs more is never sold, whatever it counts for.
        self._money = max(1, market.budget or 0)
        shares = np.array([min(cost / self._money, 1e6) for cost in costs])
        excess = self._add_columns(np.array([-penalty * len(items)]), np.inf)
        limit = np.inf if market.budget is None else market.budget / self._money
        self._budget_row = self._add_rows(1, -np.inf, limit, (0, self._sold, shares), (0, excess, -1))
        self._fixed_rows = self._highs.getNumRow()

    def restrict(self, region: Region) -> None:
        lower = np.array([item in region.sold for item in self.items], np.float64)
        upper = np.array([item not in region.withheld for item in self.items], np.float64)
        self._highs.changeColsBounds(len(self.items), self._sold, lower, upper)
        self._highs.changeRowBounds(self._count_row, region.least, region.most)

    def drop_idle_rows(self) -> None:
        if (is_idle := self._idle >= _IDLE).any():
            self._highs.deleteRows(int(is_idle.sum()), self._fixed_rows + np.flatnonzero(is_idle))
            self._envy = self._envy[~is_idle]
            self._idle = self._idle[~is_idle]

    def value(self, cutoff: float) -> float:
        """Solve the program with its present rows and return its value, or stop once that is below the cutoff."""
        highs = self._highs
        highs.setOptionValue("objective_bound", -cutoff / self._scale)
        highs.run()
        while highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit and not self._is_stopped():
            highs.run()
        return float(-highs.getObjectiveValue() * self._scale)

    def solve(self, cutoff: float) -> Point:
        """Solve the program as `value` does, and return its solution."""
        value = self.value(cutoff)
        solution = self._highs.getSolution()
        levels = np.array(solution.col_value)
        return Point(value, levels[self._sold], levels, -np.array(solution.row_dual))

    def age_rows(self) -> None:
        """Count one more node for each row of envy that is slack in the last solution."""
        slack = np.array(self._highs.getSolution().row_value[self._fixed_rows :]) < -_BROKEN
        self._idle = (self._idle + 1) * slack

    def add_broken_rows(self, point: Point) -> bool:
        """Add the rows of envy that the point breaks most, and return whether there were any.

        The row of buyer k and a line says that u_k is at least the sum of v_kj - p over some of that line's deals.
        """
        at_floor = point.levels[self._at_floor]
        shares = point.levels[self._at_value] + at_floor
        paid = shares * self._value - at_floor * (self._value - self._floor)
        used = np.flatnonzero(shares > _TOLERANCE)
        envy = self._matrix[:, self._item[used]] * shares[used] - paid[used]
        envious, deal = np.nonzero(envy > 0)
        lines = len(self._line_sizes)
        cells = np.concatenate([self._item[used[deal]], len(self.items) + self._buyer[used[deal]]])
        cells += np.tile(envious, 2) * lines
        sums = np.bincount(cells, np.tile(envy[envious, deal], 2), len(self._buyers) * lines)
        utility = point.levels[self._utility]
        excess = sums.reshape(-1, lines) - utility[:, None]
        worst = np.stack([excess[:, : len(self.items)].argmax(axis=1), excess[:, len(self.items) :].argmax(axis=1)])
        worst[1] += len(self.items)
        enough = max(_BROKEN, _OF_THE_WORST * excess.max())
        kind, buyer = np.nonzero(enough < np.take_along_axis(excess, worst.T, axis=1).T)
        if not len(buyer):
            return False
        # A pair that is not used is guessed to be sold at the price that leaves its buyer his present utility.
        prices = np.maximum(self._floor, self._value - utility[self._buyer])
        prices[used] = paid[used] / shares[used]
        self._add_envy(buyer, worst[kind, buyer], prices)
        return True

    def _add_envy(self, envious: Ints, lines: Ints, prices: Floats) -> None:
        """Add a row for each buyer and line, over the pairs that he would envy at these prices."""
        sizes = self._line_sizes[lines]
        rows = np.arange(len(lines)).repeat(sizes)
        pairs = self._line_pairs[stretches(self._line_starts[lines], sizes)]
        worth = self._matrix[envious[rows], self._item[pairs]]
        is_envied: Flags = worth > prices[pairs]
        rows, pairs, worth = rows[is_envied], pairs[is_envied], worth[is_envied]
        self._add_rows(
            len(lines),
            -np.inf,
            0,
            (rows, self._at_value[pairs], worth - self._value[pairs]),
            (rows, self._at_floor[pairs], worth - self._floor[pairs]),
            (np.arange(len(lines)), self._utility[envious], -1),
        )
        self._envy = np.concatenate([self._envy, np.column_stack([envious, lines])])
        self._idle = np.concatenate([self._idle, np.zeros(len(lines), np.int64)])

    def leaf(self, point: Point) -> dict[str, Any]:
        """Return a point's multipliers as a leaf. Any multipliers give a true bound, so rounding does no harm."""
        duals = point.duals[self._fixed_rows :]
        summed: dict[tuple[int, int], int] = defaultdict(int)
        for row in np.flatnonzero(duals * ONE >= 1).tolist():
            envious, line = self._envy[row].tolist()
            summed[self._buyers[envious], line] += round(duals[row] * ONE)
        items = len(self.items)
        weight = ONE * self._scale
        on_items = zip(self.items, point.duals[self._item_rows].tolist(), strict=True)
        return {
            "envy_of_items": [
                [buyer, self.items[line], each] for (buyer, line), each in summed.items() if line < items
            ],
            "envy_of_buyers": [
                [buyer, self._buyers[line - items], each] for (buyer, line), each in summed.items() if line >= items
            ],
            "on_items": [[item, round(dual * weight)] for item, dual in on_items if dual],
            "on_budget": max(0, round(point.duals[self._budget_row] * weight / self._money)),
            "on_count": round(point.duals[self._count_row] * weight),
        }
