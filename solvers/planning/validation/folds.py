"""The split of the people who were asked into folds, and the tally of what the held-out ones bring."""

import math
from collections.abc import Iterator

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.planning.student import student
from solvers.planning.validation.sample import Sample

_ROUNDING = 1e-9  # by which floats may put Kish's size below a whole number


def folds_of(sample: Sample, count: int) -> Iterator[Ints]:
    """Yield for each fold how much of each row it holds out. A person who was asked is in just one, whole."""
    heads = sample.values.heads
    asked = sample.asked
    order = np.random.default_rng(sample.seed).permutation(len(heads))
    before = np.empty_like(asked)
    before[order] = asked[order].cumsum() - asked[order]
    for fold in range(count):
        dealt = (before + asked - 1 - fold) // count - (before - 1 - fold) // count
        yield dealt if sample.counts else dealt * heads


class Tally:
    """Running sums of what held-out people bring under each of several methods. Its size does not grow with them."""

    def __init__(self, sample: Sample, methods: int) -> None:
        self.folds = 0
        self._sample = sample
        self._weight = 0.0
        self._squared_weight = 0.0
        self._origin = np.zeros(methods)  # the sums are taken from here, so that equal amounts cancel exactly
        self._sums = np.zeros(methods)
        self._products = np.zeros((methods, methods))

    def add(self, gains: Floats, held: Ints) -> None:
        """Add a fold, given what one buyer of each row brings, with a line for each method."""
        rows = np.flatnonzero(held)
        weights = held[rows].astype(float)
        if not self.folds:
            self._origin = gains[:, rows[0]].copy()
        amounts = gains[:, rows] - self._origin[:, None]
        self.folds += 1
        self._weight += weights.sum()
        self._squared_weight += weights.sum() if self._sample.counts else weights @ weights
        self._sums += amounts @ weights
        self._products += (amounts * weights) @ amounts.T

    def interval(self, method: int, less: int | None = None) -> tuple[float, float]:
        """Return what the population brings under a method, or its lead over another, with the 95% margin of that.

        Kish's effective size stands for the number of people, in the variance and in the degrees of freedom.
        """
        signs = np.zeros(len(self._sums))
        signs[method] += 1
        if less is not None:
            signs[less] -= 1
        mean = signs @ self._sums / self._weight
        variance = max(float(signs @ self._products @ signs / self._weight - mean**2), 0)
        freedom = max(self._weight**2 / self._squared_weight - 1, _ROUNDING)
        margin = student(max(int(freedom + _ROUNDING), 1)) * math.sqrt(variance / freedom)
        population = self._sample.population
        return float(population * (signs @ self._origin + mean)), population * margin
