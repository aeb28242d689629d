"""A part, as the kernels on prices see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.presolve.parts import Part
from solvers.methods.prices.kernels.cost_curves import CostCurves
from solvers.methods.prices.kernels.explore import TreeArrays
from solvers.methods.prices.kernels.walk import WalkArrays
from solvers.methods.prices.kernels.zones import Nodes
from solvers.methods.prices.tuning import Tuning
from solvers.walrasian.crowds import crowd_of

_EXACT = 2**53  # floats hold every whole number up to this
_BLUR = 1e-15  # the share that floats may lose in a sum of costs, for each term


def _running_totals(part: Part, amounts: Floats) -> Floats:
    """Return, for each tier, the sum of the amounts over its item's units up to the tier's end.

    Each item is summed apart, so that nothing cancels.
    """
    by_tier = amounts * part.tiers.units
    if len(by_tier) == len(part.stock):
        return by_tier
    starts = np.searchsorted(part.tiers.item, np.arange(1, len(part.stock)))
    return np.concatenate([own.cumsum() for own in np.split(by_tier, starts)])


def _cost_curves(part: Part) -> CostCurves:
    tiers = part.tiers
    costs = np.zeros(len(tiers.item))
    budget = 0.0
    blur = 0.0
    if part.budget:
        is_exact = part.budget.limit < _EXACT // 2
        # The kernels guess the price of money as if a unit cost at least 1, so the amounts are kept large.
        unit = max(1, part.budget.limit // _EXACT)
        costs = np.array([cost / unit for cost in part.budget.costs])
        budget = part.budget.limit / unit
        blur = 0.0 if is_exact else _BLUR * (len(costs) + 4)
    charges = tiers.charge.astype(np.float64)
    return CostCurves(
        start=np.searchsorted(tiers.item, np.arange(len(part.stock) + 1)),
        end=tiers.before + tiers.units,
        charge=charges,
        cost=costs,
        charged=_running_totals(part, charges),
        spent=_running_totals(part, costs),
        budget=budget,
        blur=blur,
    )


@dataclass(frozen=True)
class Pricing:
    part: Part
    tuning: Tuning

    @cached_property
    def grain(self) -> int:
        """The step, in ticks, by which prices move.

        With no ladder, the highest prices for any counts are sums of values and their differences, and so multiples of
        this.
        """
        ladder = self.part.ladder
        of_values = int(np.gcd.reduce(self.part.graph.item_value))
        if ladder is None:
            return of_values
        return ladder.step or int(np.gcd.reduce([of_values, *ladder.floor, *ladder.cap]))

    @cached_property
    def granularity(self) -> int:
        """The number of ticks of which every score is a multiple.

        Where nothing limits the sales, no segment needs to be split, so the sizes' common divisor is a factor of it.
        """
        part = self.part
        plain = part.granularity
        if part.ladder:
            plain = int(np.gcd.reduce([self.grain, *part.ladder.floor, *part.tiers.charge]))
        return plain * (int(np.gcd.reduce(part.sizes)) if part.is_unlimited else 1)

    @cached_property
    def floors(self) -> Ints:
        """The lowest price of each item, in ticks. With no ladder it is above 0, as an item at 0 is better withheld."""
        if self.part.ladder:
            return self.part.ladder.floor
        floors: Ints = np.maximum(-(-self.part.floors // self.grain), 1) * self.grain
        return floors

    @property
    def caps(self) -> Ints:
        """The highest price of each item, in ticks: the ladder's cap, or else the item's top value.

        At its top value nobody need buy an item, so it may as well be priced there as be withheld.
        """
        return self.part.ladder.cap if self.part.ladder else self.part.top

    def allowed(self, prices: Ints) -> Ints:
        """Return the prices rounded up to allowed ones, and clipped to their ranges."""
        allowed: Ints = np.clip(prices + (self.floors - prices) % self.grain, self.floors, self.caps)
        return allowed

    @cached_property
    def problem(self) -> TreeArrays:
        part = self.part
        tops = np.maximum.reduceat(part.graph.buyer_value, part.graph.buyer_start[:-1])
        return TreeArrays(
            crowd=crowd_of(part.graph, part.sizes),
            curves=_cost_curves(part),
            flat_charge=np.append(part.tiers.charge, 0) if part.is_unlimited else np.zeros(0, np.int64),
            grain=self.grain,
            on_ladder=bool(part.ladder and part.ladder.step),
            granularity=float(self.granularity),
            most_revenue=float(np.maximum(tops, self.caps.max() * bool(part.ladder)).astype(np.float64) @ part.sizes),
        )

    @property
    def limits(self) -> CostCurves | None:
        return None if self.part.is_unlimited else self.problem.curves

    @cached_property
    def shelf(self) -> WalkArrays:
        return WalkArrays(
            self.part.graph, self.part.sizes.copy(), self.problem.curves, self.floors, self.caps, self.grain
        )

    @property
    def move_work(self) -> int:
        """The approximate work of one move of a walk, in pairs scanned."""
        part = self.part
        bidders = part.pairs / len(part.stock)
        return int(100 + bidders * (10 + 2 * part.pairs / len(part.sizes)))

    @cached_property
    def capacity(self) -> int:
        """The number of open nodes that fit in memory, given that two passes hold them and each round copies them."""
        return max(1, int(self.tuning.memory / 6 / sum(field.nbytes for field in self.box(self.floors, self.caps))))

    @property
    def depth(self) -> int:
        return max(1, min(self.tuning.depth, self.capacity // (2 * self.tuning.lanes)))

    def box(self, floors: Ints, caps: Ints) -> Nodes:
        """Return a single node whose zone has each price between its floor and its cap."""
        items = len(floors) + 1
        reach = np.append(caps, 0)[:, None] - np.append(floors, 0)
        np.fill_diagonal(reach, 0)
        paired = items if items <= self.tuning.most_paired + 1 else 0
        return Nodes(
            bound=np.array([np.nextafter(float(self.part.welfare), np.inf)]),
            reach=reach[None],
            least=np.zeros((1, items), np.int64),
            most=np.append(self.part.stock, 0)[None],
            premium=np.zeros((1, items), np.int64),
            rate=np.zeros(1),
            flow=np.zeros((1, paired, paired)),
        )
