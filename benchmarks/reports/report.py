"""The step from the journal in a sweep's folder to its results.csv, tables, figures and report."""

import base64
import itertools
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reports import tables
from benchmarks.reports.ratios import ratio_tables
from benchmarks.sweeps.folder import REPORT, Folder
from benchmarks.sweeps.optima import broken_guarantees, cross_check
from benchmarks.sweeps.suite import CEILING
from presentation.grids import Grid, latex, markdown
from presentation.text import printable, spreadsheet_safe
from solvers.runtime.atomic import write_atomically

_SIDES = ("heads", "tails")  # not in results.csv, since the rows of earlier releases lack them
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
    stock = {key: folder.manifest["suite"].get(key, 1) for key in tables.STOCK}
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
    return tuple(column for column in frame.columns if column not in _SIDES)


def _failures(rows: pd.DataFrame) -> Grid:
    counts = rows[rows["status"].isin(tables.FAILURES)].value_counts(["method", "status", "note"]).reset_index()
    lines = [tuple(printable(str(cell)) for cell in line) for line in counts.head(100).itertuples(index=False)]
    return Grid(("method", "status", "cause", "runs"), lines, 3, "Failed runs")


def _remarks(folder: Folder, rows: pd.DataFrame) -> list[str]:
    """Return the sentences that a reader must not miss: on guarantees that were broken, and on a missing ceiling."""
    remarks = [
        printable(
            f"{method} earns less than its guarantee on {len(runs):,} cases, by a ratio of up to {runs.max():.3g}."
        )
        for method, runs in broken_guarantees(rows).groupby("method", sort=False)["ratio"]
    ]
    if reason := folder.suite.why_no_ceiling():
        remarks.append(printable(f"{reason[0].upper()}{reason[1:]}."))
    return remarks


def _write_figures(rows: pd.DataFrame, folder: Path) -> list[tuple[str, str]]:
    """Write each figure as PDF and PNG, and return each caption with its PNG in base64."""
    from benchmarks.reports.figures import PAPER_STYLE, PLOTS, figure
    from presentation.drawing import file_style, saved

    pictures = []
    with file_style(PAPER_STYLE):
        for name, plot in PLOTS.items():
            if plot.against and rows[plot.against].nunique() < 2:
                continue
            drawing = figure(name, rows)
            for kind in ("pdf", "png"):
                write_atomically(folder / f"{name}.{kind}", content := saved(drawing, kind, dpi=200))
            pictures.append((plot.caption, base64.b64encode(content).decode()))
    return pictures


def is_published(folder: Folder) -> bool:
    """Return whether the folder has all the files that a report consists of."""
    names = ("results.csv", "summary.md", "summary.tex", "figures/ratio-by-items.pdf", REPORT)
    return all((folder.path / name).exists() for name in names)


def publish(folder: Folder, frame: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Write a sweep's results.csv, summaries, figures and report.

    `rows` is the frame with its groups. The report is written last, so that it vouches for the rest.
    """
    from jinja2 import Environment

    (folder.path / REPORT).unlink(missing_ok=True)
    safe = frame.assign(**{column: frame[column].map(spreadsheet_safe) for column in _LABELS})
    safe = safe[list(public_columns(frame))]
    write_atomically(
        folder.path / "results.csv", safe.to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace")
    )
    summaries = [*tables.summaries(rows), *ratio_tables(rows)]
    check = cross_check(frame)
    remarks = _remarks(folder, rows)
    preface = "\n\n".join([*([check.sentence] if check else []), *remarks, tables.LEGEND])
    write_atomically(folder.path / "summary.md", markdown(summaries, preface).encode())
    narrow = [summary.without(tables.NARROW) for summary in summaries]
    write_atomically(folder.path / "summary.tex", latex(narrow, tables.LEGEND).encode())
    template = Environment(autoescape=True, trim_blocks=True).from_string(
        Path(__file__).with_name(REPORT).read_text(encoding="utf-8")
    )
    page = template.render(
        manifest=folder.manifest,
        cases=len(folder),
        unproven=tables.unproven_cases(rows),
        check=check,
        remarks=remarks,
        tables=summaries,
        failures=_failures(rows),
        legend=tables.LEGEND,
        figures=_write_figures(rows, folder.path / "figures"),
    )
    write_atomically(folder.path / REPORT, page.encode(errors="backslashreplace"))
