"""The figures of a sweep. Each draws on the axes that it is given, from the rows of one problem."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter
from matplotlib.transforms import offset_copy

from benchmarks.estimates import estimate
from benchmarks.tables import STOCK, failures_by_method, in_order, scored, stock_labels, unproven_cases
from presentation.drawing import axes_of, label, style_of

_PROBLEMS = {"pricing": "Pricing all items", "procurement": "Procurement under a budget", "profit": "Profit"}
_DODGE, _MOST_DODGE = 4, 14  # points between the series, so that equal ones stay visible; and across all of them
_PANELS_A_ROW = 4
_FAINT = {"alpha": 0.45, "fillstyle": "none", "dashes": (2, 2)}

Styles = dict[str, dict[str, Any]]


def styles_of(rows: pd.DataFrame) -> Styles:
    """A method that failed on some cases is drawn faint, since its figures are of the others alone."""
    failed = failures_by_method(rows)
    return {
        method: style_of(index) | (_FAINT if method in failed else {})
        for index, method in enumerate(rows["method"].unique())
    }


def _series(rows: pd.DataFrame, styles: Styles, axes: Axes) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each method's rows and style, set a little to the side of the others."""
    groups = list(rows.groupby("method", sort=False))
    apart = min(_DODGE, _MOST_DODGE / max(1, len(groups)))
    for slot, (method, group) in enumerate(groups):
        aside = offset_copy(axes.transData, axes.figure, x=apart * (slot - (len(groups) - 1) / 2), units="points")  # type: ignore[arg-type]
        yield group, styles[str(method)] | {"transform": aside, "label": label(method)}


def _fit(axes: Axes, xs: Any, ys: Any) -> None:
    """Series that are set aside do not move the axes' limits themselves."""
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
        axes.vlines(xs, low, high, lw=7, alpha=0.4, **bar)
        _fit(axes, np.tile(xs, 4), np.concatenate([low, high, lowest, highest]))
    _share_axis(axes)


def _sizes(rows: pd.DataFrame, axes: Axes) -> "pd.Series[Any]":
    """Each row's place on an axis of sizes: its items, or where shapes differ its shape's rank."""
    shapes = rows[["items", "buyers"]].drop_duplicates().sort_values(["items", "buyers"])
    if len(shapes) > 12:
        axes.set_xlabel("items")
        if rows["items"].max() > 30 * rows["items"].min():
            _logarithmic(axes, "x")
        return rows["items"]
    square = (shapes["items"] == shapes["buyers"]).all()
    names = [f"{buyers} x {items}" for items, buyers in shapes.itertuples(index=False)]
    slant: dict[str, Any] = {} if square else {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    labels = list(map(str, shapes["items"])) if square else names
    axes.set_xticks(range(len(names)), labels, **slant)
    axes.set_xlabel("items" if square else "buyers x items")
    return rows["size"].map(names.index)


def share_by_size(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    _share_by(_sizes(rows, axes), rows, styles, axes)


def share_by_budget(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    _share_by(rows["budget_share"], rows, styles, axes)
    axes.set_xlabel("budget, as a share of all costs")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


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
        worst = 1 / group.groupby("guarantee")["share"].min()
        style = {key: part for key, part in styles[str(method)].items() if key not in _FAINT}
        axes.plot(worst, linestyle="none", fillstyle="none", label=label(method), **style)
    highest = 1.2 * max(1.1, np.max(1 / promised["share"].to_numpy(), initial=1))
    axes.plot([1, highest], [1, highest], color="black", linestyle="--", lw=1)
    axes.set(xlabel="proven guarantee on optimum / revenue", ylabel="worst measured optimum / revenue")
    axes.set(xlim=(0.9, 2 * np.max(promised["guarantee"].to_numpy(), initial=highest)), ylim=(0.95, highest))
    _logarithmic(axes, "x")
    if highest > 4:
        _logarithmic(axes, "y")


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
    by_family: bool = False  # one panel for each
    against: str = ""  # a column, if it is drawn only where that varies


_BARS = "Thin bars are 95% intervals. Thick ones show the range that unproven optima leave."
PLOTS = {
    "share-by-size": Plot(share_by_size, f"Mean share of the optimum by size. {_BARS}"),
    "share-by-family-and-size": Plot(share_by_size, f"The same for each family. {_BARS}", by_family=True),
    "share-by-budget": Plot(share_by_budget, f"Mean share of the optimum by budget. {_BARS}"),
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
        "The worst measured ratio against the proven one. No point with a proven optimum lies above the dashed line.",
    ),
    "time-by-size": Plot(time_by_size, "Median time by size."),
}


def _share_the_axis(panels: list[Axes]) -> None:
    """So that equal heights are equal amounts."""
    if len({axes.get_yscale() for axes in panels}) == 1:
        lows, highs = zip(*(axes.get_ylim() for axes in panels), strict=True)
        for axes in panels:
            axes.set_ylim(min(lows), max(highs))


def figure(name: str, rows: pd.DataFrame) -> Figure:
    """The named plot, with one panel for each problem that it applies to, or for each family of that."""
    plot = PLOTS[name]
    styles = styles_of(rows)
    if name == "share-by-budget":
        rows = rows[rows["budget_share"].notna()]
    panels = list(in_order(rows, ("problem", "family")[: 1 + plot.by_family]))
    columns = max(1, min(len(panels), _PANELS_A_ROW))
    lines = max(1, math.ceil(len(panels) / columns))
    width, height = (3.2, 2.9) if plot.by_family else (4.8, 4)
    drawing = Figure(figsize=(1.8 + width * columns, height * lines), layout="constrained")
    shown: dict[str, None] = {}
    for index, ((problem, *family), part) in enumerate(panels):
        axes = axes_of(drawing.add_subplot(lines, columns, index + 1))
        unproven = unproven_cases(part)
        title = f"{label(family[0])}, {problem}" if family else _PROBLEMS[problem]
        axes.set_title(title + (f" ({unproven} unproven)" if unproven else ""), fontsize=10)
        if part["share"].notna().any():
            plot.draw(part, styles, axes)
            shown |= dict.fromkeys(axes.get_legend_handles_labels()[1])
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
        drawing.legend(keys.values(), keys, loc="outside right upper", frameon=False)
    return drawing
