"""Means of shares that may be known only as ranges, with intervals that resample whole markets.

Cases that differ only in their costs or their budget share their values, and so are not independent.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvers.market.arrays import Floats, Ints
from solvers.planning.student import student

_RESAMPLES, _FEWEST_RESAMPLES, _MOST_DRAWS = 1000, 200, 4_000_000


class Estimate(NamedTuple):
    """An estimated mean with its 95% interval.

    The mean lies from `low` to `high`, which differ only if some optimum is unproven.
    """

    low: float
    high: float
    lowest: float  # the ends of the 95% interval; NaN if there is only one market
    highest: float


def margin(amounts: Floats, markets: Ints) -> float:
    """Return half the width of the mean's 95% interval, or NaN if there are fewer than two markets.

    That is the bootstrap's standard error, with Student's allowance for few markets.
    """
    numbers = np.unique(markets, return_inverse=True)[1]
    sums = np.bincount(numbers, amounts)
    sizes = np.bincount(numbers)
    if (count := len(sizes)) < 2:
        return math.nan
    random = np.random.default_rng(0)
    resamples = max(_FEWEST_RESAMPLES, min(_RESAMPLES, _MOST_DRAWS // count))
    batch = max(1, min(resamples, _MOST_DRAWS // count))
    picks = (random.integers(count, size=(batch, count)) for _ in range(resamples // batch))
    means = np.concatenate([sums[picked].sum(axis=1) / sizes[picked].sum(axis=1) for picked in picks])
    return float(student(count - 1) * means.std() * math.sqrt(count / (count - 1)))


def estimate(rows: pd.DataFrame, low: str = "share", high: str = "share_high") -> Estimate:
    """Return the mean share of these rows, with an interval that resamples whole markets.

    The cases of a lone file share its values whatever is resampled, so there the draws of costs are resampled.
    """
    markets = rows["market" if rows["market"].nunique() > 1 else "draw"].to_numpy()
    lows = rows[low].to_numpy(np.float64)
    highs = rows[high].to_numpy(np.float64)
    below = margin(lows, markets)
    above = below if (lows == highs).all() else margin(highs, markets)
    return Estimate(float(lows.mean()), float(highs.mean()), float(lows.mean() - below), float(highs.mean() + above))


def paired(one: pd.DataFrame, other: pd.DataFrame) -> tuple[Estimate, "pd.Series[float]"] | None:
    """Return the estimate of one method's share less the other's, and those differences case by case.

    Only the cases that both answered count. Return None if there are none.
    """
    both = one.merge(other[["case", "share", "share_high"]], on="case", suffixes=("", "_other"))
    if not len(both):
        return None
    ends = both["share"] - both["share_other"], both["share_high"] - both["share_high_other"]
    return estimate(both.assign(share=np.minimum(*ends), share_high=np.maximum(*ends))), ends[0]
