"""An answer to a question of tables from a method that knows only costs that do not fall."""

import numpy as np

from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.walrasian.pricer import Pricer

_KEPT = 0.95  # of each count, for as long as they cost too much


def rounded(question: Question, relaxed: Solution) -> Solution:
    """From an answer to its relaxation. Selling less only raises the prices."""
    pricer = Pricer(question.net)
    counts = relaxed.assignment.counts(question.values)
    while not question.affords(counts):
        counts = (counts * _KEPT).astype(np.int64)
    sale = pricer.sell(counts, question.base)
    counts = sale.counts(question.values)
    earned = (
        np.bincount(sale.items, np.multiply(sale.prices, sale.amounts(), dtype=float), len(counts)) if sale.items else 0
    )
    charged = np.bincount(question.tiers.item, 1.0 * question.tiers.charge * question.tiers.taken(counts), len(counts))
    if (charged > earned).any():
        sale = pricer.sell(counts * (charged <= earned), question.base)
    return question.solution(sale, relaxed.bound)
