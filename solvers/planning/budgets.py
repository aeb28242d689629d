"""The best procurement at each of several budgets."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from solvers.market.question import Question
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
