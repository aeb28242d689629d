"""References that share nothing with the product."""

import itertools
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment


def best_prices(matrix, owners):
    """The highest envy-free prices for the allocation {item: buyer}, or None if there are none."""
    price = {item: matrix[buyer][item] for item, buyer in owners.items()}
    for _ in range(len(owners) + 1):
        lowered = {
            item: min(price[other] + matrix[buyer][item] - matrix[buyer][other] for other in owners)
            for item, buyer in owners.items()
        }
        if lowered == price:
            losers = [row for buyer, row in enumerate(matrix) if buyer not in owners.values()]
            return price if all(price[item] >= max([0] + [row[item] for row in losers]) for item in price) else None
        price = lowered
    return None


@cache
def _revenues(matrix):
    best = {}
    for size in range(min(len(matrix), len(matrix[0])) + 1):
        for items in itertools.combinations(range(len(matrix[0])), size):
            for buyers in itertools.permutations(range(len(matrix)), size):
                price = best_prices(matrix, dict(zip(items, buyers, strict=True)))
                if price is not None:
                    best[items] = max(best.get(items, 0), sum(price.values()))
    return best


def revenues(matrix):
    """From the definition: for each set that can be sold, the best over all allocations and prices."""
    return _revenues(tuple(map(tuple, np.asarray(matrix).tolist())))


def revenue(matrix, items=None):
    return max(earned for sold, earned in revenues(matrix).items() if items is None or set(sold) <= set(items))


def optimum(matrix, costs, budget):
    return max(earned for sold, earned in revenues(matrix).items() if sum(costs[item] for item in sold) <= budget)


def net_revenue(matrix, costs):
    return max(earned - sum(costs[item] for item in sold) for sold, earned in revenues(matrix).items())


def welfare(matrix, items):
    part = np.asarray(matrix)[:, list(items)]
    return int(part[linear_sum_assignment(part, maximize=True)].sum())


def marginal_prices(matrix, items):
    """w(T) - w(T - j), which reaches markets too large for `revenues`."""
    whole = welfare(matrix, items)
    return {item: whole - welfare(matrix, [other for other in items if other != item]) for item in items}


def subsets(count):
    return [items for size in range(count + 1) for items in itertools.combinations(range(count), size)]


def is_envy_free(matrix, assignment):
    price = dict(zip(assignment.items, assignment.prices, strict=True))
    holding = dict(zip(assignment.buyers, assignment.items, strict=True))
    for buyer, row in enumerate(matrix):
        utility = row[holding[buyer]] - price[holding[buyer]] if buyer in holding else 0
        if utility < max([0] + [row[item] - price[item] for item in price]):
            return False
    return len(price) == len(holding) == len(assignment.items) and min(price.values(), default=0) >= 0


def table(matrix):
    """f(T) for every subset T, indexed by its bits, from the welfare of every subset. It reaches 20 items."""
    matrix = np.asarray(matrix)
    welfares = np.zeros(2 ** matrix.shape[1], np.int64)
    for row in matrix:
        more = welfares.copy()
        for item in np.flatnonzero(row):
            with_it = more.reshape(-1, 2, 2**item)[:, 1]
            np.maximum(with_it, welfares.reshape(-1, 2, 2**item)[:, 0] + row[item], out=with_it)
        welfares = more
    earned = np.zeros_like(welfares)
    for item in range(matrix.shape[1]):
        halves = welfares.reshape(-1, 2, 2**item)
        earned.reshape(-1, 2, 2**item)[:, 1] += halves[:, 1] - halves[:, 0]
    return earned


def subset_sums(amounts, start=0, combine=np.add):
    sums = np.array([start])
    for amount in amounts:
        sums = np.concatenate([sums, combine(sums, amount)])
    return sums


def best(matrix, costs=None, budget=None, profit=False):
    earned = table(matrix)
    spent = subset_sums([0] * len(matrix[0]) if costs is None else map(int, costs))
    return int((earned - profit * spent)[spent <= (np.inf if budget is None else int(budget))].max())


def best_counts(matrix, sizes, stock):
    """{counts: revenue}, with each segment as repeated rows and each unit as an item."""
    rows = np.repeat(np.asarray(matrix), np.minimum(sizes, sum(stock) + 1), axis=0)
    earned = table(rows[:, np.repeat(np.arange(len(stock)), stock)])
    first = np.cumsum(stock) - stock
    return {
        counts: int(earned[sum((2**count - 1) << int(at) for count, at in zip(counts, first, strict=True))])
        for counts in itertools.product(*(range(units + 1) for units in stock))
    }


def best_price_list(matrix, sizes, costs):
    """With ample stock, over all lists of whole prices. A tie goes the dealer's way."""
    matrix, best = np.asarray(matrix), 0
    for prices in itertools.product(*(range(top + 2) for top in matrix.max(axis=0))):
        gains = np.column_stack([matrix - prices, np.zeros(len(matrix))])
        margins = np.where(gains == gains.max(axis=1, keepdims=True), [*np.subtract(prices, costs), 0], -np.inf)
        best = max(best, margins.max(axis=1) @ sizes)
    return best
