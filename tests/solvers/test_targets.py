"""The passes that bring the bound of the tree on prices down, and how a time limit steers them."""

import itertools
import math

import numpy as np
import pytest

import dealerkit
from solvers.market.question import Question
from solvers.market.values import UNLIMITED
from solvers.methods.presolve.reduction import reduce
from solvers.methods.prices.proof import PriceProof
from solvers.methods.prices.targets import Aim, Ended, Targets
from solvers.methods.prices.tuning import Tuning
from solvers.oracles.exact import Exact
from solvers.runtime.watch import Watch


def after_two_passes(lead):
    """Their work doubled as the root of the lead fell by 1. The last took a second."""
    targets = Targets()
    targets.note(Ended((lead**0.5 + 1) ** 2, 500, 0.5))
    targets.note(Ended(lead, 1000, 1.0))
    return targets


def growth_aimed_at(seconds_left, lead=400):
    aimed = after_two_passes(lead).next_lead(lead, 0, seconds_left)
    return 2 ** (lead**0.5 - aimed**0.5) if aimed else None


@pytest.mark.parametrize("seconds_left", [2, 5, 11])
def test_the_last_pass_is_aimed_at_the_time_that_is_left(seconds_left):
    assert growth_aimed_at(seconds_left) == pytest.approx(seconds_left)


def test_a_distant_limit_changes_no_target():
    assert growth_aimed_at(100) == growth_aimed_at(math.inf) == pytest.approx(2.5)


def test_no_pass_starts_that_could_prove_nothing_new_in_time():
    assert growth_aimed_at(1) is None


def test_the_tree_is_closed_only_if_there_is_time_for_that():
    assert growth_aimed_at(9, lead=9) is None
    assert growth_aimed_at(7, lead=9) == pytest.approx(7)


def test_the_bound_falls_again_when_the_tree_does_not_close_as_foreseen():
    targets = after_two_passes(lead=9)
    assert targets.next_lead(9, 0, math.inf) == 0
    assert targets.next_lead(9, 10_000, math.inf) == 0
    assert 0 < targets.next_lead(9, 100_000, math.inf) < 9


def test_a_late_target_rises_to_the_old_bound():
    aim = Aim(target=50, bound=60, started=0, deadline=200)
    assert [aim.target_at(time) for time in (0, 170, 185, 200, 201)] == pytest.approx([50, 50, 55, 60, 60])
    assert aim._replace(deadline=math.inf).target_at(1e9) == 50


def bounds_by_round(monkeypatch, rounds, repeatable):
    """On a clock that leaves time for so many rounds. Also the optimum."""
    values = dealerkit.generate("survey", 80, 7).values.with_supply(np.full(7, UNLIMITED))
    question = Question.pricing(values)
    watch = Watch(10**6, repeatable)
    (part,) = reduce(question.problem, watch).split().parts
    proof = PriceProof(part, Tuning(search_share=0, most_work=20_000, first_work=20_000, starts=1, patience=1), watch)
    bounds = []
    for left in range(rounds, 0, -1):
        monkeypatch.setattr("solvers.methods.prices.proof.now", lambda left=left: watch.deadline - left)
        if not proof.closed:
            proof.advance()
        bounds.append(proof.bound)
    return bounds, Exact().solve(question.problem, Watch()).score


@pytest.mark.parametrize("rounds", range(30, 130, 20))
def test_a_bound_that_the_time_limit_steers_falls_and_stays_true(monkeypatch, rounds):
    bounds, best = bounds_by_round(monkeypatch, rounds, repeatable=False)
    assert all(earlier >= later >= best for earlier, later in itertools.pairwise(bounds))
    assert bounds[-1] < bounds[0]


def test_a_repeatable_solve_is_not_steered_by_the_clock(monkeypatch):
    short, _ = bounds_by_round(monkeypatch, 50, repeatable=True)
    long, _ = bounds_by_round(monkeypatch, 130, repeatable=True)
    assert short == long[:50]
