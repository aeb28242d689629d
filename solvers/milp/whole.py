"""A question with terms or rules, as one program. Its order and its allocation are priced again in integers."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solvers.backends import Backend, solve_program
from solvers.backends.program import Answer
from solvers.market.assignment import Assignment, Solution
from solvers.market.question import Question
from solvers.market.rules import Ladder
from solvers.milp.choice import MAX_CELLS, SLACK, doubt
from solvers.milp.demand import Demand
from solvers.milp.matching import SOURCE, Equilibrium, Flow, StoppedError, difference_limits, sell
from solvers.milp.model import Model, demand_of
from solvers.presolve.ruled import Ruled
from solvers.protocol.solver import check_cells
from solvers.runtime.watch import Watch


def _highest_allowed(demand: Demand, flow: Flow, ladder: Ladder) -> dict[int, int] | None:
    """The greatest allowed prices at which nobody who is served envies, or None if there are none.

    Lower each price to its limits and round it down, until nothing moves.
    """
    limits = difference_limits(demand.bids, flow)
    price = {SOURCE: 0} | {item: int(ladder.cap[item]) for item in demand.bids}
    most_passes = len(price)  # as for any shortest paths
    if ladder.step:  # each pass but the last takes some price down a step
        most_passes = 1 + int((ladder.cap - ladder.floor).sum()) // ladder.step
    for _ in range(most_passes):
        before = dict(price)
        for (other, item), limit in limits.items():
            most = price[other] + limit
            price[item] = min(price[item], most - (most - int(ladder.floor[item])) % (ladder.step or 1))
        if any(price[item] < ladder.floor[item] for item in demand.bids):
            return None
        if price == before:
            return price
    return None


def assignment_of(question: Question, sale: Equilibrium) -> Assignment:
    sales = sorted((item, buyer, sale.price[item], units) for (buyer, item), units in sale.flow.items())
    assignment = Assignment(*zip(*sales, strict=True))
    return assignment if question.values.sizes is not None else replace(assignment, units=())


def _sale(question: Question, model: Model, demand: Demand, levels: Mapping[int, int]) -> Solution | None:
    """With no score yet. None if only the solver's tolerance made it a sale."""
    if question.rules is None:
        return Solution(assignment_of(question, sell(demand.limited(model.counts(levels)))), 0, 0)
    values = question.values
    ladder = question.rules.ladder(values)
    flow = model.sales.flow(levels)
    price = _highest_allowed(demand, flow, ladder)
    if price is None:
        return None
    sale = assignment_of(question, Equilibrium(flow, price))
    prices = np.array([price.get(item, floor) for item, floor in enumerate(ladder.floor.tolist())])
    return Solution(sale, 0, 0, shelf=question.rules.shelf(values, prices, sale.counts(values)))


def _scored(question: Question, model: Model, demand: Demand, answer: Answer) -> Solution | None:
    """None unless it is a sale within the budget, exactly."""
    found = None if answer.levels is None else _sale(question, model, demand, answer.levels)
    if found is None or answer.levels is None:
        return None
    bought = model.purchases.bought(answer.levels)
    costs = question.costs
    cost = costs.total(costs.purchase(found.assignment.counts(question.values)) if bought is None else bought)
    if question.budget is not None and cost > question.budget:
        return None
    charged = math.ceil(cost / question.values.tick) if question.objective == "profit" else 0
    return replace(found, score=found.assignment.revenue - charged, bought=bought)


def _granularity(question: Question, demand: Demand) -> int:
    """Of which every score is a multiple."""
    amounts = [value for own in demand.bids.values() for value in own.values()]
    if question.rules:
        ladder = question.rules.ladder(question.values)
        amounts += [ladder.step, *ladder.floor.tolist(), *ladder.cap.tolist()]
    fees = [term.fee for term in question.costs.terms.of] if question.costs.terms else []
    charges = [cost / question.values.tick for cost in (*question.costs.unit_cost, *fees)]
    return math.gcd(*amounts, *(charge.numerator if charge.denominator == 1 else 1 for charge in charges)) or 1


def solve_whole(question: Question, backend: Backend, watch: Watch) -> Solution:
    demand = demand_of(question)
    check_cells(demand.pairs, MAX_CELLS, "milp")
    answer = Answer({}, 0.0)
    try:
        model = Model.plain(question, lambda: watch.stopped)
        if demand.bids:
            answer = solve_program(backend, model.program, watch.remaining, watch)
        found = _scored(question, model, demand, answer)
        if found is None and answer.levels is not None:  # the solver's tolerance may have let it past the budget
            model.purchases.write_budget_exactly()
            answer = solve_program(backend, model.program, watch.remaining, watch)
            found = _scored(question, model, demand, answer)
    except StoppedError:
        answer = Answer()
        found = None
    if found is None and question.rules:
        raise Ruled(question, question.rules).no_sale(proven=answer.bound == -math.inf)
    found = found or Solution(Assignment(), 0, 0, bought={})
    bound = question.values.ceiling
    if math.isfinite(answer.bound):
        claimed = answer.bound * model.scale
        hidden = answer.tolerance * doubt(demand.bids) * max(demand.sizes.values()) if demand.bids else 0
        slack = SLACK * max(abs(claimed), int(question.values.top.max()))
        granularity = _granularity(question, demand)
        proven = math.floor(claimed + slack + hidden) // granularity * granularity
        bound = min(bound, proven) if proven >= found.score else bound  # one below a real score is no proof
    return replace(found, bound=bound)
