"""The figures in a sweep's tables, on rows whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.reports import report, tables
from benchmarks.reports.estimates import estimate, paired
from benchmarks.reports.figures import figure
from solvers.planning.student import student

KINDS = [("optimum", 80), ("mechanism", 40), ("ceiling", 90)]


def rows_of(shares, highs=None, **columns):
    highs, count = shares if highs is None else highs, len(shares)
    usual = {"problem": "pricing", "kind": "oracle", "method": "m", "family": "f", "size": "1 x 1", "seconds": 0.002}
    usual |= {"families": "random", "is_claimed": False, "is_baseline": False}
    numbered = dict.fromkeys(("case", "market", "draw"), range(count))
    given = {"share": shares, "share_high": highs, "optimum_proven": np.equal(shares, highs), "guarantee": 2}
    return pd.DataFrame(usual | numbered | given | columns)


def first_line(table):
    return dict(zip(table.headers, table.rows[0], strict=True))


def test_the_overview_by_hand():
    line = first_line(tables.overview(rows_of([0.5, 0.6, 0.7, 0.8], guarantee=[2, 2, 4, 2])))
    assert (line["mean"], line["worst"], line["5th pct."], line["guarantee"]) == ("65.0%", "50.0%", "51.5%", "1/4")
    assert list(map(float, line["95% interval"].split(" to "))) == pytest.approx([44.5, 85.5], abs=0.7)


def test_an_unproven_case_stays_in_as_a_range_and_a_failed_run_is_counted():
    rows = rows_of([1, 1, 0.5, np.nan], [1, 1, 0.8, np.nan])
    line = first_line(tables.overview(rows))
    assert (line["cases"], line["mean"], line["unproven"], line["failed"]) == ("3", "83.3 to 93.3%", "1", "1")
    assert first_line(tables.by_family_and_size(rows))["m"] == "83.3 to 93.3% (failed 1 of 4)"
    (key,) = figure("time-by-size", rows.assign(items=1, buyers=1)).legends
    assert (key.get_texts()[0].get_text(), key.legend_handles[0].get_linestyle()) == ("m\n(failed 1 of 4)", "--")
    found, low, high = (estimate(each[:3]) for each in (rows, rows_of([1, 1, 0.5]), rows_of([1, 1, 0.8])))
    assert (found.lowest, found.highest) == (low.lowest, high.highest)


def test_a_paired_comparison_sees_a_small_steady_lead():
    shares = np.linspace(0.2, 0.9, 20)
    behind, ahead = rows_of(shares, method="a"), rows_of(shares + 0.01 * (shares > 0.3), method="b")
    line = first_line(tables.comparisons(pd.concat([behind, ahead], ignore_index=True)))
    assert (line["method"], line["against"], line["ahead / level / behind"]) == ("b", "a", "17 / 3 / 0")
    assert list(map(float, line["95% interval"].split(" to "))) == pytest.approx([0.65, 1.05], abs=0.1)


@pytest.mark.parametrize("markets", [4, 20])
def test_the_intervals_cover_the_true_mean_when_cases_share_their_values(markets):
    """Nine cases a market. Taken as independent, they are covered less than two times in three."""
    random, covered, naive = np.random.default_rng(0), 0, 0
    for _ in range(400):
        shares = 0.7 + random.normal(0, 0.08, markets).repeat(9) + random.normal(0, 0.04, 9 * markets)
        found = estimate(pd.DataFrame({"share": shares, "share_high": shares, "market": np.arange(9 * markets) // 9}))
        covered += found.lowest <= 0.7 <= found.highest
        naive += abs(shares.mean() - 0.7) <= 2 * stats.sem(shares)
    assert naive / 400 < 0.66 < 0.92 < covered / 400 < 0.98


@pytest.mark.parametrize("freedom", [1, 2, 9, 10**5])
def test_student_s_t(freedom):
    assert student(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-5)


def test_a_lone_file_s_draws_of_costs_are_resampled():
    shares = [0.5, 0.6, 0.7, 0.8]
    assert estimate(rows_of(shares, market=0)) == estimate(rows_of(shares))


def test_a_paired_lead_on_unproven_cases_is_a_range():
    found, _ = paired(rows_of([0.6, 0.6], [0.9, 0.9]), rows_of([0.4, 0.4], [0.6, 0.6]))
    assert (found.low, found.high) == pytest.approx((0.2, 0.3))


def test_a_ceiling_is_no_revenue_that_was_found():
    case = dict.fromkeys((*report._AMOUNTS, "seed", "cost_model")) | {"case": 0, "optimum_proven": False}
    rows = [case | {"kind": kind, "achieved": earned, "share": earned / 100} for kind, earned in KINDS]
    assert report.frame_of(SimpleNamespace(rows=lambda: iter(rows), manifest={"suite": {}}))["share_high"].tolist() == [
        1,
        0.5,
        1.125,
    ]
