"""What all plots share: their axes, their colours, and their way into a file."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from presentation.text import printable

# Safe for colour blindness.
_COLOURS = ("#555555", "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#8c6d31")
_MARKERS = "osD^vP*Xh"
_MOST_BARS = 40
# A user's matplotlibrc may ask for LaTeX, or for fonts that are not there. Journals refuse Type 3 fonts.
_FILE_STYLE: Any = ["default", {"pdf.fonttype": 42}]


def style_of(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)], "markersize": 5}


def label(text: object) -> str:
    shown = printable(str(text))
    return (shown if len(shown) <= 40 else f"{shown[:18]}...{shown[-19:]}").replace("$", r"\$")


def axes_of(given: Axes | None) -> Axes:
    """Return the given axes with a light grid, or new ones that a notebook or `pyplot.show` displays."""
    if given is None:
        from matplotlib import pyplot

        given = pyplot.figure(layout="constrained").add_subplot()
    given.grid(alpha=0.25)
    given.set_axisbelow(True)
    given.spines[["top", "right"]].set_visible(False)
    return given


def bars(names: Sequence[str], series: Mapping[str, Sequence[float]], measure: str, given: Axes | None) -> Axes:
    """Draw a group of horizontal bars for each name, from the top down. Only the first `_MOST_BARS` names are drawn."""
    axes = axes_of(given)
    count = min(len(names), _MOST_BARS)
    height = 0.8 / len(series)
    for index, (name, amounts) in enumerate(series.items()):
        places = np.arange(count) + (index + 0.5) * height - 0.4
        axes.barh(places, amounts[:count], height, label=name, color=style_of(index + 1)["color"])
    axes.set_yticks(range(count), map(label, names[:count]))
    axes.set_ylim(max(count, 1) - 0.5, -0.5)
    axes.set_xlabel(measure + (f" (the first {count} of {len(names):,})" if count < len(names) else ""))
    if len(series) > 1:
        axes.legend(frameon=False)
    return axes


@contextmanager
def file_style(settings: dict[str, Any] | None = None) -> Iterator[None]:
    with warnings.catch_warnings(), matplotlib.style.context([*_FILE_STYLE, settings or {}]):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def saved(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def picture(draw: Callable[[Axes], object], kind: str) -> bytes:
    with file_style():
        figure = Figure(figsize=(7, 4.5), layout="constrained")
        draw(figure.add_subplot())
        return saved(figure, kind)
