"""The study of ratios: mechanisms with each oracle, checked optima, guarantees, and the figures."""

import json
import math
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dealerkit
from benchmarks.reports import figures, panels
from benchmarks.sweeps import optima
from dealerkit import InputNote, VerificationError
from dealerkit.results.comparing import Comparison, ComparisonRow
from dealerkit.results.curve import Curve, Point
from tests.benchmarks.test_tables import rows_of

SIDE_BY_SIDE = {
    "families": ["correlated", "tight-approx", "tight-md"],
    "sizes": [4, 8],
    "budgets": ["none", 0.4],
    "oracles": ["approx"],
    "mechanisms": ["md", "potential"],
    "mechanism_oracle": ["approx", "search", "exact"],
    "optimum_oracle": ["exact", "milp"],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return dealerkit.bench(SIDE_BY_SIDE, folder), folder


def axes():
    return Figure().add_subplot()


def ranges_in(drawn):
    """The ends of each thick bar."""
    thick = [bars for bars in drawn.collections if bars.get_linewidth()[0] > 2]
    return [tuple(segment[:, 1]) for bars in thick for segment in bars.get_segments()]


def marked_in(drawn):
    """The heights at which a marker is drawn."""
    lines = [line for line in drawn.lines if line.get_marker() not in ("None", "_")]
    heights = [np.asarray(line.get_ydata())[line.get_markevery() or slice(None)] for line in lines]
    return set(np.concatenate(heights).tolist())


def test_each_mechanism_has_a_row_for_each_oracle_that_it_can_use(study):
    result, folder = study
    frame = result.to_frame()
    case = frame[(frame["family"] == "correlated") & (frame["items"] == 8) & frame["budget"].notna()]
    assert list(zip(case["method"], case["oracle"], strict=True)) == [
        ("optimum", "exact"),
        ("optimum", "milp"),
        ("approx", "approx"),
        ("md", "approx"),
        ("md", "search"),
        ("md", "exact"),
        ("potential", "exact"),
    ]
    market = dealerkit.generate("correlated", 8, budget_share=0.4)
    for row in case[case["method"] == "md"].itertuples():
        assert row.revenue == dealerkit.run(market, oracle=row.oracle).expected_revenue
        assert row.ratio == pytest.approx(dealerkit.optimum(market).revenue / row.revenue)
    for name in ("summary.md", "summary.tex", "report.html"):
        assert all(f"md ({oracle})" in (folder / name).read_text() for oracle in ("approx", "search", "exact"))
    assert ("md", "search") in [(line[1], line[-1]) for line in result.summary]
    assert "proved the same optimum on 12 of 12 cases" in (folder / "report.html").read_text()
    assert result.agreed == 12


def test_the_ratios_and_their_bounds_have_figures_of_their_own(study):
    harmonic = np.array([25 / 12, 761 / 280])
    means = study[0].plot(axes(), "ratio-by-buyers", "pricing", "tight-approx")
    assert (means.get_yscale(), means.lines[0].get_ydata()) == ("linear", pytest.approx(harmonic))
    assert means.get_ylim()[1] < 2 * harmonic[0]
    bounds = study[0].plot(axes(), "bounds", "pricing", "tight-approx")
    assert np.array([line.get_ydata() for line in bounds.lines]) == pytest.approx(np.outer([1, 2], harmonic))
    assert [text.get_text() for text in bounds.get_legend().get_texts()] == ["approx", "worst case", "proven bound"]


def test_the_main_figure_has_each_problem_on_its_own_families(study):
    drawn = figures.figure("ratio-by-items", study[0]._grouped).axes
    assert [(each.get_title().split("\n")[1], len(each.get_legend_handles_labels()[1])) for each in drawn] == [
        ("random families", 1),
        ("tight-approx family", 1),
        ("random families", 4),
        ("tight-md family", 4),
    ]


def test_the_profile_counts_a_failed_run_as_within_no_ratio():
    rows = rows_of([1, 0.5, 0.25, np.nan])
    panels.profile(rows.assign(ratio_high=1 / rows["share"]), panels.styles_of(rows), drawn := axes())
    assert drawn.lines[0].get_xydata()[1:].tolist() == [[1, 0.25], [2, 0.5], [4, 0.75], [4.08, 0.75]]


def test_the_table_of_the_coin_shows_that_heads_buys_nothing_on_the_tight_family(study):
    table = (study[1] / "summary.md").read_text().partition("Each side of the coin")[2]
    line = next(line for line in table.splitlines() if "tight-md" in line and "md (exact)" in line)
    heads, tails = (cell.strip() for cell in line.split("|")[3:5])
    assert (heads, tails) == ("0.0%", f"{(1 / 3 + 1 / 5) / 2:.1%}")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_and_figures_fit_a_page_of_two_columns(study, here):
    folder = study[1]
    pictures = [rf"\begin{{figure*}}\includegraphics{{{file}}}\end{{figure*}}" for file in folder.glob("figures/*.pdf")]
    preamble = r"\documentclass[twocolumn]{article}\usepackage{graphicx}\usepackage[margin=0.74in]{geometry}"
    body = "\n".join([rf"\input{{{folder}/summary.tex}}", *pictures])
    (here / "paper.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper.tex"], text=True)
    assert "Overfull" not in log
    assert "too large" not in log


def test_optima_that_contradict_each_other_fail_the_sweep(study, here):
    journal = shutil.copytree(study[1], here / "out") / "cases.jsonl"
    rows = json.loads(journal.read_text().splitlines()[0])
    rows[1] |= dict.fromkeys(("achieved", "revenue", "upper_bound"), rows[1]["achieved"] * 0.9999)
    with journal.open("a") as stream:
        stream.write(json.dumps(rows) + "\n")
    (here / "out/report.html").unlink()
    with pytest.raises(VerificationError, match=f"contradict each other on 1 of 12 cases: in case {rows[0]['case']} "):
        dealerkit.bench(SIDE_BY_SIDE, "out")
    assert "on 1 they contradict each other" in (here / "out/report.html").read_text()


def answer(oracle, status, achieved, bound, case=0):
    row = {"case": case, "kind": "optimum", "oracle": oracle, "status": status}
    return row | {"revenue": achieved, "achieved": achieved, "upper_bound": bound}


@pytest.mark.parametrize(
    ("second", "optimum", "counts"),
    [
        (("feasible", 90, 97), (95, 97, False), (0, 1, 0)),
        (("optimal", 96, 96), (96, 96, True), (0, 1, 0)),
        (("timeout", None, None), (95, 100, False), (0, 0, 1)),
        (("optimal", 94, 94), (95, 100, False), (0, 0, 0)),
    ],
)
def test_the_optimum_is_what_both_methods_know_together(second, optimum, counts):
    market = {"family": "f", "buyers": 1, "items": 1, "seed": 0}
    rows = optima.judged([answer("exact", "feasible", 95, 100) | market, answer("milp", *second) | market])
    assert (rows[0]["optimum"], rows[0]["optimum_bound"], rows[0]["optimum_proven"]) == optimum
    check = optima.cross_check(pd.DataFrame(rows).astype({"achieved": float, "upper_bound": float}))
    assert (check.both_proved, check.overlapping, check.unchecked) == counts
    assert bool(check.failure) == (not any(counts))


@pytest.mark.parametrize("name", ["ratio-by-buyers", "ratio-by-items", "ratio-against-guarantee"])
def test_a_ratio_against_an_unproven_optimum_is_a_range_and_no_point(name):
    rows = rows_of([0.25, 0.5], [0.8, 0.5], buyers=[8, 4], items=[8, 4], guarantee=[9, 7])
    rows = rows.assign(ratio=1 / rows["share_high"], ratio_high=1 / rows["share"])
    figures.PLOTS[name].draw(rows, panels.styles_of(rows), drawn := axes())
    assert set(ranges_in(drawn)) == {(1.25, 4)}
    assert marked_in(drawn) == {2}


def test_four_panels_fill_a_grid_of_two_by_two():
    rows = rows_of([0.5] * 4, [0.5] * 4, family=list("abcd"), buyers=1, items=1)
    drawn = figures.figure("share-by-family-and-size", rows).axes
    assert [each.get_gridspec().get_geometry() for each in drawn] == [(2, 2)] * 4


def test_a_curve_s_line_does_not_fall_to_an_unproven_point():
    points = [Point(1, 5, 1, 4, 5, "optimal"), Point(2, 6, 2, 4, 19, "feasible"), Point(3, 20, 3, 17, 20, "optimal")]
    drawn = Curve("revenue", "exact", 0, tuple(points)).plot(axes())
    assert math.isnan(drawn.lines[0].get_ydata()[1])
    assert ranges_in(drawn) == [(6, 19)]


def test_a_comparison_against_an_unproven_optimum_is_drawn_as_ranges():
    rows = [
        ComparisonRow(name, name, "feasible", 1, share, None, 0, 0, 0, "") for name, share in (("a", 0.8), ("b", 0.4))
    ]
    drawn = Comparison(1, 1, None, 8, 10, "feasible", tuple(rows)).plot(axes())
    assert [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in drawn.containers[1]] == [(80, 100), (40, 50)]


def first_only(guarantee):
    def mechanism(auction, bids):
        return [dealerkit.Branch(1, {0: auction.budget}, auction.oracle.assign(auction.values, [0]))]

    mechanism.guarantee = guarantee
    return mechanism


class Boastful:
    def alpha(self, values):
        return 2

    def assign(self, values, items):
        return dealerkit.max_weq(values, items[:1], [0])


@pytest.mark.usefixtures("no_figures")
def test_declared_guarantees_are_stored_and_checked(here):
    mechanisms = {"true": first_only(lambda values, alpha: alpha * len(values.items)), "false": first_only(4.9)}
    suite = {"families": ["tight-md"], "sizes": [8], "budgets": ["none"], "mechanism_oracle": "exact"}
    with pytest.warns(InputNote) as notes:
        result = dealerkit.bench(suite | {"oracles": [Boastful()], "mechanisms": mechanisms}, "out", workers=1)
    frame = result.to_frame().set_index("method")
    assert frame.loc[["true", "false"], ["ratio", "guarantee"]].to_numpy().tolist() == [[5, 8], [5, 4.9]]
    assert [str(each.message).partition(" earns less")[0] for each in notes] == ["Boastful", "false (exact)"]
    assert result.broken_guarantees == 2
    assert "false (exact) earns less than its guarantee on 1 " in (here / "out/report.html").read_text()


@pytest.mark.parametrize("declared", [0.25, "4", math.inf])
def test_a_guarantee_is_a_factor_of_1_or_more(declared):
    with pytest.raises(dealerkit.InputError, match="must be a number of 1 or more"):
        dealerkit.worst_case(mechanism=first_only(declared), items=1, steps=1, start=dealerkit.generate("tight-md", 1))


@pytest.mark.usefixtures("no_figures")
def test_a_missing_ceiling_is_explained(here):
    def halves(rng, top):
        return top / 2

    suite = {"families": ["uniform"], "sizes": [3], "budgets": [0.5], "cost_models": [halves], "ceiling": True}
    with pytest.warns(InputNote, match="no ceiling for the cost model .*halves: it needs independent costs"):
        dealerkit.bench(suite, "out", workers=1)
    assert "There is no ceiling for the cost model" in (here / "out/summary.md").read_text()


def test_a_tight_family_says_what_it_does_not_take():
    with pytest.warns(InputNote, match="has 4 buyers and 8 items"):
        dealerkit.generate("tight-approx", 4, 5)
    with pytest.warns(InputNote, match="its own costs, budget and sellers"):
        assert dealerkit.generate("tight-md", items=8, budget_share=0.9).budget == 5
