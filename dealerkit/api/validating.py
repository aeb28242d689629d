"""`validate`."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from benchmarks.estimates import student
from dealerkit.api.arguments import seconds_of, whole
from dealerkit.api.live import unless_interrupted
from dealerkit.files import reading as files
from dealerkit.files.inputs import CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.results.validation import Validation, ValidationRow
from presentation.terminal import is_watched
from solvers.market.arrays import Floats, Ints
from solvers.market.rules import Shelf
from solvers.oracles.exact import Exact
from solvers.planning.solving import plan
from solvers.planning.validation import METHODS, Sample, ample, total_and_error
from solvers.runtime.errors import InputError
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch, supervise

_FOR_THE_FITS = 1.5  # times the time limit
_EXTRA = 1.0  # seconds on top of that, so that a very short limit still leaves a small survey its fits


def _fits(sample: Sample, held: Ints, seconds: float, progress: bool) -> dict[str, list[Shelf]]:
    """Return by method the prices without each fold, and last those for all buyers."""
    from tqdm import tqdm

    heads = sample.market.values.heads
    steps = [(method, seen) for method in METHODS for seen in (*(heads - held), heads)]
    fits: dict[str, list[Shelf]] = {method: [] for method in METHODS}
    deadline = now() + seconds
    cut_short = 0
    for done, (method, seen) in enumerate(
        tqdm(steps, unit="fit", leave=False, disable=not (progress and is_watched()))
    ):
        # A fit may take several times its even share, since many take next to nothing.
        watch = Watch((deadline - now()) * min(1, len(METHODS) / (len(steps) - done)))
        fits[method].append(supervise(partial(METHODS[method], replace(sample, watch=watch), seen), watch))
        if watch.interrupted:  # the other fits then hand in where they start
            sample.watch.interrupted = True
            deadline = now()
        cut_short += bool(watch.flag[0])
    if cut_short:
        note(f"{cut_short} of the {len(steps)} fits were cut short, so their methods may do better with more time")
    return fits


def validate(
    values: ValuesLike,
    costs: CostsLike | None = None,
    *,
    folds: int = 5,
    seed: int = 0,
    time_limit: float | None = 10,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Validation:
    """How well the optimal, flat and smoothed prices hold on buyers whom they were not fitted to.

    Parameters
    ----------
    values : the buyers' values, or a whole market; see `read_market`. Stock is taken as ample.
    costs : with these, it is about profit.
    folds : into how many parts the buyers are split. Each is held out once.
    seed : for that split, and for the smoothing.
    time_limit : seconds to prove the optimal prices of all buyers. The other fits stop on work done, unless the
        whole would take more than twice as long.
    progress : whether to count the fits on a terminal.
    **reading : as for `price`.

    Returns
    -------
    Validation

    Examples
    --------
    >>> checked = dealerkit.validate([[9], [8], [7], [2]], folds=4)
    >>> checked.rows[0].promised, checked.rows[0].held_out
    (21.0, 14.0)
    """
    started = now()
    limit = seconds_of(time_limit)
    with files.reading(reading) as reader:
        market = reader.market(values, costs, None, ("costs", "ample"))
    if market.terms:
        note("validate leaves the suppliers' terms out: each unit costs what it does in the smallest order")
    sample = Sample(ample(market), whole(seed, "the seed", 0), Watch())
    matrix = sample.market.values
    buyers = int(matrix.heads.sum() if matrix.size_unit == 1 else np.count_nonzero(matrix.heads))
    if whole(folds, "folds", 2) > buyers:
        raise InputError(f"{folds} folds need as many buyers, and there are {buyers}")
    held = np.array(list(sample.folds(folds)))
    deadline = now() + 2 * limit + _EXTRA
    fits = _fits(sample, held, _FOR_THE_FITS * limit + _EXTRA, progress)
    watch = Watch(0 if sample.watch.interrupted else min(limit, deadline - now()), repeatable=True)
    watch.interrupted = sample.watch.interrupted
    best = supervise(lambda: plan(Exact(), sample.question(matrix), watch), watch)
    if best.proven:  # otherwise what it holds depends on the clock
        fits["optimal"][-1] = best.shelf

    def interval(amounts: Floats) -> tuple[float, float]:
        total, error = total_and_error(amounts, held, matrix.size_unit)
        return float(f"{total:.12g}"), error * student(buyers - 1)

    earned = {method: np.array([sample.earned(shelf) for shelf in shelves[:-1]]) for method, shelves in fits.items()}
    rows = []
    for method, (*_, shelf) in fits.items():
        promised = float(sample.earned(shelf) @ matrix.heads) * matrix.size_unit
        prices = {matrix.items[item]: float(price) for item, price in shelf.items()}
        rows.append(ValidationRow(method, float(f"{promised:.12g}"), *interval(earned[method]), prices))
    winner = max(rows, key=lambda row: row.held_out).method
    leads = {method: interval(earned[winner] - earned[method]) for method in METHODS if method != winner}
    result = Validation(
        recommended=winner,
        rows=tuple(rows),
        too_close=tuple(method for method, (lead, margin) in leads.items() if lead <= margin),
        objective="revenue" if market.costs is None else "profit",
        status="optimal" if best.proven else "feasible",
        folds=folds,
        seed=seed,
        seconds=now() - started,
    )
    return unless_interrupted(result, watch)
