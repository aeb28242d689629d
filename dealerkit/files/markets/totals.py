"""Rows and columns of a table that are no buyer and no item: totals, means, costs and the budget."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dealerkit.files.options import ReadOptions, note
from dealerkit.files.roles.entries import Entries
from dealerkit.files.trimming.clutter import TOTAL
from solvers.market.arrays import Floats
from solvers.runtime.errors import InputError

_TOTAL = re.compile(
    TOTAL.pattern
    + r"|\(?all\)?|overall|average|avg\.?|mean|mittelwert|durchschnitt|moyenne|promedio|median|maximum|minimum"
)
_BARE_TOTAL = re.compile(r"(grand |sub-?)?totals?")
_COST = re.compile(r"(unit |item )?costs?( \(.*\))?")
_ASIDE = re.compile(
    r"(budget|price|stock|supply|quantity|qty|count|cogs|(\w+ ){1,2}costs?|(\w+ )?costs? (per|of|to) .*)( \(.*\))?"
)
_MOST_CELLS = 2_000_000  # of a table that is added up
_MOST_TOTALS = 3  # side by side, at one edge of a table
_SURE, _NOTABLE = math.log(2000), math.log(100)  # the odds against a fit by chance


class Suspect(NamedTuple):
    line: int
    cause: str
    fits: bool  # its numbers are those of a total
    sure: bool  # enough to refuse the table, and not only to give a note


def _plain(label: str) -> str:
    return re.sub(r"[\s_]+", " ", label.casefold()).strip(" :")


def _is_suspect_name(label: str) -> bool:
    return any(pattern.fullmatch(_plain(label)) for pattern in (_TOTAL, _COST, _ASIDE))


def _last_place(amounts: Floats) -> float:
    """Return the value of the last decimal place that the amounts use, such as 0.01 for cents."""
    places = (10.0**-digits for digits in range(10))
    return next((place for place in places if np.allclose(amounts, np.rint(amounts / place) * place, 1e-12, 0)), 1e-10)


def _fit(line: Floats, others: Floats, named: bool) -> tuple[str, float] | None:
    """Return which summary of the others a line is, such as their sum or mean, or None if it is none.

    With it comes the logarithm of the odds against that fit being chance.
    """
    line = np.nan_to_num(line)
    whole = np.nan_to_num(others)
    filled = np.maximum((~np.isnan(others)).sum(axis=0), 1)
    total = whole.sum(axis=0)
    place = _last_place(line)
    kinds = [("sum", total), ("mean", total / len(others)), ("mean", total / filled)]
    if named:
        kinds += [("maximum", whole.max(axis=0)), ("minimum", whole.min(axis=0)), ("median", np.median(whole, axis=0))]
    for kind, expected in kinds:
        rounding = place / 2 * (math.sqrt(len(others) + 1) if kind == "sum" else 1) if named or place < 1 else 0
        slack = np.minimum(rounding, np.abs(expected) * (0.1 if named else 0.01)) + 1e-9 * np.abs(expected)
        if line.any() and (np.abs(line - expected) <= slack).all():
            telling = (whole != line).all(axis=0) if kind == "sum" else np.ptp(whole, axis=0) > 0
            chances = np.maximum(place, 2 * slack) / max(whole.max(), place)
            odds = float(-np.log(np.minimum(chances[telling], 1)).sum())
            # Among multiples of one line, such as a_i * b_j, a fit in one cell is a fit in all.
            shape = whole[whole.sum(axis=1).argmax()]
            alike = np.allclose(np.outer(whole.sum(axis=1), shape / (shape.sum() or 1)), whole)
            return kind, min(odds, _NOTABLE) if alike else odds
    return None


def _by_numbers(labels: Sequence[str], lines: Floats) -> Iterator[Suspect]:
    count = len(labels)
    named = [bool(_TOTAL.fullmatch(_plain(label))) for label in labels]
    edges = [range(count - size, count) for size in range(1, _MOST_TOTALS + 1)]
    edges += [range(size) for size in range(1, _MOST_TOTALS + 1)]
    largest = [int(np.nan_to_num(lines).sum(axis=1).argmax())]
    for group in (np.flatnonzero(named).tolist(), *map(list, edges), largest):
        if not group or count - len(group) < (1 if named[group[0] % count] else 2) or min(group) < 0:
            continue
        others = np.delete(lines, group, axis=0)
        if not (first := _fit(lines[group[0]], others, named[group[0]])):
            continue
        fits = [first, *(_fit(lines[line], others, named[line]) for line in group[1:])]
        if all(fit and (named[line] or fit[1] >= _NOTABLE) for line, fit in zip(group, fits, strict=True)):
            for line, (kind, odds) in zip(group, filter(None, fits), strict=True):
                yield Suspect(
                    line, f"looks like a total: it is the {kind} of the others", True, named[line] or odds >= _SURE
                )
            return


def _suspects(labels: Sequence[str], lines: Floats | None) -> list[Suspect]:
    """Return the rows or columns whose numbers or labels suggest that they are no buyer and no item.

    `lines` has one row a label, with NaN where a value is missing. It is None for a table too large to add up.
    """
    found = {suspect.line: suspect for suspect in (() if lines is None else _by_numbers(labels, lines))}
    for line, label in enumerate(labels):
        if line not in found and _is_suspect_name(label):
            name = _plain(label)
            if _BARE_TOTAL.fullmatch(name) or _COST.fullmatch(name) or _ASIDE.fullmatch(name) or name.endswith("total"):
                sure = bool(_BARE_TOTAL.fullmatch(name) or _COST.fullmatch(name))
                found[line] = Suspect(line, f"looks like a {'total' if 'total' in name else name}", False, sure)
            elif " " not in name:
                found[line] = Suspect(line, "looks like a total", False, False)
    return sorted(found.values())


def _totals_among(entries: Entries, side: str, lines: Floats | None, options: ReadOptions) -> Iterator[int]:
    """Yield the rows or columns to drop as totals, and refuse the table or give a note for the other suspects.

    A user who gives `labels` has looked at the table, and is not refused again.
    """
    labels = entries.buyers if side == "row" else entries.items
    wide = entries.kind == "matrix"
    found = _suspects(labels, lines)
    seen = "labels" in options
    for line, cause, fits, sure in found:
        told = f"{entries.name}: the {side if wide else 'name'} {labels[line]!r} {cause}"
        names = ",".join(labels[each.line] for each in found)
        advice = "--totals drop" if fits else f"--skip-{side if wide else 'row'}s {names!r}"
        sure &= wide or (fits and _is_suspect_name(labels[line]))
        if fits and (options["totals"] == "drop" if "totals" in options else seen and sure):
            note(f"{told}, and was left out")
            yield line
        elif sure and (fits or not seen):
            raise InputError(f"{told}; leave it out with {advice}, or give --totals keep if it is real")
        elif fits or wide or "total" in labels[line].casefold():
            note(f"{told}, but was kept; {advice} leaves it out")


def without_totals(entries: Entries, options: ReadOptions) -> Entries:
    if entries.kind == "bare" or options.get("totals") == "keep" or not len(entries.amount):
        return entries
    grid = None
    shape = (len(entries.buyers), len(entries.items))
    if math.prod(shape) <= _MOST_CELLS and not (np.abs(entries.amount) > 1e100).any():
        grid = np.full(shape, np.nan)
        grid[entries.buyer, entries.item] = entries.amount
    rows = list(_totals_among(entries, "row", grid, options))
    return entries.without(rows, list(_totals_among(entries, "column", None if grid is None else grid.T, options)))
