"""The public function `generate`, which draws a market from a seed."""

from fractions import Fraction

from benchmarks.markets.costs import MOST_BUDGET, Recipe
from dealerkit.api.arguments import whole
from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.inputs import Amount, PathLike
from dealerkit.files.options import note
from dealerkit.files.sweeps.families import CostModel, Family, cost_model_of, family_of
from dealerkit.files.sweeps.suites import supply_of
from dealerkit.files.writing.targets import write_market
from solvers.market.market import Market
from solvers.runtime.errors import InputError


def sizes_of(buyers: int | None, items: int | None, default: int) -> tuple[int, int]:
    either = next((size for size in (items, buyers) if size is not None), default)
    return whole(either if buyers is None else buyers, "buyers", 1), whole(either, "items", 1)


def budget_share_of(budget_share: Amount) -> Fraction:
    if (share := read_positive(budget_share, "the budget share", Notation())) > MOST_BUDGET:
        raise InputError(f"the budget share must be at most {MOST_BUDGET}, not {budget_share}; 20% is 0.2")
    return share


def generate(
    family: str | Family,
    buyers: int | None = None,
    items: int | None = None,
    seed: int = 0,
    *,
    cost_model: str | CostModel = "independent",
    budget_share: Amount = 0.2,
    supply: int | str = 1,
    sellers: int = 1,
    out: PathLike | None = None,
) -> Market:
    """Generate a market from a seed. It is the same as a sweep's case with the same settings.

    Parameters
    ----------
    family : the family of values: a built-in name such as "correlated", "module:function", or a function `family(rng,
        buyers, items)`.
    buyers, items : the numbers of buyers and of items. If only one is given the other equals it, and if neither is,
        both are 20. "tight-approx" uses only `buyers`. "tight-md" uses only `items`, and has its own costs and budget.
    seed : the random seed, a whole number of 0 or more.
    cost_model : how the costs are drawn: a built-in name, "module:function", or a function `model(rng, top_values)`
        that returns the costs.
    budget_share : the budget, as a share of the cost of all that is on offer.
    supply : the number of units that each seller has, or "unlimited".
    sellers : the number of sellers of each item.
    out : a file or folder to write the market to; see `write_market`.

    Returns
    -------
    Market

    Examples
    --------
    >>> dealerkit.generate(lambda rng, buyers, items: rng.integers(1, 9, (buyers, items)), 4, 3).values
    Values(4 buyers, 3 items, 12 pairs)
    """
    recipe = Recipe(
        cost_model_of(cost_model), budget_share_of(budget_share), supply_of(supply), whole(sellers, "sellers", 1)
    )
    seed = whole(seed, "the seed", 0)
    law = family_of(family)
    size = sizes_of(buyers, items, 20)
    shape = law.shape(*size)
    if buyers not in (None, shape[0]) or items not in (None, shape[1]):
        note(f"{law.name} has a shape of its own: this market has {shape[0]} buyers and {shape[1]} items")
    if law.has_costs and (cost_model, budget_share, sellers) != ("independent", 0.2, 1):
        note(f"{law.name} has its own costs, budget and sellers, so those given are not used")
    market = recipe.complete(law.market(*size, seed), seed)
    if out is not None:
        write_market(market, out)
    return market
