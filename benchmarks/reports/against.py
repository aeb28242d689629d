"""The paired comparison of a sweep with an earlier one, method by method, on the cases that both have."""

import math
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.reports.estimates import Estimate, paired
from benchmarks.reports.groups import in_order, with_ratios
from benchmarks.reports.tables import TIE, lead_cells
from benchmarks.sweeps.folder import stored_manifest, stored_rows
from benchmarks.sweeps.optima import achieved_in
from presentation.grids import Grid
from solvers.runtime.errors import InputError

LOSS = "loss"
_SAME_RUN = ["family", "buyers", "items", "seed", "cost_model", "budget_share", "supply", "sellers", "kind"]


class Earlier(NamedTuple):
    """An earlier sweep, with one row for each case and method."""

    path: Path
    rows: pd.DataFrame


def read_earlier(path: Path, objective: str) -> Earlier:
    """Read an earlier sweep of any release, and refuse one that cannot be compared."""
    manifest = stored_manifest(path)
    if manifest is None or not (rows := stored_rows(path)):
        raise InputError(f"{path}: --against needs the folder of a sweep, and this holds none")
    suite = manifest["suite"]
    if (theirs := suite.get("objective", "revenue")) != objective:
        raise InputError(f"{path}: its objective is {theirs}, so it cannot be compared with a sweep for {objective}")
    stock = {key: suite.get(key, 1) for key in ("supply", "sellers")}
    frame = pd.DataFrame([{"market_key": None} | stock | row | {"achieved": achieved_in(row)} for row in rows])
    amounts = dict.fromkeys(("budget_share", "achieved", "optimum", "optimum_bound"), "float64")
    return Earlier(path, frame.astype(amounts | {"seed": "Int64", "cost_model": "object"}))


def _pairs(rows: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that the earlier sweep has too, each with what was achieved then.

    A file or a family may have changed under its name. The keys of the markets tell, or in older rows their optima.
    """
    then = earlier.rename(columns={"method": "method_alone"})
    keys = [*_SAME_RUN, "method_alone", "oracle"]
    both = rows.merge(
        then[[*keys, "achieved", "market_key", "optimum", "optimum_bound"]], on=keys, suffixes=("", "_then")
    )
    slack = 1 + 2 * TIE
    is_apart = (both["optimum"] > both["optimum_bound_then"] * slack) | (
        both["optimum_then"] > both["optimum_bound"] * slack
    )
    is_same = (both["market_key"] == both["market_key_then"]) | (both["market_key_then"].isna() & ~is_apart)
    return both[is_same & both["optimum"].notna()].drop_duplicates(["case", "method"])


def _shares(pairs: pd.DataFrame, achieved: str) -> pd.DataFrame:
    """Return the pairs with the shares of one side, both measured by today's optimum. A failed run has earned 0."""
    earned = pairs[achieved].fillna(0)
    target = pairs["optimum"].where(pairs["optimum_proven"], pairs["optimum_bound"])
    low, high = ((earned / best.where(best > 0)).fillna(1.0) for best in (target, pairs["optimum"]))
    return pairs.assign(share=low, share_high=high)


def _verdict(found: Estimate) -> str:
    """Return what the interval shows. A single market has none, and there the difference itself is all there is."""
    lowest, highest = (found.low, found.high) if math.isnan(found.lowest) else (found.lowest, found.highest)
    if highest < -TIE:
        return LOSS
    return "gain" if lowest > TIE else "none shown"


def changes(rows: pd.DataFrame, earlier: Earlier) -> Grid:
    """Return the table of each method's change of share since the earlier sweep, by problem and family."""
    lines = []
    for labels, group in in_order(_pairs(with_ratios(rows), earlier.rows), ("problem", "family", "method")):
        if difference := paired(_shares(group, "achieved"), _shares(group, "achieved_then")):
            lines.append((*labels, *lead_cells(*difference), _verdict(difference[0])))
    headers = (
        "problem",
        "family",
        "method",
        "cases",
        "mean change",
        "95% interval",
        "better / level / worse",
        "change",
    )
    return Grid(headers, lines, 3, f"Change of share since the sweep in {earlier.path.name}, in points", "against")
