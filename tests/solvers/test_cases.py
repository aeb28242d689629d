"""Small inputs on which two features meet, each with the answer of brute force or of the other exact oracle."""

import json
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import dealerkit
from benchmarks.speed.surveys import with_terms
from solvers.market.question import Question
from solvers.methods.annealing.annealing import greedy_counts
from solvers.methods.counts.proof import CountProof
from solvers.methods.counts.rounding import relaxed_counts
from solvers.methods.presolve.reduction import reduce
from solvers.methods.sourcing import catalogue
from solvers.methods.sourcing.sourcing import Choice, Sourcing
from solvers.planning import curves
from solvers.planning.solving import plan
from solvers.runtime.watch import Watch
from tests import tuned
from tests.solvers.test_ground_truth import solved_by

pytestmark = pytest.mark.filterwarnings("ignore::dealerkit.InputNote")

NATION = "nation.csv --costs nation-costs.csv --supply unlimited --budget 1518849257 --objective profit"
WEIGHTS = "weights.csv --supply unlimited --price-ending 0.99"
FORCED = "forced.csv --costs forced-quotes.csv --rules forced-rules.csv --objective profit --budget"
NEAR_TIES = "near-ties.csv --costs near-ties-costs.csv --rules near-ties-rules.csv --supply unlimited"


@pytest.fixture(autouse=True)
def cases(here):
    shutil.copytree(Path(__file__).parents[1] / "cases", here, dirs_exist_ok=True)


@pytest.mark.parametrize("method", ["exact", "milp", "milp --backend ortools:scip", "milp --backend pulp"])
@pytest.mark.parametrize(
    ("arguments", "key", "right"),
    [
        ("price millions.csv --supply millions-stock.csv", "revenue", 496_978_269.88),
        (f"optimum {NATION}", "profit", 7_344_630_558),
        (f"price {WEIGHTS}", "revenue", 141.12),
        ("price weights-2.csv --supply unlimited --price-ending 0.99", "revenue", 136.41),
        (f"demand {NEAR_TIES}", "net_revenue", 33_003_203_003.33),
        (f"optimum {FORCED} 2152506.4699999997", "profit", 12_607_537.82),
        ("demand packs.csv --costs packs-quotes.csv", "net_revenue", 24_000),
    ],
)
def test_the_answer_is_right_and_proven(cli, method, arguments, key, right):
    found = json.loads(cli(*arguments.split(), "--json", "--time-limit", 20, "--oracle", *method.split()).out)
    assert found["status"] == "optimal"
    assert found[key] == pytest.approx(right, abs=0.005, rel=0 if method == "exact" else 1e-7)


@pytest.mark.parametrize(("arguments", "right"), [(NATION, 7_344_630_558), (WEIGHTS, 141.12)])
def test_the_exported_program_is_right(cli, arguments, right):
    cli("export", *arguments.split(), "--out", "m.mps")
    for solver in ("highs", "scip"):
        assert solved_by(solver, ["m.mps"]) == pytest.approx([right], abs=0.005, rel=1e-6)


def with_set_up_costs(items, budget):
    """A survey in which listing an item costs 1, and its units nothing."""
    rows = [{"item": item, "cost": 0, "units": "unlimited", "fee": 1} for item in range(items)]
    return dealerkit.read_market(dealerkit.generate("survey", 60, items).values, rows, budget)


@pytest.mark.parametrize("oracle", ["search", "exact"])
def test_set_up_costs_under_a_budget_earn_no_less_than_approx(oracle):
    market = with_set_up_costs(20, 3)
    floor = dealerkit.optimum(market, oracle="approx").revenue
    assert dealerkit.optimum(market, oracle=oracle, time_limit=4).revenue > floor > 0


def test_no_start_for_the_annealing_takes_free_units_without_the_one_that_bears_the_fee():
    def check(tables, watch):
        (part,) = reduce(tables, watch).split().parts
        for counts in (greedy_counts(part), relaxed_counts(part, 0, watch)):
            assert counts.any()
            assert part.affords(counts)
        return dealerkit.get_oracle("approx").solve(tables, watch)

    assert Sourcing(Question.of(with_set_up_costs(20, 3), "revenue").problem).relaxed(Choice(), check, Watch()).score


def test_a_stopped_presolve_does_not_lose_what_the_ordered_program_proved(monkeypatch):
    monkeypatch.setattr("solvers.oracles.exact.reduce", lambda *_: None)
    result = dealerkit.optimum(dealerkit.generate("equal-revenue", 64), oracle=tuned.exact(ordered_nodes=5))
    assert (result.revenue, result.status) == (pytest.approx(1), "optimal")


def test_the_revenue_of_all_items_bounds_every_budget(monkeypatch):
    market = dealerkit.generate("correlated", 18, seed=1, budget_share=0.9)
    question = Question.of(market, "revenue")
    everything = plan(tuned.exact(), Question.pricing(market.values), Watch()).achieved
    watch = Watch(60)
    advance = CountProof.advance

    def stand_still_under_the_budget(proof, threads):
        if proof._goal.part.budget is None:
            advance(proof, threads)
        else:
            watch.flag[0] = watch.progress[1] * question.score_unit <= everything

    monkeypatch.setattr(CountProof, "advance", stand_still_under_the_budget)
    assert plan(tuned.exact(few=2), question, watch).bound == everything


def test_large_segments_with_packs_have_short_tables_and_a_proven_answer():
    market = dealerkit.read_market("large-segments.csv", "large-segments-quotes.csv")
    sourcing = Sourcing(Question.of(market, "profit").problem)
    runs = []
    approx = dealerkit.get_oracle("approx").solve
    sourcing.relaxed(
        Choice(), lambda tables, watch: runs.append(len(tables.costs.item)) or approx(tables, watch), Watch()
    )
    assert runs[0] < 200
    ours, truth = (dealerkit.demand(market, oracle=oracle) for oracle in ("exact", "milp"))
    assert ours.status == truth.status == "optimal"
    assert ours.net_revenue == pytest.approx(truth.net_revenue, rel=1e-6)


class StopsAt(Watch):
    """A watch that stops once it has been asked so often."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def stopped(self):
        self.looks -= 1
        self.flag[0] |= self.looks < 0
        return bool(self.flag[0])

    def unseen(self):
        return self


@pytest.mark.parametrize("oracle", ["exact", "search", "approx", "milp"])
def test_a_stopped_solve_with_terms_makes_no_further_table_and_has_an_answer(oracle, monkeypatch):
    question = Question.of(with_terms(6, 5), "profit")
    made = []
    new_table = catalogue.Catalogue._new_table
    monkeypatch.setattr(catalogue.Catalogue, "_new_table", lambda *given: made.append(given) or new_table(*given))
    found = plan(dealerkit.get_oracle(oracle), question, StopsAt(3))
    assert found.achieved >= 0
    assert not found.proven
    assert len([sources for *_, sources in made if sources]) <= 3


def test_a_stopped_curve_solves_no_further_budget_and_still_has_every_point(monkeypatch):
    market = dealerkit.generate("uniform", 8)
    limits = [market.total_cost * share / 10 for share in range(1, 10)]
    watch = Watch()

    def plan_once(*arguments):
        assert not watch.stopped
        found = plan(*arguments)
        watch.flag[0] = True
        return found

    monkeypatch.setattr(curves, "plan", plan_once)
    plans = curves.plans_by_budget(tuned.exact(), Question.of(market, "revenue"), limits, watch)
    assert list(plans) == limits
    assert all(each.cost <= budget and each.bound == plans[limits[-1]].bound for budget, each in plans.items())


def test_search_is_never_below_approx_whatever_the_features(seeds):
    for seed in seeds(12, 300):
        random = np.random.default_rng(seed)
        market = with_terms(3, 3) if seed % 3 == 0 else dealerkit.generate("survey", 40, 5, seed, supply=30, sellers=2)
        sizes = random.integers(1, 10 ** random.integers(1, 7), len(market.values.buyers))
        market = replace(market, values=market.values.with_sizes(sizes)) if seed % 2 else market
        question = Question.of(replace(market, budget=market.budget * Fraction(1 + seed % 7, 4)), "profit")
        lazy = type(dealerkit.get_oracle("search"))(effort=0.001)  # so that the floor has to do it
        floor = plan(dealerkit.get_oracle("approx"), question, Watch()).achieved
        assert plan(lazy, question, Watch()).achieved >= floor, seed
