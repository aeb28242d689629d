"""A ceiling on what any truthful mechanism can expect, where costs are independent and their law is known.

By Myerson's lemma the expected payments are at least the winners' expected virtual costs. So for every
rate >= 0, the expected revenue is at most rate * B + E[demand at the costs rate * phi(c)]. For profit the
costs are (1 + rate) * phi(c). Both are convex in the rate.
"""

import numpy as np

from benchmarks.markets.costs import CostLaw
from benchmarks.markets.generators import stream
from benchmarks.measure import Measurement
from benchmarks.reports.estimates import margin
from solvers.market.arrays import Floats
from solvers.market.market import Market
from solvers.market.question import Objective, Question
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.planning.solving import solve
from solvers.protocol.oracle import Oracle
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch

_TRIAL_DRAWS, _DRAWS = 8, 30  # to choose the rate; and then fresh ones, so that the choice flatters nothing
_RATES = 8  # how many rates are tried, by bisection on what is spent


def measure_ceiling(market: Market, law: CostLaw, oracle: Oracle, objective: Objective, watch: Watch) -> Measurement:
    """Estimate the ceiling, with its margin, for these values and this budget. A solve cut short gives its bound."""
    if (virtual := law.virtual) is None:
        raise ValueError("the ceiling needs a law whose virtual costs are known")
    started = now()
    values = market.by_quote
    random = stream(0, "ceiling", law.name, values.digest.hex())
    top = values.top.astype(np.float64)
    face = objective == "profit"
    budget = float((market.budget or 0) / values.tick)
    solves = [_TRIAL_DRAWS * _RATES + _DRAWS]

    def virtual_costs() -> Floats:
        return virtual(law.draw(random, top), top)

    def demand(costs: Floats, rate: float) -> tuple[float, float]:
        """Return the bound in ticks for one draw of costs, and the virtual cost of what is demanded."""
        charges = np.minimum((face + rate) * costs, ABOVE_ANY_VALUE).astype(np.int64)
        with watch.share(3 / (solves[0] + 3)) as own:
            found = solve(oracle, Question.pricing(values.less(charges)), own)
        solves[0] -= 1
        return rate * budget + found.bound, float(costs[list(found.assignment.items)].sum())

    rate = 0.0
    if market.budget is not None:
        # Above the rate welfare / B, the first term alone is more than the ceiling at the rate 0.
        trials = [virtual_costs() for _ in range(_TRIAL_DRAWS)]
        low = 0.0
        high = min(values.ceiling / budget, 1e6)
        tried: dict[float, float] = {}
        for step in range(_RATES):
            rate = 0.0 if step == 0 else high / 8 if low == 0 else float(np.sqrt(low * high))
            tried[rate], spent = np.mean([demand(costs, rate) for costs in trials], axis=0)
            low, high = (rate, high) if spent > budget else (low, rate)
            if high == 0:
                break
        rate = min(tried, key=tried.__getitem__)
    solves[0] = _DRAWS
    bounds = np.array([demand(virtual_costs(), rate)[0] for _ in range(_DRAWS)]) * float(values.tick)
    return Measurement(
        "estimate",
        now() - started,
        achieved=float(bounds.mean()),
        margin=margin(bounds, np.arange(_DRAWS)),
    )
