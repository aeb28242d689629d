"""The best procurement at each of several budgets."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from solvers.market.question import Question
from solvers.planning.solving import Plan, plan
from solvers.protocol.oracle import Oracle
from solvers.runtime.watch import Watch


def plans_by_budget(oracle: Oracle, question: Question, budgets: Sequence[Fraction], watch: Watch) -> list[Plan]:
    """The budgets rise. A larger one's bound holds for a smaller, and so does its plan if that still fits."""
    plans: list[Plan] = []
    for left in range(len(budgets), 0, -1):
        budget = budgets[left - 1]
        larger = plans[-1] if plans else None
        if larger and larger.cost <= budget and larger.proven:
            plans.append(larger)
            continue
        with watch.share(1 / min(left, 4)) as own:
            found = plan(oracle, replace(question, budget=budget), own)
        plans.append(replace(found, bound=min(found.bound, larger.bound)) if larger else found)
    plans.reverse()
    for index in range(1, len(plans)):
        if plans[index - 1].achieved > plans[index].achieved:
            plans[index] = replace(plans[index - 1], bound=plans[index].bound)
    return plans
