"""The public function `validate`, which tests prices on buyers whom they were not fitted to."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack, cast

from dealerkit.api.arguments import seconds_of, whole
from dealerkit.api.live import unless_interrupted
from dealerkit.files import reading as files
from dealerkit.files.amounts import Notation, read_one
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, checked, note
from dealerkit.results.order import Fee
from dealerkit.results.trade import purchase_of
from dealerkit.results.validation import Validation, ValidationRow
from solvers.market.constraints import Trade, broken
from solvers.market.money import without_noise
from solvers.market.question import Objective, objective_named
from solvers.milp.backends import DEFAULT_BACKEND, backend_named, pool_of
from solvers.oracles.catalog import get_oracle, ready
from solvers.planning.validation.sample import Sample
from solvers.planning.validation.schedule import whole_time
from solvers.planning.validation.stocking import Stocking
from solvers.planning.validation.trial import Findings, Score, Trial
from solvers.protocol.methods import VALIDATE
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.stopwatch import now
from solvers.runtime.terminal import is_watched
from solvers.runtime.watch import Watch, supervise


def _salvage(given: Amount, notation: Notation) -> float:
    is_percentage = isinstance(given, str) and given.strip().endswith("%")
    share = read_one(str(given).strip()[:-1] if is_percentage else given, "the salvage", notation)
    share /= 100 if is_percentage else 1
    if not 0 <= share < 1:
        raise InputError(f"the salvage is a share of the cost, from 0 to under 100%, such as 50% or 0.5; not {given!r}")
    return float(share)


def _row(method: str, score: Score, items: Sequence[str]) -> ValidationRow:
    prices = {items[item]: float(price) for item, price in score.shelf.items()}
    return ValidationRow(
        method, without_noise(score.promised), without_noise(score.held_out), without_noise(score.margin), prices
    )


def _with_order(result: Validation, stocking: Stocking, found: Findings) -> Validation:
    market = stocking.market
    chosen = found.outlooks[found.recommended]
    bought = chosen.order.bought
    costs = stocking.unit_costs.tolist()
    return replace(
        result,
        purchases=tuple(
            purchase_of(market, quote, units, without_noise(units * costs[quote])) for quote, units in bought.items()
        ),
        fees=tuple(Fee(seller, float(fee)) for seller, fee in stocking.fees(bought).items()),
        cost=without_noise(stocking.cost(bought)),
        expected_profit=without_noise(chosen.expected),
        low=without_noise(chosen.low),
        high=without_noise(chosen.high),
    )


def _mention_shortcuts(found: Findings, folds: int) -> None:
    """Give a note on each thing that there was too little time for."""
    if cut_short := found.finished.count(False):
        note(f"{cut_short} of the {len(found.finished)} fits were cut short, so more time may do better")
    if found.folds < folds:
        note(f"there was time for only {found.folds:,} of the {folds:,} folds, so the margins are wider than need be")
    for method in found.stand_ins:
        note(f"the fit of the {method} prices to all buyers was cut short or had no sale, so it repeats the flat ones")
    if found.is_rough:
        note("there was no time to solve every order, so some are greedy ones; a longer time limit may do better")


def _fold_count(sample: Sample, folds: int) -> int:
    """Return the number of folds: as many as were asked for, or one for each segment if there are fewer segments."""
    values = sample.values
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
    progress : whether to count the folds on a terminal.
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
        has_costs = market.costs is not None
        if reader.has_assumed_stock(market):
            # A stored budget was meant for the one unit of each item that was assumed.
            market = replace(market.with_ample_stock(), budget=None if budget is None else market.budget)
        market = reader.with_on_hand(market, on_hand)
    VALIDATE.require(market.constraints)
    objective = objective_named(objective or ("profit" if has_costs else "revenue"))
    share = _salvage(salvage, reader.notation)
    if not has_costs and (budget is not None or share or objective == "profit"):
        raise InputError("no costs given, which a budget, a salvage and the objective profit need: give --costs")
    scaled = files.read_market(market, population=population) if population else market
    sample = Sample(market.values, scaled, objective, whole(seed, "the seed", 0), counts)
    folds = _fold_count(sample, folds)
    stocking = Stocking(scaled, objective, share, backend_named(backend or DEFAULT_BACKEND)) if has_costs else None
    if sample.is_limited:
        scaled.in_size_units()  # which refuses fractions of buyers
    if stocking and sample.is_limited:
        pool_of(stocking.backend).start()
    ready(chosen)
    fault = current is not None and broken(
        Trade(market.values, market.cost_table, None, listed=current), market.constraints
    )
    if fault:
        note(f"the current prices cannot be recommended, since they break the rules: {fault}")

    from tqdm import tqdm

    with tqdm(total=folds, unit="fold", leave=False, disable=not (progress and is_watched())) as bar:
        trial = Trial(sample, folds, chosen, limit, stocking, current, not fault, bar.update)
        watch = Watch(whole_time(limit), repeatable=True)
        found = supervise(partial(trial.run, watch), watch)
    _mention_shortcuts(found, folds)
    rows = {method: _row(method, score, items) for method, score in found.scores.items()}
    result = Validation(
        recommended=found.recommended,
        rows=tuple(rows.values()),
        too_close=found.too_close,
        objective=objective,
        status="optimal" if found.is_proven else "feasible",
        folds=found.folds,
        seed=seed,
        seconds=now() - started,
        prices=rows[found.recommended].prices,
        asked=int(sample.asked.sum()),
        population=sample.population,
        ample=not sample.is_limited,
        on_hand=market.on_hand,
        salvage=share,
        required=tuple(items[item] for item in market.required),
    )
    return unless_interrupted(_with_order(result, stocking, found) if stocking else result, watch)
