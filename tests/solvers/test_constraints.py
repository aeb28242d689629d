"""Constraints that the source knows nothing of: every command and oracle keeps them, or refuses them by name."""

from dataclasses import dataclass, replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import dealerkit
from dealerkit import InputError, VerificationError
from solvers.market.assignment import Assignment
from solvers.market.constraints import Constraint, Trade, judge
from solvers.market.features import Feature
from solvers.market.market import Quote
from solvers.market.rules import Limits, Rules
from solvers.market.terms import Term
from solvers.milp.rows import WRITERS
from solvers.runtime.plugins import name_of
from tests.dealerkit.test_export import by_scip
from tests.solvers.test_methods import case, check, implied
from tests.solvers.test_terms_and_rules import OwnOracle, best_of, ruled_sales

pytestmark = pytest.mark.usefixtures("here")


@dataclass(frozen=True)
class UnitLimit(Constraint):
    most: int
    name = "limit on the units"

    def fault(self, trade):
        units = trade.sold.sum()
        return f"{units} units are sold, where at most {self.most} may be" if units > self.most else None


def write_unit_limit(rows, limit):
    rows.program.require([term for item in rows.items for term in rows.sold(item)], "<=", limit.most)


class QuickUnitLimit(UnitLimit):
    """It keeps the shortcuts that it cannot break."""

    can_force_sales = False


@dataclass(frozen=True)
class UnitFloor(Constraint):
    """It can force a sale at a loss."""

    least: int
    name = "floor on the units"

    def fault(self, trade):
        return "too few units are sold" if trade.sold.sum() < self.least else None


def write_unit_floor(rows, floor):
    terms = [(variable, -units) for item in rows.items for variable, units in rows.sold(item)]
    rows.program.require(terms, "<=", -floor.least)


ROWS = {UnitLimit: write_unit_limit, QuickUnitLimit: write_unit_limit, UnitFloor: write_unit_floor}
VALUES = [[9, 0, 0], [0, 7, 0], [0, 0, 5], [8, 0, 0]]
MARKET = replace(dealerkit.read_market(VALUES, [1, 1, 1], 9), others=(UnitLimit(2),))
SELLERS = [{"seller": "a", "item": item} for item in range(3)]


def exported():
    return -by_scip([dealerkit.export(MARKET, "m.mps")])[0]


def solved(command, oracle, **options):
    return lambda: getattr(dealerkit, command)(MARKET, oracle=oracle, **options).revenue


# Each call, with its answer if the constraint has rows. Without the constraint, each would be 21.
CALLS = {
    **{
        f"{command} with {name_of(oracle)}": (solved(command, oracle), 16 if oracle in ("exact", "milp") else None)
        for command in ("price", "demand", "optimum")
        for oracle in ("exact", "milp", "search", "approx", OwnOracle())
    },
    "some items": (solved("price", "exact", items=[0, 1, 2]), 16),
    "other costs": (solved("optimum", "exact", costs=[2, 2, 2], budget=7), 16),
    "more stock": (solved("optimum", "exact", supply=2, population=4, price_step=1), 16),
    "curve": (lambda: dealerkit.curve(MARKET, budgets=[1, 9]).points[-1].revenue, 16),
    "curve by items": (lambda: dealerkit.curve(MARKET, by="items").points[-1].revenue, 16),
    "compare": (lambda: max(row.revenue or 0 for row in dealerkit.compare(MARKET).rows), 16),
    "export": (exported, 16),
    "certificate": (solved("price", "exact", certificate="c.json"), None),
    "evaluate": (lambda: dealerkit.evaluate(MARKET, [9, 7, 5]), None),
    "evaluate a plan": (lambda: dealerkit.evaluate(MARKET, plan=dealerkit.optimum(VALUES, [1, 1, 1], 9)), None),
    "validate": (lambda: dealerkit.validate(MARKET, folds=2), None),
    "run": (lambda: dealerkit.run(MARKET), None),
    "run live": (lambda: dealerkit.run(MARKET, lambda item, offer: True, mechanism="clock"), None),
    "audit": (lambda: dealerkit.audit(MARKET), None),
    "lower_bound": (lambda: dealerkit.lower_bound(MARKET, grid=1), None),
    "auction": (lambda: dealerkit.start_auction(MARKET, SELLERS, 9, "held"), None),
    "auction from quotes": (lambda: dealerkit.start_auction(MARKET, None, 9, "held", quotes=[1, 1, 1]), None),
    "check": (lambda: dealerkit.check(markets=[MARKET]), None),
    "worst_case": (lambda: dealerkit.worst_case(start=MARKET), None),
    "write_market": (lambda: dealerkit.write_market(MARKET, "m.json"), None),
}


@pytest.mark.filterwarnings("ignore::dealerkit.InputNote")
@pytest.mark.parametrize("has_rows", [False, True], ids=["its class alone", "with rows"])
@pytest.mark.parametrize("name", sorted(CALLS))
def test_each_command_is_right_or_refuses_it_by_name(name, has_rows, monkeypatch):
    call, answer = CALLS[name]
    if has_rows:
        monkeypatch.setitem(WRITERS, UnitLimit, write_unit_limit)
    if has_rows and answer:
        assert call() == pytest.approx(answer)
    else:
        with pytest.raises(InputError, match="takes no limit on the units"):
            call()


def mixed(seed):
    """A question that mixes the other features at random with a new constraint, and its optimum by brute force."""
    random = np.random.default_rng(seed)
    features = [each for each in Feature if each not in Feature.COST_TABLES | Feature.OTHER]
    chosen = implied(Feature(sum(each.value for each in features if random.random() < 0.3)))
    question, _ = case(chosen, "any", seed)
    values = question.values
    constraint = list(ROWS)[seed % 3](int(random.integers(1, 4)))
    rules = question.rules or Rules((Limits(),) * 3)
    if rules.step is None and not rules.is_about_prices:
        rules = replace(rules, step=Fraction(1))  # the values are whole, and so are the best prices
    sales = ruled_sales(values.amounts(), values.heads, rules)
    sales = [sale for sale in sales if not constraint.fault(SimpleNamespace(sold=np.array(sale[0])))]
    market = dealerkit.Market(values, budget=question.budget)
    costs, rows = question.costs, []
    for at, item in enumerate(costs.item.tolist()):
        seller = costs.terms.seller[at] if costs.terms else f"s{costs.item[:at].tolist().count(item)}"
        term = costs.terms.of[at] if costs.terms else Term()
        rows.append((Quote(seller, item, int(costs.units[at])), costs.unit_cost[at], term))
    return replace(question, others=(constraint,)), best_of(sales, rows, market, question.objective)


@pytest.mark.parametrize("part", range(4))
def test_with_their_rows_exact_and_milp_equal_brute_force(part, monkeypatch):
    for kind, write in ROWS.items():
        monkeypatch.setitem(WRITERS, kind, write)
    for seed in range(part, 300, 4):
        question, best = mixed(seed)
        for oracle in ("exact", "milp"):
            check(dealerkit.get_oracle(oracle), question, best, True, seed)


def test_rows_that_say_too_little_never_give_a_wrong_answer(monkeypatch):
    monkeypatch.setitem(WRITERS, UnitLimit, lambda rows, limit: None)
    result = dealerkit.price(MARKET)
    assert len(result.sales) <= 2
    assert result.revenue <= 16 <= result.upper_bound
    assert result.status == "feasible"


def test_the_judge_holds_an_order_to_its_sellers_stock():
    sale = Assignment((0,), (0,), (9 * 10**11,))
    for bought, fault in (({0: 2}, "than its seller has"), ({1: 1}, "more units are sold than are bought")):
        with pytest.raises(VerificationError, match=fault):
            judge(Trade(MARKET.values, MARKET.cost_table, sale, bought), ())
