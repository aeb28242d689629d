"""The corpus: stored markets with costs, budgets and proven optima, from the smallest to the largest.

Users' baselines refer to these markets, so `corpus.jsonl` is never edited.
"""

import json
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.markets.case import Case
from solvers.market.market import Market
from solvers.market.values import from_matrix


def _case(line: str) -> Case:
    stored = json.loads(line, parse_float=Fraction, parse_int=Fraction)
    values = from_matrix(np.array(stored["values"], np.float64))
    market = Market(values, tuple(stored["costs"]), stored["budget"])
    return Case(stored["name"], market, float(stored["revenue"]), float(stored["optimum"]))


@cache
def stored_cases() -> tuple[Case, ...]:
    """Return the cases of the corpus."""
    return tuple(map(_case, Path(__file__).with_suffix(".jsonl").read_text(encoding="utf-8").splitlines()))
