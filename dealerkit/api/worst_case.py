"""The public function `worst_case`, which searches small markets for a method's worst ratio."""

from functools import partial

from benchmarks.checks.worst import Annealing, blank_market, judged
from benchmarks.markets.costs import Recipe
from benchmarks.measure import Measurement, measure_mechanism, measure_oracle, refutes
from dealerkit.api.arguments import whole
from dealerkit.api.generate import budget_share_of, sizes_of
from dealerkit.files.inputs import Amount, PathLike, ValuesLike
from dealerkit.files.reading import read_market
from dealerkit.files.sweeps.families import CostModel, Family, cost_model_of, family_of
from dealerkit.files.sweeps.suites import supply_of
from dealerkit.files.writing.targets import check_market_target, write_market
from dealerkit.results.benchmarking import WorstCase
from mechanism.auction import Mechanism
from mechanism.catalog import entry_for
from solvers.market.market import Market
from solvers.market.question import Objective, objective_named
from solvers.oracles.catalog import get_oracle
from solvers.protocol.methods import WORST_CASE
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.plugins import name_of
from solvers.runtime.terminal import is_watched
from solvers.runtime.watch import Watch

_SMALL = 16  # buyers or items, for the worst-case search


def _start(start: ValuesLike, buyers: int | None, items: int | None, has_stock_options: bool) -> Market:
    """Read the market at which a search begins, and refuse the options that it settles itself."""
    market = read_market(start)
    shape = len(market.values.buyers), len(market.values.items)
    if buyers not in (None, shape[0]) or items not in (None, shape[1]):
        raise InputError(f"the search keeps the shape of its start, which has {shape[0]} buyers and {shape[1]} items")
    if has_stock_options:
        raise InputError("the search keeps the stock and the sellers of its start; give them in that market")
    WORST_CASE.require(market.constraints)
    return market


def worst_case(
    oracle: str | Oracle | None = None,
    mechanism: str | Mechanism | None = None,
    *,
    buyers: int | None = None,
    items: int | None = None,
    steps: int = 2000,
    seed: int = 0,
    family: str | Family | None = None,
    cost_model: str | CostModel | None = None,
    budget_share: Amount = 0.2,
    supply: int | str = 1,
    sellers: int = 1,
    objective: Objective = "revenue",
    start: ValuesLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> WorstCase:
    """Search small markets for the one on which an oracle or a mechanism earns the least share of the optimum.

    Parameters
    ----------
    oracle : the oracle to try, "approx" by default; or with a `mechanism`, the oracle that steers it.
    mechanism : the mechanism to try.
    buyers, items : the numbers of buyers and of items, each up to 16. If only one is given the other equals it, and if
        neither is, both are 4.
    steps : how many markets to try.
    seed : the random seed, a whole number of 0 or more.
    family, cost_model, budget_share : as for `generate`. With a family or a cost model the search stays among
        their draws. Otherwise it anneals over all markets of whole numbers, from tight and from random ones.
    supply, sellers : as for `generate`.
    objective : "revenue" or "profit", the amount whose share of the optimum is measured.
    start : a market at which to begin the search, in any form that `read_market` takes. The search keeps its shape,
        stock and sellers, and draws any costs or budget that it lacks. The word "random" starts from random markets
        alone, without the tight families.
    out : a file or folder to write the worst market to.
    progress : whether to count the markets on a terminal.

    Returns
    -------
    WorstCase

    Examples
    --------
    >>> dealerkit.worst_case("approx", items=3, steps=100).share < 0.9
    True
    """
    from tqdm import trange

    entry = None if mechanism is None else entry_for(mechanism)
    oracle = oracle or (entry.oracle if entry else "approx")
    chosen = get_oracle(oracle)
    size = sizes_of(buyers, items, 4)
    seed = whole(seed, "the seed", 0)
    is_random = isinstance(start, str) and start == "random"
    if start is not None and not (family is None and cost_model is None):
        raise InputError("with a family or a cost model the search stays among their draws, so it takes no start")
    begin = None if start is None or is_random else _start(start, buyers, items, (supply, sellers) != (1, 1))
    if begin:
        size = len(begin.values.buyers), len(begin.values.items)
    if max(family_of(family).shape(*size) if family else size) > _SMALL:
        raise InputError(
            f"the search solves every market exactly, so it takes at most {_SMALL} buyers and {_SMALL} items"
        )
    if out is not None:
        check_market_target(out)

    objective = objective_named(objective)
    recipe = Recipe(supply=supply_of(supply), sellers=whole(sellers, "sellers", 1))
    if entry or cost_model:
        recipe = recipe._replace(budget_share=budget_share_of(budget_share))
    if entry or cost_model or objective == "profit":
        recipe = recipe._replace(costs=cost_model_of(cost_model or "independent"))

    def measure(market: Market, watch: Watch) -> Measurement:
        if entry:
            return measure_mechanism(market, entry, chosen, watch, objective)
        return measure_oracle(market, chosen, watch, objective)

    judge = partial(judged, measure, objective)
    with trange(
        whole(steps, "steps", 1), unit="market", leave=False, disable=not (progress and is_watched())
    ) as counted:
        if begin:
            worst = Annealing(judge, recipe.complete(begin, seed), seed).from_form(counted)
        elif family is None and cost_model is None:
            form = blank_market(*size, recipe, objective)
            worst = Annealing(judge, form, seed).from_scratch(counted, with_tight=not is_random)
        else:
            drawn = family_of(family or "uniform")
            seeds = (seed * steps + step for step in counted)
            markets = (recipe.complete(drawn.market(*size, each), each) for each in seeds)
            worst = min(map(judge, markets), key=lambda found: found.share)
    files = () if out is None else tuple(map(str, write_market(worst.market, out)))
    name = entry.name if entry else name_of(oracle)
    optimum = worst.optimum.achieved or 0
    return WorstCase(
        name,
        worst.share,
        worst.found.revenue,
        worst.optimum.achieved,
        worst.found.guarantee,
        seed,
        files,
        worst.market,
        worst.found.achieved,
        entry is None or entry.truthful,
        worst.found.margin,
        not refutes((worst.found.achieved or 0) + (worst.found.margin or 0), worst.found.guarantee, optimum),
    )
