"""The figures of a sweep. Each draws on the axes that it is given, from the rows of one problem."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter, NullLocator, PercentFormatter
from matplotlib.transforms import offset_copy

from benchmarks.reports.estimates import estimate
from benchmarks.reports.ratios import Ratios, with_ratios
from benchmarks.reports.tables import (
    NOT_TIGHT,
    STOCK,
    failures_by_method,
    in_order,
    scored,
    stock_labels,
    unproven_cases,
)
from presentation.drawing import axes_of, label, style_of

_PROBLEMS = {"pricing": "Pricing all items", "procurement": "Procurement under a budget", "profit": "Profit"}
_DODGE, _MOST_DODGE = 3, 10  # points between the series, so that equal ones stay visible; and across all of them
_PANELS_A_ROW = 3
_LETTERS_AN_INCH = 12  # of the labels along an axis
_SHORT_NAME = 20  # letters, of which a column's legend holds two side by side
_LEGEND_LINE = 0.17  # inches
_FEW_BUDGETS = 6  # up to this many budgets get a tick each
_COLUMN, _PAGE = 3.3, 7.0  # inches: the widths of a two-column paper
PAPER_STYLE = {"font.size": 8, "axes.titlesize": 8}
_VERY_HIGH = 100  # a ratio, above which its axis is doubly logarithmic
_RANGE: dict[str, Any] = {"lw": 5, "alpha": 0.4, "capstyle": "projecting"}  # the bar for an unproven optimum
_FAINT = {"alpha": 0.45, "fillstyle": "none", "dashes": (2, 2)}

Styles = dict[str, dict[str, Any]]


def styles_of(rows: pd.DataFrame) -> Styles:
    """Return each method's plotting style.

    A method that failed on some cases is drawn faint, since its figures are of the other cases alone.
    """
    failed = failures_by_method(rows)
    return {
        method: style_of(index) | {"markersize": 3.5} | (_FAINT if method in failed else {})
        for index, method in enumerate(rows["method"].unique())
    }


def _series(
    rows: pd.DataFrame, styles: Styles, axes: Axes, dodge: float = _DODGE
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Yield each method's rows and style. The style sets its series a little to the side of the others."""
    groups = list(rows.groupby("method", sort=False))
    apart = min(dodge, _MOST_DODGE / max(1, len(groups)))
    for slot, (method, group) in enumerate(groups):
        aside = offset_copy(axes.transData, axes.figure, x=apart * (slot - (len(groups) - 1) / 2), units="points")  # type: ignore[arg-type]
        yield group, styles[str(method)] | {"transform": aside, "label": label(method)}


def _fit(axes: Axes, xs: Any, ys: Any) -> None:
    """Widen the axes' limits to hold these points, since series that are set aside do not move the limits."""
    points = np.column_stack([np.asarray(xs, float), np.asarray(ys, float)])
    axes.update_datalim(points[np.isfinite(points).all(axis=1)])
    axes.margins(x=0.1, y=0.06)


def _share_axis(axes: Axes) -> None:
    axes.set_ylabel("share of the optimum")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _logarithmic(axes: Axes, side: str) -> None:
    axes.set(**{f"{side}scale": "log"})
    axis = getattr(axes, f"{side}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda number, _: f"{number:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def _share_by(places: "pd.Series[Any]", rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    for group, style in _series(scored(rows.assign(place=places).dropna(subset="place")), styles, axes):
        found = {place: estimate(part) for place, part in group.groupby("place")}
        xs = np.array(list(found), float)
        low, high, lowest, highest = np.array(list(found.values())).T
        lowest = np.maximum(lowest, min(0, low.min()))
        highest = np.minimum(highest, max(1, group["share_high"].max()))
        bar = {"color": style["color"], "transform": style["transform"]}
        axes.plot(xs, (low + high) / 2, lw=1.2, **style)
        axes.vlines(xs, lowest, highest, lw=1, **bar)
        axes.vlines(xs, low, high, **_RANGE, **bar)
        _fit(axes, np.tile(xs, 4), np.concatenate([low, high, lowest, highest]))
    _share_axis(axes)


def _sizes(rows: pd.DataFrame, axes: Axes) -> "pd.Series[Any]":
    """Set up an axis of sizes, and return each row's place on it.

    The place is the rank of the row's shape, or its number of items if there are more than 12 shapes.
    """
    shapes = rows[["items", "buyers"]].drop_duplicates().sort_values(["items", "buyers"])
    if len(shapes) > 12:
        axes.set_xlabel("items")
        if rows["items"].max() > 30 * rows["items"].min():
            _logarithmic(axes, "x")
        return rows["items"]
    square = (shapes["items"] == shapes["buyers"]).all()
    names = [f"{buyers} x {items}" for items, buyers in shapes.itertuples(index=False)]
    labels = list(map(str, shapes["items"])) if square else names
    fits = len(" ".join(labels)) <= _LETTERS_AN_INCH * axes.get_window_extent().width / axes.figure.dpi
    slant: dict[str, Any] = {} if fits else {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), labels, **slant)
    axes.set_xlabel("items" if square else "buyers x items")
    return rows["size"].map(names.index)


def share_by_size(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    _share_by(_sizes(rows, axes), rows, styles, axes)


def share_by_budget(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    _share_by(rows["budget_share"], rows, styles, axes)
    axes.set_xlabel("budget, as a share of all costs")
    if len(shares := rows["budget_share"].dropna().unique()) <= _FEW_BUDGETS:
        axes.set_xticks(sorted(shares))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def share_by_stock(key: str, rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    counts = sorted(rows[key].unique())
    axes.set_xticks(range(len(counts)), stock_labels(pd.Series(counts)))
    axes.set_xlabel({"supply": "units of each seller", "sellers": "sellers of each item"}[key])
    _share_by(rows[key].map(counts.index), rows, styles, axes)


def spread_by_family(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    families = list(rows["family"].unique())
    methods = list(scored(rows).groupby("method", sort=False))
    for slot, (method, group) in enumerate(methods):
        style = styles[str(method)]
        for index, (family, part) in enumerate(group.groupby("family")):
            place = families.index(family) + 0.8 * ((slot + 0.5) / len(methods) - 0.5)
            low = part["share"]
            high = part["share_high"]
            axes.vlines(place, low.min(), high.max(), color=style["color"], lw=1)
            axes.vlines(place, low.quantile(0.25), high.quantile(0.75), color=style["color"], lw=4, alpha=0.6)
            axes.plot(place, (low.median() + high.median()) / 2, label="_" * bool(index) + label(method), **style)
    axes.set_xticks(range(len(families)), map(label, families), rotation=25, ha="right")
    axes.set_xlim(-0.5, len(families) - 0.5)
    _share_axis(axes)


def ratio_against_guarantee(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    promised = scored(rows)
    promised = promised[promised["guarantee"].notna() & (promised["share"] > 0)]
    for method, group in promised.groupby("method", sort=False):  # hollow, since both axes mean something here
        worst = group.groupby("guarantee")[["ratio", "ratio_high"]].max()
        style = {key: part for key, part in styles[str(method)].items() if key not in _FAINT}
        is_known = worst["ratio"] == worst["ratio_high"]
        axes.plot(worst["ratio"][is_known], linestyle="none", fillstyle="none", label=label(method), **style)
        ranges = worst[~is_known]
        axes.vlines(ranges.index, ranges["ratio"], ranges["ratio_high"], color=style["color"], **_RANGE)
    highest = 1.2 * max(1.1, np.max(1 / promised["share"].to_numpy(), initial=1))
    axes.plot([1, highest], [1, highest], color="black", linestyle="--", lw=1)
    axes.set(xlabel="proven guarantee on optimum / revenue", ylabel="worst measured optimum / revenue")
    axes.set(xlim=(0.9, 2 * np.max(promised["guarantee"].to_numpy(), initial=highest)), ylim=(0.95, highest))
    _logarithmic(axes, "x")
    if highest > 4:
        _logarithmic(axes, "y")


def _ratio_axis(axes: Axes, highest: float) -> None:
    """Scale the ratios so that those near 1 and a proven bound of a million can both be read."""
    if highest > _VERY_HIGH:
        axes.set_ylabel("optimum / result (log log)")
        axes.set_yscale("function", functions=(_log_log, lambda height: np.exp(np.expm1(height))))
        ticks = [1, 2, 5, 10, 30, 100, *(10**power for power in range(4, 13, 2)), 1000]
        axes.set_ylim(0.97, 3 * highest)
    else:
        axes.set_ylabel("optimum / result")
        axes.set_yscale("log")
        ticks = [1, 1.5, 2, 3, 5, 10, 20, 50, 100]
        axes.set_ylim(0.95, 1.15 * max(highest, 1.5))
    axes.yaxis.set_major_locator(FixedLocator(sorted(ticks)))
    axes.yaxis.set_major_formatter(
        lambda ratio, _: f"{ratio:g}" if ratio < 1000 else f"$10^{{{math.log10(ratio):.0f}}}$"
    )
    axes.yaxis.set_minor_locator(NullLocator())


def _log_log(ratios: Any) -> Any:
    return np.log1p(np.log(np.maximum(ratios, 0.5)))


def ratio_by(size: str, rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    """Draw the mean ratio, the worst and the proven bound against the column `size`."""
    rows = with_ratios(rows)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(lambda count, _: f"{count:,.10g}")
    axes.set_xlabel(size)
    if rows.empty:
        return
    amounts = rows[["ratio_high", "guarantee"]].to_numpy()
    _ratio_axis(axes, float(np.max(amounts[np.isfinite(amounts)], initial=1)))
    axes.set_xlim(rows[size].min() / 1.3, rows[size].max() * 1.3)
    for group, style in _series(rows, styles, axes, _DODGE / 2):
        found = {count: Ratios.of(part) for count, part in group.groupby(size)}
        xs = np.array(list(found), float)
        mean_low, mean_high, worst_low, worst_high, bound = np.array(list(found.values())).T
        plain = {"color": style["color"], "transform": style["transform"]}
        hollow = plain | {"marker": style["marker"], "markersize": style["markersize"], "fillstyle": "none"}
        for low, high, line in ((mean_low, mean_high, style), (worst_low, worst_high, hollow | {"linestyle": "--"})):
            is_known = low == high
            axes.plot(xs, low, lw=1, markevery=list(is_known), **line)
            axes.vlines(xs[~is_known], low[~is_known], high[~is_known], **_RANGE, **plain)
        axes.plot(xs, bound, lw=1.2, linestyle=":", marker="_", **plain)
        for count in xs[np.isinf(worst_high)]:
            axes.plot(count, axes.get_ylim()[1], "^", clip_on=False, **plain)


def time_by_size(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    axes.set_yscale("log")
    for group, style in _series(rows.assign(place=_sizes(rows, axes)).dropna(subset="share"), styles, axes):
        times = 1000 * group.groupby("place")["seconds"].median().clip(lower=1e-6)
        axes.plot(times, lw=1.2, **style)
        _fit(axes, times.index, times)
    axes.set_ylabel("milliseconds")
    _logarithmic(axes, "y")


class Plot(NamedTuple):
    draw: Callable[[pd.DataFrame, Styles, Axes], None]
    caption: str
    panels: str = ""  # a column, if each problem has a panel for each of its values
    against: str = ""  # a column, if it is drawn only where that varies
    lines: Mapping[str, dict[str, Any]] = MappingProxyType({})  # what each kind of line stands for, in the legend
    pools: bool = False  # it takes means over the families, and so leaves the tight ones out if there are others

    def line_keys(self) -> dict[str, Line2D]:
        """Return the legend's entries that explain the kinds of line."""
        return {meaning: Line2D([], [], color="black", lw=1, **style) for meaning, style in self.lines.items()}


_BARS = "Thin bars are 95% intervals. Thick ones show the range that unproven optima leave."
_POOLED = "Tight families are left out if there are others."
PLOTS = {
    "share-by-size": Plot(share_by_size, f"Mean share of the optimum by size. {_BARS} {_POOLED}", pools=True),
    "share-by-family-and-size": Plot(share_by_size, f"Mean share by size, for each family. {_BARS}", panels="family"),
    "share-by-budget": Plot(share_by_budget, f"Mean share of the optimum by budget. {_BARS} {_POOLED}", pools=True),
    **{
        f"share-by-{key}": Plot(
            partial(share_by_stock, key), f"Mean share of the optimum by {key}. {_BARS}", against=key
        )
        for key in STOCK
    },
    "spread-by-family": Plot(
        spread_by_family,
        "The spread in each family: median, quartiles and extremes, widened for unproven optima.",
    ),
    "ratio-against-guarantee": Plot(
        ratio_against_guarantee,
        "The worst measured ratio against the proven one. A point above the dashed line would break a guarantee. "
        "A thick bar is the range that unproven optima leave.",
    ),
    **{
        f"ratio-by-{size}": Plot(
            partial(ratio_by, size),
            f"The ratio of the optimum to each method's result, by {size}: the mean, the worst, and the proven bound. "
            "A thick bar is the range that unproven optima leave, and a triangle at the top a result of nothing. "
            f"An axis that passes {_VERY_HIGH} is doubly logarithmic.",
            panels="families",
            lines={"mean": {"linestyle": "-"}, "worst": {"linestyle": "--"}, "proven bound": {"linestyle": ":"}},
        )
        for size in ("buyers", "items")
    },
    "time-by-size": Plot(time_by_size, f"Median time by size. {_POOLED}", pools=True),
}


def _share_the_axis(panels: list[Axes]) -> None:
    """Give all panels of one scale the same limits, so that equal heights are equal amounts."""
    for scale in {axes.get_yscale() for axes in panels}:
        alike = [axes for axes in panels if axes.get_yscale() == scale]
        lows, highs = zip(*(axes.get_ylim() for axes in alike), strict=True)
        for axes in alike:
            axes.set_ylim(min(lows), max(highs))


def _title(problem: str, family: str | None, unproven: int) -> str:
    title = f"{problem},\n{label(family)}" if family else _PROBLEMS[problem]
    return title + (f" ({unproven} unproven)" if unproven else "")


def figure(name: str, rows: pd.DataFrame) -> Figure:
    """Return the named plot as a figure with a panel for each problem.

    A figure of one panel is as wide as a paper's column, and any other as wide as its page.
    """
    plot = PLOTS[name]
    styles = styles_of(rows)
    if plot.pools and (rows["families"] == NOT_TIGHT).any():
        rows = rows[rows["families"] == NOT_TIGHT]
    if name == "share-by-budget":
        rows = rows[rows["budget_share"].notna()]
    is_split = plot.panels == "family" or (plot.panels and (rows[plot.panels] == rows["family"]).any())
    panels = list(in_order(rows, ("problem", plot.panels) if is_split else ("problem",)))
    most_columns = _PANELS_A_ROW + (len(panels) > 3 * _PANELS_A_ROW)
    lines = max(1, math.ceil(len(panels) / most_columns))
    columns = max(1, math.ceil(len(panels) / lines))
    height = 2.4 if lines == 1 else 2.0
    drawing = Figure(figsize=(_PAGE if columns > 1 else _COLUMN, 0.3 + height * lines), layout="constrained")
    shown: dict[str, None] = {}
    for index, ((problem, *family), part) in enumerate(panels):
        axes = axes_of(drawing.add_subplot(lines, columns, index + 1))
        axes.set_title(_title(problem, family[0] if family else None, unproven_cases(part)))
        if part["share"].notna().any():
            plot.draw(part, styles, axes)
            shown |= dict.fromkeys(axes.get_legend_handles_labels()[1])
        if index % columns:
            axes.set_ylabel("")
    _share_the_axis([axes for axes in drawing.axes if axes.has_data()])
    if not panels:
        drawing.text(0.5, 0.5, "no such cases", ha="center")
    failed = failures_by_method(rows)
    keys = {
        label(method) + (f"\n({failed[method]})" if method in failed else ""): Line2D([], [], **style)
        for method, style in styles.items()
        if label(method) in shown or method in failed
    }
    if keys:
        keys |= plot.line_keys()
        across = 4 if columns > 1 else 2 if max(map(len, keys)) <= _SHORT_NAME else 1
        drawing.set_figheight(drawing.get_figheight() + _LEGEND_LINE * math.ceil(len(keys) / across))
        drawing.legend(keys.values(), keys, loc="outside lower center", ncols=across, frameon=False)
    return drawing
