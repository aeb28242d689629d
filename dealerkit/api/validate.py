"""The public function `validate`, which tests prices on buyers whom they were not fitted to."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple, Unpack, cast

import numpy as np

from dealerkit.api.arguments import seconds_of, whole
from dealerkit.api.live import unless_interrupted
from dealerkit.files import reading as files
from dealerkit.files.amounts import Notation, read_one
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, checked, note
from dealerkit.results.order import Fee
from dealerkit.results.trade import purchase_of
from dealerkit.results.validation import Validation, ValidationRow
from solvers.market.arrays import Floats, Ints
from solvers.market.constraints import Trade, broken
from solvers.market.market import Market
from solvers.market.question import Objective, Question, objective_named
from solvers.market.rules import Shelf
from solvers.market.values import UNLIMITED
from solvers.milp.backends import DEFAULT_BACKEND, backend_named, pool_of
from solvers.oracles.catalog import get_oracle, ready
from solvers.planning.solving import plan
from solvers.planning.student import student
from solvers.planning.validation.outlook import outlook
from solvers.planning.validation.sample import METHODS, Sample, ample
from solvers.planning.validation.stocking import Stocking, with_on_hand
from solvers.protocol.methods import VALIDATE
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.stopwatch import now
from solvers.runtime.terminal import is_watched
from solvers.runtime.watch import Watch, supervise

_FOR_THE_FITS = 1.5  # times the time limit
_FOR_THE_ORDERS = 0.25  # of the whole time, where a budget, stock or terms make each order an integer program
_SHARES_OF_A_FIT = 2  # even shares of the time left that a fit may take, since most end well before their own
_SHARES_OF_A_FINAL_FIT = 4  # the same, for a fit to all buyers
_EXTRA = 0.5  # seconds on top of that, so that a very short limit still leaves a small survey its fits


def _fit_or_flat(method: str, flat: Shelf, sample: Sample, seen: Ints) -> Shelf:
    """Return a method's prices, or the flat list if the sample's watch stops the method before it does better."""
    if sample.watch.stopped:  # even setting a search up takes a while on a large market
        return flat
    shelf = METHODS[method](sample, seen)
    if sample.watch.stopped:
        return max(shelf, flat, key=partial(sample.rough_total, seen=seen))
    return shelf


def _fits(sample: Sample, held: Ints, seconds: float, progress: bool) -> dict[str, list[Shelf]]:
    """Return for each method the prices fitted without each fold in turn, and last those fitted to all buyers."""
    from tqdm import tqdm

    heads = sample.market.values.heads
    seen_by_fit = [*(heads - held), heads]
    final = len(held)
    searches = [method for method in METHODS if method != "flat"]
    # The flat lists come first, since they stand in for the fits that get too little time. The fits to all buyers
    # come next, since one of them is what the dealer will use.
    steps = [*product(["flat"], range(final + 1)), *product(searches, [final]), *product(searches, range(final))]
    fits: dict[tuple[str, int], Shelf] = {}
    deadline = now() + seconds
    cut_short = 0
    for done, (method, at) in enumerate(tqdm(steps, unit="fit", leave=False, disable=not (progress and is_watched()))):
        even_shares = _SHARES_OF_A_FINAL_FIT if at == final else _SHARES_OF_A_FIT
        watch = Watch((deadline - now()) * min(1, even_shares / (len(steps) - done)))
        fit = METHODS[method] if method == "flat" else partial(_fit_or_flat, method, fits["flat", at])
        fits[method, at] = supervise(partial(fit, replace(sample, watch=watch), seen_by_fit[at]), watch)
        if watch.interrupted:
            sample.watch.interrupted = True
            deadline = now()
        cut_short += bool(watch.flag[0])
    if cut_short:
        note(f"{cut_short} of the {len(steps)} fits were cut short, so their methods may do better with more time")
    return {method: [fits[method, at] for at in range(final + 1)] for method in METHODS}


def _unfinished(fits: dict[str, list[Shelf]]) -> list[str]:
    """Return the methods for whose fit to all buyers the flat list stands in, with a note on each."""
    methods = [method for method in METHODS if method != "flat" and fits[method][-1] is fits["flat"][-1]]
    for method in methods:
        note(f"the fit of the {method} prices to all buyers was cut short, so their row repeats the flat ones")
    return methods


def _salvage(given: Amount, notation: Notation) -> float:
    is_percentage = isinstance(given, str) and given.strip().endswith("%")
    share = read_one(str(given).strip()[:-1] if is_percentage else given, "the salvage", notation)
    share /= 100 if is_percentage else 1
    if not 0 <= share < 1:
        raise InputError(f"the salvage is a share of the cost, from 0 to under 100%, such as 50% or 0.5; not {given!r}")
    return float(share)


def _with_stated_limits(market: Market, has_stock: bool, has_budget: bool) -> Market:
    """Return the market with unlimited stock, if its one unit of each item was only assumed.

    A stored budget was meant for that assumed stock, so it is dropped too, unless the caller gave the budget.
    """
    if has_stock or any(quote.units > 1 for quote in market.quotes):
        return market
    lifted = market.with_supply(np.full(len(market.values.items), UNLIMITED))
    quotes = market.sellers and tuple(quote._replace(units=UNLIMITED * quote.units) for quote in market.sellers)
    return replace(
        lifted,
        values=lifted.values.with_supply(UNLIMITED * (market.values.stock > 0)),
        sellers=quotes,
        budget=market.budget if has_budget else None,
    )


class _Judged(NamedTuple):
    """How one method's prices do."""

    row: ValidationRow
    earned: Floats  # by fold and buyer: what one buyer brings at the prices fitted without that fold


def _judge(sample: Sample, held: Ints, method: str, shelves: list[Shelf]) -> _Judged:
    """Judge a method by its prices without each fold in turn, and last by those fitted to all buyers."""
    values = sample.market.values
    heads = values.heads
    *without_folds, shelf = shelves
    earned = np.array(list(map(sample.earned, without_folds, heads - held)))
    promised = sample.population * np.average(sample.earned(shelf, heads), weights=heads)
    prices = {values.items[item]: float(price) for item, price in shelf.items()}
    return _Judged(ValidationRow(method, _clean(promised), *_interval(sample, earned, held), prices), earned)


def _judge_all(sample: Sample, held: Ints, fits: dict[str, list[Shelf]], watch: Watch) -> list[_Judged] | None:
    """Judge every method by its best orders, or return None if the watch leaves too little time to solve them all."""
    timed = replace(sample, watch=watch)
    judged = []
    for method, shelves in fits.items():
        judged.append(_judge(timed, held, method, shelves))
        if sample.stocking.is_limited and watch.stopped:
            return None
    return judged


def _clean(amount: float) -> float:
    return float(f"{amount:.12g}")


def _interval(sample: Sample, amounts: Floats, held: Ints) -> tuple[float, float]:
    total, error = sample.total_and_error(amounts, held)
    return _clean(total), error * student(int(sample.asked.sum()) - 1)


def _with_order(result: Validation, sample: Sample, shelf: Shelf, held_out: float, watch: Watch) -> Validation:
    stocking = sample.stocking
    market = stocking.market
    found = supervise(lambda: outlook(sample, shelf, held_out, watch), watch)
    bought = {quote: units for quote, units in found.order.items() if quote not in stocking.on_hand}
    costs = stocking.unit_costs.tolist()
    return replace(
        result,
        purchases=tuple(
            purchase_of(market, quote, units, _clean(units * costs[quote])) for quote, units in bought.items()
        ),
        fees=tuple(Fee(seller, float(fee)) for seller, fee in stocking.fees(bought).items()),
        cost=_clean(stocking.cost(bought)),
        expected_profit=_clean(found.expected),
        low=_clean(found.low),
        high=_clean(found.high),
    )


def _fold_count(sample: Sample, folds: int) -> int:
    """Return the number of folds: as many as were asked for, or one for each segment if there are fewer segments."""
    values = sample.market.values
    if sample.counts and values.size_unit != 1:
        raise InputError("with --counts each size is a number of people who were asked, but these are not whole")
    asked = int(sample.asked.sum())
    is_segments = asked < values.heads.sum() and values.size_unit == 1
    if whole(folds, "folds", 2) > asked and not (is_segments and asked > 1):
        advice = "; if the sizes count people who were asked, give --counts" * bool(is_segments)
        raise InputError(f"{folds} folds need as many buyers, and there are {asked}{advice}")
    return min(folds, asked)


def validate(
    values: ValuesLike,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    *,
    objective: Objective | None = None,
    prices: CostsLike | None = None,
    salvage: Amount = 0,
    on_hand: CostsLike | None = None,
    counts: bool = False,
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    folds: int = 5,
    seed: int = 0,
    time_limit: float | None = 10,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Validation:
    """Find how well prices hold on buyers whom they were not fitted to, and with costs an order that allows for that.

    Parameters
    ----------
    values, costs, budget : the market; see `read_market`. Stock that is not stated is ample. Each row is one person
        who was asked, and `population` scales the amounts after some were held out.
    objective : "revenue" or "profit". By default it is "profit" with costs, and "revenue" without.
    prices : the price list in use today, as for `evaluate`. It becomes the row "current".
    salvage : what a unit that is left over still fetches, as a share of its cost, such as "50%".
    on_hand : a table of item and units, of the stock that the dealer already owns. That stock costs nothing, and is not
        part of the order.
    counts : whether each size is a number of people who were asked and gave that answer, and not a weight.
    oracle, backend : as for `price`, for the optimal prices of all buyers. The back end also sizes an order.
    folds : the number of parts into which the buyers are split. Each part is held out once.
    seed : the seed for the split into folds, and for the smoothing.
    time_limit : the seconds allowed for proving the optimal prices of all buyers. The other fits, and the orders,
        are cut short only if the whole call would take more than twice this limit.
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
    chosen = get_oracle(oracle, backend)
    population = checked(reading).get("population")
    as_asked = cast(ReadOptions, {name: setting for name, setting in reading.items() if name != "population"})
    with files.reading(as_asked) as reader:
        market = reader.market(values, costs, budget, ("costs", "budget", "stock"))
        items = market.values.items
        current = None if prices is None else reader.prices(prices, items)
        owned = np.zeros(len(items), np.int64) if on_hand is None else reader.on_hand(on_hand, items)
    VALIDATE.require(market.constraints)
    has_costs = market.costs is not None
    objective = objective_named(objective or ("profit" if has_costs else "revenue"))
    share = _salvage(salvage, reader.notation)
    if not has_costs and (budget is not None or share or objective == "profit"):
        raise InputError("no costs given, which a budget, a salvage and the objective profit need: give --costs")
    if on_hand is not None and not (has_costs or reader.has_stock):  # then there is nothing else to sell
        market = market.with_supply(np.zeros(len(items), np.int64))
    else:
        market = _with_stated_limits(market, reader.has_stock, budget is not None)
    if owned.any():
        market = with_on_hand(market, owned)
    scaled = files.read_market(market, population=population) if population else market
    stocking = Stocking(scaled, objective, share, backend_named(backend or DEFAULT_BACKEND))
    if stocking.is_limited:
        scaled.in_size_units()  # which refuses fractions of buyers
    sample = Sample(ample(market), stocking, whole(seed, "the seed", 0), Watch(), counts)
    folds = _fold_count(sample, folds)
    held = np.array(list(sample.folds(folds)))
    ready(chosen)
    if stocking.is_limited:
        pool_of(stocking.backend).start()
    deadline = now() + 2 * limit + _EXTRA
    for_prices = 1 - _FOR_THE_ORDERS * stocking.is_limited  # the share of the time
    prices_deadline = now() + for_prices * (2 * limit + _EXTRA)
    fits = _fits(sample, held, for_prices * (_FOR_THE_FITS * limit + _EXTRA), progress)
    watch = Watch(0 if sample.watch.interrupted else min(limit, prices_deadline - now()), repeatable=True)
    watch.interrupted = sample.watch.interrupted
    question = Question.of(scaled, objective) if stocking.is_limited else sample.question(sample.market.values)
    best = supervise(lambda: plan(chosen, question, watch), watch)
    if best.proven or not watch.stopped:  # otherwise what it holds depends on the clock
        fits["optimal"][-1] = best.shelf
    # What a method earned in the folds says nothing about the flat list that stands in for it.
    barred = _unfinished(fits)
    fits |= dict.fromkeys(barred, fits["flat"])
    if current is not None:
        fits["current"] = [current] * (folds + 1)
        if fault := broken(Trade(market.values, market.cost_table, None, listed=current), market.constraints):
            note(f"the current prices cannot be recommended, since they break the rules: {fault}")
            barred.append("current")

    ordering = Watch(0 if watch.interrupted else deadline - now())
    with ordering.share(1 / 2) as half:
        judged = supervise(lambda: _judge_all(sample, held, fits, half), ordering)
    is_greedy = judged is None
    if judged is None:  # then no order is solved, so that all methods are judged alike
        hurried = replace(sample, watch=Watch(0))
        judged = [_judge(hurried, held, method, shelves) for method, shelves in fits.items()]
    rows = [each.row for each in judged]
    earned = {each.row.method: each.earned for each in judged}
    winner = max((row for row in rows if row.method not in barred), key=lambda row: row.held_out)
    others = [method for method in fits if method != winner.method]
    leads = {method: _interval(sample, earned[winner.method] - earned[method], held) for method in others}
    result = Validation(
        recommended=winner.method,
        rows=tuple(rows),
        too_close=tuple(method for method, (lead, margin) in leads.items() if lead <= margin),
        objective=objective,
        status="optimal" if best.proven else "feasible",
        folds=folds,
        seed=seed,
        seconds=0,
        prices=winner.prices,
        asked=int(sample.asked.sum()),
        population=sample.population,
        ample=not stocking.is_limited,
        on_hand={item: units for item, units in zip(items, owned.tolist(), strict=True) if units},
        salvage=share,
    )
    if has_costs:
        as_judged = replace(sample, watch=Watch(0) if is_greedy else ordering)
        result = _with_order(result, as_judged, fits[winner.method][-1], winner.held_out, ordering)
    if is_greedy or (stocking.is_limited and ordering.stopped):
        note("there was no time to solve every order, so some are greedy ones; a longer time limit may do better")
    watch.interrupted |= ordering.interrupted
    return unless_interrupted(replace(result, seconds=now() - started), watch)
