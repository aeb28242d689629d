"""The figures of a sweep: which rows each shows, in which panels, and what it says."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.reports import panels
from benchmarks.reports.groups import (
    STOCK,
    baseline_rows,
    failures_by_method,
    in_order,
    main_rows,
    unproven_cases,
    with_ratios,
)
from benchmarks.reports.panels import BOUND_LINES, Styles, styles_of
from presentation.drawing import axes_of, label

PAPER_STYLE = {"font.size": 8, "axes.titlesize": 8}
_PANELS_A_ROW = 3
_SHORT_NAME = 20  # letters, of which a column's legend holds two side by side
_LEGEND_LINE = 0.17  # inches
_COLUMN, _PAGE = 3.3, 7.0  # inches: the widths of a two-column paper


def _all(rows: pd.DataFrame) -> pd.DataFrame:
    return rows


def _budgeted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["budget_share"].notna()]


def _if_varied(column: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows if rows[column].nunique() > 1 else rows[:0]


class Plot(NamedTuple):
    """A kind of figure."""

    draw: Callable[[pd.DataFrame, Styles, Axes], None]
    caption: str
    select: Callable[[pd.DataFrame], pd.DataFrame] = _all  # the rows that it shows; with none it is left out
    panels: str = "families"  # each problem has a panel for each value of this column; none if it pools nothing
    shows_bounds: bool = False

    def line_keys(self, rows: pd.DataFrame) -> dict[str, Line2D]:
        """Return the legend's entries that explain the kinds of line."""
        is_claimed = rows["is_claimed"][rows["guarantee"].notna()] if self.shows_bounds else pd.Series([], dtype=bool)
        is_used = self.shows_bounds, not is_claimed.all(), is_claimed.any()
        kinds = (kind for kind, used in zip(BOUND_LINES, is_used, strict=True) if used)
        return {kind: Line2D([], [], color="black", lw=1, **BOUND_LINES[kind]) for kind in kinds}


_BARS = "Thin bars are 95% intervals. Thick ones show the range that unproven optima leave."
_RATIOS = "A thick bar is the range that unproven optima leave, and a triangle at the top a result of nothing."
_MAIN = "It shows the oracles for pricing and the mechanisms for procurement, each with its own tight family."
PLOTS = {
    **{
        f"ratio-by-{size}": Plot(
            partial(panels.mean_ratio_by, size),
            f"The mean ratio of the optimum to each method's result, by {size}. {_MAIN} {_RATIOS}",
            main_rows,
        )
        for size in ("buyers", "items")
    },
    "baselines": Plot(
        partial(panels.mean_ratio_by, "buyers"),
        f"The mean ratio of each baseline, beside that of the first mechanism. {_RATIOS}",
        baseline_rows,
    ),
    "bounds": Plot(
        partial(panels.bound_by, "buyers"),
        f"The worst measured ratio, and the weakest guarantee among the cases of that size. {_MAIN} {_RATIOS}",
        main_rows,
        shows_bounds=True,
    ),
    "profile": Plot(
        panels.profile,
        "The performance profile: the share of cases within each ratio. An unproven optimum counts by its bound, and a "
        "failed run is within no ratio.",
        with_ratios,
    ),
    "share-by-size": Plot(panels.share_by_size, f"Mean share of the optimum by size. {_BARS}"),
    "share-by-family-and-size": Plot(
        panels.share_by_size, f"Mean share by size, for each family. {_BARS}", panels="family"
    ),
    "share-by-budget": Plot(panels.share_by_budget, f"Mean share of the optimum by budget. {_BARS}", _budgeted),
    **{
        f"share-by-{key}": Plot(
            partial(panels.share_by_stock, key),
            f"Mean share of the optimum by {key}. {_BARS}",
            partial(_if_varied, key),
        )
        for key in STOCK
    },
    "spread-by-family": Plot(
        panels.spread_by_family,
        "The spread in each family: median, quartiles and extremes, widened for unproven optima.",
        panels="",
    ),
    "ratio-against-guarantee": Plot(
        panels.ratio_against_guarantee,
        "The worst measured ratio against the guaranteed one, which for a method of your own is only claimed. A point "
        "above the dashed line breaks a guarantee. A thick bar is the range that unproven optima leave.",
    ),
    "time-by-size": Plot(panels.time_by_size, "Median time by size."),
}


def _share_the_axis(alike: list[Axes]) -> None:
    """Give these panels the same limits, so that equal heights are equal amounts."""
    lows, highs = zip(*(axes.get_ylim() for axes in alike), strict=True)
    for axes in alike:
        axes.set_ylim(min(lows), max(highs))


def _title(labels: tuple[str, ...], rows: pd.DataFrame) -> str:
    title = labels[0].capitalize()
    if labels[1:]:
        title += f",\n{label(labels[1])} {'family' if labels[1] == rows['family'].iloc[0] else 'families'}"
    unproven = unproven_cases(rows)
    return title + (f" ({unproven} unproven)" if unproven else "")


def _add_legend(drawing: Figure, keys: dict[str, Line2D], is_wide: bool) -> None:
    across = 4 if is_wide else 2 if max(map(len, keys)) <= _SHORT_NAME else 1
    drawing.set_figheight(drawing.get_figheight() + _LEGEND_LINE * math.ceil(len(keys) / across))
    drawing.legend(keys.values(), keys, loc="outside lower center", ncols=across, frameon=False)


def figure(name: str, rows: pd.DataFrame) -> Figure:
    """Return the named plot as a figure with a panel for each problem and group of families.

    A figure of one panel is as wide as a paper's column, and any other as wide as its page.
    """
    plot = PLOTS[name]
    styles = styles_of(rows)
    rows = plot.select(rows)
    groups = list(in_order(rows, ("problem", plot.panels) if plot.panels else ("problem",)))
    most_columns = _PANELS_A_ROW + (len(groups) > 3 * _PANELS_A_ROW)
    lines = max(1, math.ceil(len(groups) / most_columns))
    columns = max(1, math.ceil(len(groups) / lines))
    height = 2.4 if lines == 1 else 2.0
    drawing = Figure(figsize=(_PAGE if columns > 1 else _COLUMN, 0.3 + height * lines), layout="constrained")
    shown: set[str] = set()
    alike: dict[tuple[str, str], list[Axes]] = {}
    for index, (labels, part) in enumerate(groups):
        axes = axes_of(drawing.add_subplot(lines, columns, index + 1))
        axes.set_title(_title(labels, part))
        if part["share"].notna().any():
            plot.draw(part, styles, axes)
            shown.update(axes.get_legend_handles_labels()[1])
            # A tight family has a scale of its own, since it would squeeze the others' lines together.
            alike.setdefault((labels[0], part["families"].iloc[0]), []).append(axes)
        if index % columns:
            axes.set_ylabel("")
    for each in alike.values():
        _share_the_axis(each)
    if not groups:
        drawing.text(0.5, 0.5, "no such cases", ha="center")
    failed = failures_by_method(rows)
    keys = {
        label(method) + (f"\n({failed[method]})" if method in failed else ""): Line2D([], [], **style)
        for method, style in styles.items()
        if label(method) in shown or method in failed
    }
    if keys:
        _add_legend(drawing, keys | plot.line_keys(rows), columns > 1)
    return drawing


def draw_panel(name: str, rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    """Draw one panel of the named plot with its legend, for the first group of families that these rows have.

    A tight family comes last for that, and a plot that pools nothing takes all the rows.
    """
    plot = PLOTS[name]
    if plot.panels:
        pooled = rows["families"][rows["families"] != rows["family"]]
        rows = rows[rows["families"] == [*pooled, *rows["families"]][0]]
    selected = plot.select(rows)
    rows = selected if len(selected) else rows
    plot.draw(rows, styles, axes)
    handles, labels = axes.get_legend_handles_labels()
    line_keys = plot.line_keys(rows)
    axes.legend([*handles, *line_keys.values()], [*labels, *line_keys], frameon=False)
