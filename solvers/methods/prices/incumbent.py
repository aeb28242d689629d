"""The best solution of a part so far, scored exactly."""

import threading

import numpy as np

from solvers.market.arrays import Ints, exact_dot
from solvers.methods.prices.choices import demand_at
from solvers.methods.prices.kernels.records import Records
from solvers.methods.prices.problem import Pricing
from solvers.walrasian.crowds import sell_to_crowd
from solvers.walrasian.equilibria import NEVER

_RAISES = 200  # the most times that prices are raised, each time by about 1 / _RAISES of the price


class Incumbent:
    """The best sale found so far. Several threads may propose solutions at once.

    It starts as the sale of nothing. Where rules may forbid that sale, it starts with a score below that of any sale.
    """

    def __init__(self, pricing: Pricing) -> None:
        self._pricing = pricing
        self._lock = threading.Lock()
        part = pricing.part
        self.is_found = part.ladder is None or not part.ladder.required.any()
        self.score = 0 if self.is_found else -2 * (part.tiers.charged(part.stock) + part.welfare + pricing.granularity)
        self.counts = np.zeros_like(pricing.part.stock)
        self.prices = pricing.caps

    @property
    def float_score(self) -> float:
        """The best score as a float, which is never above the exact score."""
        near = float(self.score)
        return near if near <= self.score else float(np.nextafter(near, -np.inf))

    def consider_sale(self, prices: Ints, counts: Ints) -> None:
        """Keep a sale if it is affordable and the best so far. It must be envy-free and in stock."""
        part = self._pricing.part
        score = exact_dot(prices, counts) - part.tiers.charged(counts)
        with self._lock:
            if score > self.score and part.affords(counts):
                self.is_found = True
                self.score = score
                self.counts = counts
                self.prices = np.clip(prices, self._pricing.floors, self._pricing.caps)

    def consider_records(self, records: Records) -> None:
        for row in np.flatnonzero(records.filled).tolist():
            self.consider_sale(records.prices[row, :-1], records.counts[row, :-1])

    def consider(self, counts: Ints, guess: Ints | None = None) -> Ints:
        """Consider selling `counts` units of each item at their highest envy-free prices.

        Returns those prices, rounded up to allowed ones and clipped to their ranges. `guess`, if given, is near them.
        """
        sale = sell_to_crowd(self._pricing.problem.crowd, counts, NEVER, guess)
        prices = self._pricing.allowed(sale.price[:-1])
        if self._pricing.part.ladder is None:
            self.consider_sale(sale.price[:-1], sale.counts)
        else:
            self.consider_prices(prices)
        return prices

    def consider_prices(self, prices: Ints) -> None:
        """Consider the sale at these prices, which must be allowed ones.

        The prices of the items that are wanted too much are raised, until the demand can be met.
        """
        pricing = self._pricing
        part = pricing.part
        for _ in range(_RAISES):
            demand = demand_at(part.graph, prices, part.sizes)
            too_cheap = demand > part.stock
            if not too_cheap.any():
                if part.affords(demand):
                    self.consider_sale(prices, demand)
                    return
                too_cheap = demand > 0
            raised = np.where(too_cheap, pricing.allowed(prices + 1 + prices // _RAISES), prices)
            if (raised == prices).all():
                return
            prices = raised
