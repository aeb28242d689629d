"""Results in Python and in a notebook: frames, HTML, plots, LaTeX and equality."""

import shutil
import subprocess
import warnings
from fractions import Fraction

import openpyxl
import pytest
from matplotlib.figure import Figure

import dealerkit
from dealerkit.results.base import Result
from solvers.market.money import money_text

ITEM = "<b>$5 & _x_</b>"
MARKET = dealerkit.read_market({"007": {ITEM: 9, "jam": 4}, "bob": {ITEM: 7, "jam": 6}}, [3, 7], 10)
QUESTIONS = {
    "PriceResult": lambda: dealerkit.price(MARKET),
    "DemandResult": lambda: dealerkit.demand(MARKET),
    "OptimumResult": lambda: dealerkit.optimum(MARKET),
    "Curve": lambda: dealerkit.curve(MARKET),
    "Evaluation": lambda: dealerkit.evaluate(MARKET, [8, 5]),
    "LowerBound": lambda: dealerkit.lower_bound([[1, 0], [0, 1]], grid=1),
    "Validation": lambda: dealerkit.validate(MARKET, folds=2),
    "RunResult": lambda: dealerkit.run(MARKET, mechanism="clock"),
    "Comparison": lambda: dealerkit.compare(MARKET),
    "AuditResult": lambda: dealerkit.audit(MARKET),
    "WorstCase": lambda: dealerkit.worst_case(steps=3),
}
OTHERS = ("BenchResult", "CheckResult", "Verification")  # which have tests of their own


def test_every_result_is_tried():
    public = (getattr(dealerkit, name) for name in dealerkit.__all__)
    assert {each.__name__ for each in public if Result in getattr(each, "__mro__", ())} == {*QUESTIONS, *OTHERS}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_result_compares_shows_and_draws(name):
    result, again = QUESTIONS[name](), QUESTIONS[name]()
    assert (result, hash(result)) == (again, hash(again))
    assert "<b>" not in result._repr_html_()
    frame = result.to_frame()
    assert all(frame[column].dtype.kind in "if" for column in {"price", "revenue", "share", "payment"} & set(frame))
    if name not in ("AuditResult", "WorstCase", "LowerBound"):
        assert len(frame)
        assert "<table" in result._repr_html_()
        axes = Figure().add_subplot()
        assert result.plot(axes) is axes
        assert axes.has_data()
        axes.figure.draw_without_rendering()


def test_labels_stay_text_in_a_frame_and_in_html():
    result = dealerkit.optimum(MARKET)
    assert result.to_frame().to_numpy().tolist() == [[ITEM, "007", 9, ITEM, 3], ["jam", "bob", 6, "jam", 7]]
    assert "&lt;b&gt;$5 &amp; _x_" in result._repr_html_()
    assert "&lt;b&gt;$5 &amp; _x_&lt;/b&gt;: 1 in stock" in dealerkit.evaluate(MARKET, [1, None])._repr_html_()


def test_markets_are_equal_by_their_content():
    first, again = (dealerkit.generate("uniform", 3) for _ in range(2))
    assert (first, hash(first)) == (again, hash(again))
    for change in ({"seed": 1}, {"budget_share": 0.3}, {"supply": 2}, {"cost_model": "proportional"}):
        assert dealerkit.generate("uniform", 3, **change) != first
    assert dealerkit.read_market({"a": {"x": 1}}) != dealerkit.read_market({"b": {"x": 1}})
    assert dealerkit.price([[1]]) != dealerkit.price([[2]])


def test_a_loss_is_told_with_the_way_out():
    assert "This loses 3, since it maximises revenue. --objective profit" in str(dealerkit.optimum([[9]], [12], 20))
    assert dealerkit.optimum([[9]], [12], objective="profit").sales == ()


@pytest.mark.parametrize(
    ("amount", "text"),
    [(0.96469889637, "0.9647"), (1.24055831654, "1.241"), (104971.3, "104971.3"), (22.356, "22.356"), (100, "100")],
)
def test_money_is_shown_to_a_sensible_number_of_places(amount, text):
    assert (money_text(amount), money_text(-amount)) == (text, f"-{text}")


def test_alg_demand_takes_the_unit_that_is_named():
    assert dealerkit.alg_demand(MARKET.values, [3.0, 7.0], unit="money").items == (0,)
    with warnings.catch_warnings(action="error"):
        assert dealerkit.alg_demand(MARKET.values, MARKET.costs, unit="ticks").items == (0, 1)
    with pytest.raises(dealerkit.InputError, match="unit"):
        dealerkit.alg_demand(MARKET.values, [3, 7], unit="dollars")


def test_a_value_that_rounds_to_nothing_gets_a_note():
    with pytest.warns(dealerkit.InputNote, match=r"\[1, 1\]: the value 1 rounds to 0 \(2 values do in all"):
        dealerkit.read_market([[1e15, 2], [0, 1]])
    with warnings.catch_warnings(action="error"):
        dealerkit.read_market([[1e11, 2], [0, 1]])


def test_alg_demand_tells_money_from_ticks():
    ticks = [cost / MARKET.values.tick for cost in MARKET.costs]
    assert dealerkit.alg_demand(MARKET.values, MARKET.costs) == dealerkit.alg_demand(MARKET.values, ticks)
    assert dealerkit.alg_demand(MARKET.values, ticks).items == (0,)
    with pytest.warns(dealerkit.InputNote, match="read as ticks"):
        assert dealerkit.alg_demand(MARKET.values, [Fraction(3), 7]).items == (0, 1)


def overfull(tables, folder):
    """Compile them in a paper of two columns."""
    preamble = r"\documentclass[twocolumn]{article}\usepackage{graphicx}\begin{document}"
    (folder / "paper.tex").write_text(preamble + "\n" + tables + r"\end{document}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=folder, check=True, capture_output=True).stdout
    return b"Overfull" in log


@pytest.mark.parametrize("name", ["Comparison", "OptimumResult"])
def test_a_latex_table_has_a_caption_and_a_label_and_fits(name, here):
    dealerkit.write_result(QUESTIONS[name](), "table.tex")
    table = (here / "table.tex").read_text()
    assert table.count(r"\caption{") == table.count(r"\label{tab:") == 1
    assert not (shutil.which("pdflatex") and overfull(table, here))


def test_for_profit_a_mechanism_s_share_is_of_the_best_profit():
    market = dealerkit.generate("uniform", 6)
    (row,) = (each for each in dealerkit.compare(market, objective="profit").rows if each.method == "clock")
    assert 0 < row.share == pytest.approx(row.profit / dealerkit.optimum(market, objective="profit").profit)


def test_a_label_that_looks_like_markup_stays_text_in_a_workbook(here):
    label = "<r>A & B</r>"
    dealerkit.write_result(dealerkit.price({"ann": {label: 3}}), "sales.xlsx")
    assert label in [cell for row in openpyxl.load_workbook("sales.xlsx").active.values for cell in row]
