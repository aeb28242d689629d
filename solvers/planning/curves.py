"""The best plan at each of several budgets, or at each limit on the items."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.planning.solving import Plan, plan
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch


def _best_within(plans: Sequence[Plan], budget: Fraction) -> Plan | None:
    """Return the best plan that fits the budget, and the cheapest of those if several tie."""
    fitting = (each for each in plans if each.cost <= budget)
    return max(fitting, key=lambda each: (each.achieved, -each.cost), default=None)


def plans_by_budget(
    oracle: Oracle, question: Question, budgets: Sequence[Fraction], watch: Watch, unlimited: Plan | None = None
) -> dict[Fraction, Plan]:
    """Return the best plan found for each of these rising budgets.

    A larger budget's bound holds for every smaller, and each plan serves every budget that it fits. `unlimited` is a
    plan for a budget that buys everything, if one is known. A budget is left out if rules on prices force more sales
    than it was found to buy.
    """
    found = [unlimited] if unlimited else []
    bounds: dict[Fraction, Fraction] = {}
    for left in range(len(budgets), 0, -1):
        budget = budgets[left - 1]
        known = _best_within(found, budget)
        is_settled = known and replace(known, bound=min(each.bound for each in found)).proven
        if not (is_settled or (found and watch.stopped)):
            with watch.share(1 / min(left, 4)) as own:
                try:
                    found.append(plan(oracle, replace(question, budget=budget), own))
                except NoSaleError:
                    if not found:
                        raise
        bounds[budget] = min(each.bound for each in found)
    if question.problem.may_sell_nothing:  # for the budgets that the time limit left with no plan
        found.append(found[0].emptied())
    best = {budget: _best_within(found, budget) for budget in budgets}
    return {budget: replace(each, bound=bounds[budget]) for budget, each in best.items() if each}


def plans_by_items(oracle: Oracle, question: Question, limits: range, watch: Watch) -> dict[int, Plan]:
    """Return the best plan found for each of these rising limits on the items.

    The largest is solved first, since its bound holds for all. Then they go from the smallest, which are the quickest
    to prove. A limit is left out if rules on prices force a sale, and none was found.
    """
    rules = question.rules or Rules((Limits(),) * len(question.values.items))
    found: dict[int, Plan] = {}

    def best_within(limit: int) -> Plan | None:
        fitting = (each for each in found.values() if len(each.shelf) <= limit)
        best = max(fitting, key=lambda each: (each.achieved, -len(each.shelf)), default=None)
        return best and replace(best, bound=min(each.bound for larger, each in found.items() if larger >= limit))

    for done, limit in enumerate([limits[-1], *limits[:-1]]):
        known = best_within(limit)
        if (known and known.proven) or (found and watch.stopped):
            continue
        with watch.share(2 / (len(limits) - done + 1)) as own:
            try:
                found[limit] = plan(oracle, replace(question, rules=replace(rules, max_items=limit)), own)
            except NoSaleError:
                if not found:
                    raise
    if question.problem.may_sell_nothing:
        found[0] = found[limits[-1]].emptied()
    return {limit: best for limit in limits if (best := best_within(limit))}
