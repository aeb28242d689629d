"""The best solution of a part so far, scored exactly."""

import threading

import numpy as np

from solvers.kernels.prices.records import Records
from solvers.market.arrays import Ints, exact_dot
from solvers.price_tree.problem import Pricing
from solvers.walrasian.crowds import sell_to_crowd
from solvers.walrasian.equilibria import NEVER


class Incumbent:
    """It starts as the sale of nothing. Several threads may propose solutions at once."""

    def __init__(self, pricing: Pricing) -> None:
        self._pricing = pricing
        self._lock = threading.Lock()
        self.score = 0
        self.counts = np.zeros_like(pricing.part.stock)
        self.prices = pricing.caps

    @property
    def float_score(self) -> float:
        """Never above the score."""
        near = float(self.score)
        return near if near <= self.score else float(np.nextafter(near, -np.inf))

    def consider_sale(self, prices: Ints, counts: Ints) -> None:
        """One that is known to be envy-free, and in stock."""
        part = self._pricing.part
        score = exact_dot(prices, counts) - part.tiers.charged(counts)
        with self._lock:
            if score > self.score and part.affords(counts):
                self.score = score
                self.counts = counts
                self.prices = np.clip(prices, self._pricing.floors, self._pricing.caps)

    def consider_records(self, records: Records) -> None:
        for row in np.flatnonzero(records.filled).tolist():
            self.consider_sale(records.prices[row, :-1], records.counts[row, :-1])

    def consider(self, counts: Ints, guess: Ints | None = None) -> Ints:
        """Sell so many units of each item at their highest prices, which are returned. `guess` is near those."""
        sale = sell_to_crowd(self._pricing.problem.crowd, counts, NEVER, guess)
        self.consider_sale(sale.price[:-1], sale.counts)
        return np.clip(sale.price[:-1], self._pricing.floors, self._pricing.caps)
