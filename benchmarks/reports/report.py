"""The step from the journal in a sweep's folder to its results.csv, tables, figures and report."""

import base64
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reports import tables
from benchmarks.reports.groups import STOCK, counted, coverage, unproven_cases
from benchmarks.reports.ratios import ratio_tables
from benchmarks.sweeps.folder import REPORT, Folder
from benchmarks.sweeps.optima import cross_check
from benchmarks.sweeps.suite import CEILING
from presentation.grids import Grid, latex, markdown
from presentation.text import spreadsheet_safe
from solvers.runtime.atomic import write_atomically

_SIDES = ("heads", "tails")  # not in results.csv, since the rows of earlier releases lack them
_KEYS = ("values_key", "market_key")  # which tell equal markets, and are not in results.csv either
_SUMMARIES = ("summary.md", "summary.tex", REPORT)
_FIGURES = ("ratio-", "share-by-", "spread-by-", "time-by-", "baselines", "bounds", "profile")  # how ours begin
_AMOUNTS = (
    "budget_share",
    "budget",
    "revenue",
    "upper_bound",
    "optimum",
    "optimum_bound",
    "share",
    "guarantee",
    "spent",
    "profit",
    "achieved",
    "margin",
    *_SIDES,
)
_LABELS = ("family", "method", "oracle", "note")
_RATIO_DECIMALS = 12  # which undoes the error of dividing twice
_CHUNK = 5000  # rows held as dictionaries at a time


def frame_of(folder: Folder) -> pd.DataFrame:
    """Return the journal's rows as a DataFrame, with the ratios and with `share_high`.

    `share_high` is the share of the best that any method found.
    """
    rows = folder.rows()
    chunks = []
    # Rows of release 0.1 lack `achieved` and `margin`, and their objective is the revenue. Stock came into rows later.
    stock = {key: folder.manifest["suite"].get(key, 1) for key in STOCK}
    while chunk := [
        {**row, "achieved": row.get("achieved", row["revenue"]), "margin": row.get("margin")}
        | {key: row.get(key, setting) for key, setting in stock.items()}
        | {side: row.get(side) for side in _SIDES}
        for row in itertools.islice(rows, _CHUNK)
    ]:
        kinds = dict.fromkeys(_AMOUNTS, "float64") | {"seed": "Int64", "cost_model": "object"}
        chunks.append(pd.DataFrame(chunk).astype(kinds))
    frame = pd.concat(chunks, ignore_index=True)
    is_found = frame["margin"].isna() & (frame["kind"] != CEILING)  # an estimate may lie above the optimum
    best = frame["achieved"].where(is_found).groupby(frame["case"]).transform("max")
    high = (frame["achieved"] / best.where(best > 0)).fillna(1.0)
    share_high = frame["share"].where(frame["optimum_proven"], np.maximum(high, frame["share"]))
    return frame.assign(share_high=share_high, ratio=_inverse(share_high), ratio_high=_inverse(frame["share"]))


def _inverse(shares: "pd.Series[float]") -> "pd.Series[float]":
    """Return each share's ratio of optimum to result, which is infinite where the result is 0 or a loss."""
    return (1 / shares.clip(lower=0).abs()).round(_RATIO_DECIMALS)


def public_columns(frame: pd.DataFrame) -> tuple[str, ...]:
    return tuple(column for column in frame.columns if column not in (*_SIDES, *_KEYS))


def _write_figures(rows: pd.DataFrame, folder: Path) -> list[tuple[str, str]]:
    """Write each figure as PDF and PNG, and return each caption with its PNG in base64."""
    from benchmarks.reports.figures import PAPER_STYLE, PLOTS, figure
    from presentation.drawing import file_style, saved

    pictures = []
    with file_style(PAPER_STYLE):
        for name, plot in PLOTS.items():
            if plot.select(rows).empty and name != "share-by-budget":  # that file has always been there
                continue
            drawing = figure(name, rows)
            write_atomically(folder / f"{name}.png", picture := saved(drawing, "png", dpi=200))
            drawing.set_layout_engine("none")  # the layout is done, and doing it again would take as long
            write_atomically(folder / f"{name}.pdf", saved(drawing, "pdf"))
            pictures.append((plot.caption, base64.b64encode(picture).decode()))
    return pictures


def is_published(folder: Folder) -> bool:
    """Return whether the folder has all the files that a report of this release consists of."""
    return all((folder.path / name).exists() for name in ("results.csv", "figures/bounds.pdf", *_SUMMARIES))


def withdraw(folder: Folder) -> None:
    """Delete a sweep's report, tables and figures, which new rows have made stale."""
    pictures = (file for kind in ("png", "pdf") for file in folder.path.glob(f"figures/*.{kind}"))
    ours = (file for file in pictures if file.stem.startswith(_FIGURES))
    for file in (*(folder.path / name for name in _SUMMARIES), *ours):
        file.unlink(missing_ok=True)


def write_rows(folder: Folder, frame: pd.DataFrame) -> None:
    """Write a sweep's results.csv."""
    safe = frame.assign(**{column: frame[column].map(spreadsheet_safe) for column in _LABELS})
    text = safe[list(public_columns(frame))].to_csv(index=False, lineterminator="\n")
    write_atomically(folder.path / "results.csv", text.encode(errors="backslashreplace"))


def publish(folder: Folder, rows: pd.DataFrame, remarks: Sequence[str], changes: Grid | None) -> None:
    """Write a sweep's summaries, figures and report, from its rows with their groups.

    `remarks` are what a reader must not miss. The report is written last, so that it vouches for the rest.
    """
    from jinja2 import Environment

    (folder.path / REPORT).unlink(missing_ok=True)
    once = counted(rows)
    summaries = [*tables.summaries(once), *ratio_tables(once), *([changes] if changes else [])]
    check = cross_check(rows)
    legend = f"{coverage(rows)} {tables.LEGEND}"
    preface = "\n\n".join([*([check.sentence] if check else []), *remarks, legend])
    write_atomically(folder.path / "summary.md", markdown(summaries, preface).encode())
    write_atomically(folder.path / "summary.tex", latex(list(map(tables.for_a_paper, summaries)), legend).encode())
    template = Environment(autoescape=True, trim_blocks=True).from_string(
        Path(__file__).with_name(REPORT).read_text(encoding="utf-8")
    )
    page = template.render(
        manifest=folder.manifest,
        cases=len(folder),
        unproven=unproven_cases(rows),
        check=check,
        remarks=remarks,
        tables=summaries,
        legend=legend,
        figures=_write_figures(once, folder.path / "figures"),
    )
    write_atomically(folder.path / REPORT, page.encode(errors="backslashreplace"))
