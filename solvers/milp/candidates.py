"""The sales that `milp` can show: each is priced by networkx and held to the constraints, in integers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.market.assignment import Assignment, Solution
from solvers.market.constraints import broken
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium, best_alone, highest_allowed_prices, sell
from solvers.milp.model import Model
from solvers.milp.purchases import Supply
from solvers.runtime.watch import Watch


class Candidate(NamedTuple):
    """An envy-free sale in one component, at the values less the supply's base, that keeps the constraints."""

    score: int
    sale: Equilibrium
    bought: Mapping[int, int] | None = None  # units by quote, where terms keep that from following from the sale


def best_of(*candidates: Candidate | None) -> Candidate | None:
    """Return the first candidate with the highest score, or None if there is none."""
    return max(filter(None, candidates), key=lambda candidate: candidate.score, default=None)


def _score(supply: Supply, sale: Equilibrium, bought: Mapping[int, int] | None) -> int | None:
    """Return a sale's score, or None if its units are not to be had."""
    problem = supply.problem
    if supply.terms:
        return problem.score_with(sale.revenue, bought or {})
    score = sale.revenue
    for item, count in sale.counts.items():
        for quote in sorted(supply.quotes[item], key=lambda quote: problem.charges[quote]):
            units = min(count, int(supply.most[quote]))
            score -= units * int(problem.charges[quote] - supply.base[item])
            count -= units
        if count:
            return None
    return score


def scored(supply: Supply, sale: Equilibrium | None, bought: Mapping[int, int] | None = None) -> Candidate | None:
    """Return a sale as a scored candidate, with its order if there are terms, or None if it breaks a constraint."""
    problem = supply.problem
    if sale is None or (score := _score(supply, sale, bought)) is None:
        return None
    candidate = Candidate(score, sale, bought if supply.terms else None)
    if not problem.constraints:  # only then are there many components, each with its own candidates
        return candidate
    return None if broken(problem.trade_of(solution_of(supply, [candidate], score)), problem.constraints) else candidate


def _held(supply: Supply, bought: Mapping[int, int]) -> Counter[int]:
    """Return the units of each item that an order buys."""
    held = Counter[int]()
    for quote, units in bought.items():
        held[int(supply.problem.costs.item[quote])] += units
    return held


def first_candidate(supply: Supply, demand: Demand) -> Candidate | None:
    """Return a first candidate that takes no matching and no solver: the best item alone, or the sale of nothing."""
    ladder = supply.problem.ladder
    best = scored(supply, highest_allowed_prices(demand, {}, ladder) if ladder else Equilibrium())
    alone = best_alone(demand)
    while alone.flow:
        ((item, count),) = alone.counts.items()
        sale = highest_allowed_prices(demand, alone.flow, ladder) if ladder else alone
        if found := scored(supply, sale, supply.order_for(item, count) if supply.terms else None):
            return best_of(found, best)
        alone = best_alone(demand.limited({item: count // 2}))
    return best


def candidate_of(supply: Supply, model: Model, levels: Mapping[int, int], watch: Watch) -> Candidate | None:
    """Price a solver's solution again in integers, or return None if only the solver's tolerance made it feasible."""
    ladder = supply.problem.ladder
    bought = model.purchases.bought(levels)
    if ladder:
        return scored(supply, highest_allowed_prices(model.demand, model.sales.flow(levels), ladder), bought)
    counts = Counter(model.counts(levels))
    if bought is not None:  # rounding may have left the order short
        counts &= _held(supply, bought)
    return scored(supply, sell(model.demand.limited(counts), watch), bought)


def solution_of(supply: Supply, candidates: Iterable[Candidate], bound: int) -> Solution:
    """Join the candidates of all components into one solution with this bound."""
    problem = supply.problem
    candidates = list(candidates)
    prices = {item: price + int(supply.base[item]) for each in candidates for item, price in each.sale.price.items()}
    flows = (flow for each in candidates for flow in each.sale.flow.items())
    sale = Assignment(*zip(*sorted((item, buyer, prices[item], units) for (buyer, item), units in flows), strict=True))
    if problem.values.sizes is None:
        sale = replace(sale, units=())
    bought = {quote: units for each in candidates for quote, units in (each.bought or {}).items()}
    found = Solution(sale, sum(each.score for each in candidates), bound, bought if supply.terms else None)
    if problem.ladder is None:
        return found
    every_price = np.array([prices.get(item, floor) for item, floor in enumerate(problem.ladder.floor.tolist())])
    return replace(found, shelf=problem.ladder.shelf(every_price, sale.counts(problem.values)))
