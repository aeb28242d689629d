"""Seeded small markets, rich in ties and zeros."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from solvers.market.market import Market
from solvers.market.question import Question
from solvers.market.values import from_matrix

EDGES = [
    [[5]],
    [[0]],
    [[0, 0], [0, 0]],
    [[3, 7, 7]],
    [[3], [7], [7]],
    [[4, 4], [4, 4], [4, 4]],
    [[1, 0, 0], [2, 3, 2], [0, 0, 1]],
    [[12, 12, 12, 12], [6, 6, 6, 6], [4, 4, 4, 4], [3, 3, 3, 3]],
    [[9, 0, 4, 0], [0, 0, 0, 0]],
    [[10**9, 1], [1, 2]],
]

matrices = arrays(np.int64, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=st.integers(0, 12))


def random_matrix(seed, most=4, least=1):
    random = np.random.default_rng(seed)
    shape = buyers, items = random.integers(least, most + 1, 2)
    matrix = random.integers(0, random.choice([3, 10, 1000]), shape)
    if seed % 3 == 0:
        matrix = matrix + np.outer(random.integers(1, 9, buyers), random.integers(1, 9, items)) * (
            1 + matrix.max() // 6
        )
    if seed % 4 == 1:
        matrix = matrix * (random.random(shape) < 0.45)
    if seed % 7 == 2:
        matrix = matrix[:, random.integers(0, (items + 1) // 2, items)]
    return matrix


def badly_scaled_matrix(seed):
    """One or two buyers who are richer than the rest by up to ten orders of magnitude, or values of every size."""
    random = np.random.default_rng(seed)
    shape, top, rich = (random.integers(3, 6), random.integers(4, 8)), int(10 ** random.uniform(3, 10)), seed % 3
    if not rich:
        return (top ** random.random(shape)).astype(np.int64) * (random.random(shape) < 0.8)
    matrix = random.integers(0, random.choice([10, 100, 1000]), shape) * (random.random(shape) < 0.8)
    matrix[:rich] = (top + random.integers(0, 60, (rich, shape[1]))) * (random.random((rich, shape[1])) < 0.5)
    return matrix


def random_costs(seed, items):
    random = np.random.default_rng([seed, 1])
    costs = random.integers(0, 8, items).tolist()
    return [Fraction(cost) for cost in costs], Fraction(int(random.integers(1, sum(costs) + 2)))


def values_of(matrix):
    return from_matrix(np.array(matrix, np.float64))


def stocked_market(seed, most=3):
    """Values, records of sellers, a budget; and the same market with each unit as an item: its matrix and costs."""
    matrix, random = random_matrix(seed, most + 1)[:, :most], np.random.default_rng([seed, 2])
    items = [*range(matrix.shape[1]), *random.integers(matrix.shape[1], size=random.integers(3)).tolist()]
    records = [
        {
            "seller": f"s{at}",
            "item": item,
            "units": random.choice([0, 1, 1, 2, 2, 3, 10**6]),
            "cost": random.integers(8),
        }
        for at, item in enumerate(items)
    ]
    quotes = sorted((row["cost"], row["item"]) for row in records for _ in range(min(row["units"], len(matrix))))
    units = [
        (cost, item)
        for at, (cost, item) in enumerate(quotes)
        if [other for _, other in quotes[:at]].count(item) < len(matrix)
    ]
    units = units or [(10**9, 0)]
    clones = matrix[:, [item for _, item in units]] * bool(quotes)
    return matrix, records, int(random.integers(1, 16)), clones, [int(cost) for cost, _ in units]


def wide_matrix(seed):
    """17 to 20 items: fewer buyers than items, ties, rank one with and without noise, and values of every size."""
    random = np.random.default_rng(seed)
    shape = buyers, items = random.integers(4, 23), random.integers(17, 21)
    rank_one = np.outer(random.integers(1, 30, buyers), random.integers(1, 30, items))
    return [
        random.integers(0, 100, shape),
        random.integers(0, 4, shape),
        rank_one,
        rank_one + random.integers(0, 20, shape),
        (10 ** random.uniform(0, 11, shape)).astype(np.int64) * (random.random(shape) < 0.6),
    ][seed % 5]


def question_of(values, costs=None, budget=None, objective="revenue"):
    return Question.of(Market(values, costs and tuple(costs), budget), objective)
