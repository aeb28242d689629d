"""The panels of a sweep's figures. Each draws on the axes that it is given, from the rows of one problem."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator, PercentFormatter
from matplotlib.transforms import offset_copy

from benchmarks.reports.estimates import estimate
from benchmarks.reports.groups import failures_by_method, scored, stock_labels
from benchmarks.reports.ratios import Ratios
from presentation.drawing import label, style_of
from solvers.market.arrays import Floats

_DODGE, _MOST_DODGE = 3, 10  # points between the series, so that equal ones stay visible; and across all of them
_LETTERS_AN_INCH = 12  # of the labels along an axis
_FEW_BUDGETS = 6  # up to this many budgets get a tick each
_FEW_SIZES = 8  # likewise for sizes
_LEAST_TOP = 1.5  # of an axis of ratios, so that ratios near 1 look so
_LONG_PROFILE = 5  # a ratio, above which a profile's axis is logarithmic
BOUND_LINES: dict[str, dict[str, Any]] = {
    "worst case": {"linestyle": "-"},
    "proven bound": {"linestyle": ":"},
    "claimed bound": {"linestyle": "-."},
}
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
    axes.set(xlabel="guaranteed ratio", ylabel="worst measured ratio")
    axes.set(xlim=(0.9, 2 * np.max(promised["guarantee"].to_numpy(), initial=highest)), ylim=(0.95, highest))
    _logarithmic(axes, "x")
    if highest > 4:
        _logarithmic(axes, "y")


def _size_axis(size: str, rows: pd.DataFrame, axes: Axes) -> None:
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(lambda count, _: f"{count:,.10g}")
    axes.set_xlabel(size)
    axes.set_xlim(rows[size].min() / 1.3, rows[size].max() * 1.3)
    if len(sizes := sorted(rows[size].unique())) <= _FEW_SIZES:
        axes.set_xticks(sizes)
        axes.xaxis.set_minor_locator(NullLocator())


def _ratios_by(size: str, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the sizes of these rows, and an array with a line for each field of their `Ratios`."""
    found = {count: Ratios.of(part) for count, part in rows.groupby(size)}
    return np.array(list(found), float), np.array(list(found.values())).T


def _ratio_line(axes: Axes, sizes: Floats, low: Floats, high: Floats, style: dict[str, Any]) -> None:
    """Draw ratios as a line, with a bar where an unproven optimum leaves a range, and a triangle for infinity."""
    plain = {"color": style["color"], "transform": style["transform"]}
    is_known = low == high
    axes.plot(sizes, low, lw=1.2, markevery=list(is_known), **style)
    axes.vlines(sizes[~is_known], low[~is_known], high[~is_known], **_RANGE, **plain)
    _fit(axes, np.tile(sizes, 2), np.concatenate([low, high]))
    if len(endless := sizes[np.isinf(high)]):
        top = {"color": style["color"], "transform": axes.get_xaxis_transform()}
        axes.plot(endless, np.ones(len(endless)), "^", clip_on=False, **top)


def mean_ratio_by(size: str, rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    """Draw each method's mean ratio against the column `size`, on a plain scale that starts at the optimum."""
    _size_axis(size, rows, axes)
    for group, style in _series(scored(rows), styles, axes, _DODGE):
        sizes, (low, high, *_) = _ratios_by(size, group)
        _ratio_line(axes, sizes, low, high, style)
    axes.axhline(1, color="black", lw=0.6)
    axes.annotate("optimum", (1, 1), (1, 0), axes.get_yaxis_transform(), "offset points", va="center", size="x-small")
    axes.autoscale_view(scalex=False)
    highest = max(_LEAST_TOP, axes.get_ylim()[1])
    axes.set_ylim(1 - (highest - 1) / 20, highest)
    axes.set_ylabel("mean of optimum / result")


def bound_by(size: str, rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    """Draw each method's worst ratio and its guarantee against the column `size`."""
    _size_axis(size, rows, axes)
    for group, style in _series(scored(rows), styles, axes, _DODGE / 2):
        sizes, (_, _, low, high, bound) = _ratios_by(size, group)
        _ratio_line(axes, sizes, low, high, style)
        dashes = BOUND_LINES["claimed bound" if group["is_claimed"].any() else "proven bound"]
        axes.plot(sizes, bound, lw=1.2, marker="_", color=style["color"], transform=style["transform"], **dashes)
        _fit(axes, sizes, bound)
    axes.set_yscale("log")
    axes.autoscale_view(scalex=False)
    _logarithmic(axes, "y")
    axes.set_ylabel("optimum / result")


def profile(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    """Draw the share of cases within each ratio. An unproven optimum counts by its bound, and a failed run never."""
    ratios = rows["ratio_high"]
    end = 1.02 * max(1.1, float(ratios[np.isfinite(ratios)].max()))
    for method, group in rows.groupby("method", sort=False):
        finite = np.sort(group["ratio_high"][np.isfinite(group["ratio_high"])].clip(lower=1))
        shares = np.arange(len(finite) + 1) / len(group)
        style: dict[str, Any] = styles[str(method)] | {"markevery": 0.2, "label": label(method)}
        axes.step([1, *finite, end], [*shares, shares[-1]], where="post", lw=1.2, **style)
    axes.set(xlabel="optimum / result", ylabel="cases within that ratio", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if end > _LONG_PROFILE:
        _logarithmic(axes, "x")


def time_by_size(rows: pd.DataFrame, styles: Styles, axes: Axes) -> None:
    axes.set_yscale("log")
    for group, style in _series(rows.assign(place=_sizes(rows, axes)).dropna(subset="share"), styles, axes):
        times = 1000 * group.groupby("place")["seconds"].median().clip(lower=1e-6)
        axes.plot(times, lw=1.2, **style)
        _fit(axes, times.index, times)
    axes.set_ylabel("milliseconds")
    _logarithmic(axes, "y")
