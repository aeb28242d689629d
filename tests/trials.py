"""How a dealer's plans and auctions turn out on generated markets: python -m tests.trials TRIAL [COUNT]."""

import sys
import tempfile
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd

import dealerkit
from mechanism.warm_up import warm_up

POPULATION, ASKED = 20_000, 200


def earned(matrix, plan):
    """Return a plan's profit from these buyers, who each go for what they like best until it runs out."""
    units = np.zeros(matrix.shape[1])
    for purchase in plan.purchases:
        units[int(purchase.item)] += purchase.units
    prices = np.array([plan.prices.get(str(item), np.inf) if count else np.inf for item, count in enumerate(units)])
    surplus = matrix - prices + 1e-9 * np.where(units, prices, 0)
    demand = np.bincount(surplus.argmax(axis=1)[surplus.max(axis=1) >= 0], minlength=len(units))
    sold = np.minimum(demand, units)
    salvage = sum(each.payment * (1 - sold[int(each.item)] / units[int(each.item)]) for each in plan.purchases)
    return sold @ np.where(units, prices, 0) + getattr(plan, "salvage", 0) * salvage - plan.cost


def plans(seed, limited=False):
    random = np.random.default_rng(seed)
    values = dealerkit.generate("survey", POPULATION, 3 + seed % 4, seed).values
    matrix = values.matrix() * float(values.tick)
    typical = matrix.mean(axis=0)
    costs, budget = np.round(typical * random.uniform(0.3, 0.6, len(typical)), 2), None
    options = {"population": POPULATION, "supply": "unlimited", "objective": "profit"}
    if limited:
        fees = dict(zip("AB", np.round(typical.mean() * random.uniform(30, 100, 2)), strict=True))
        costs = [
            {
                "seller": seller,
                "item": item,
                "cost": round(cost * factor * off, 2),
                "min_units": least,
                "pack": 50,
                "fee": fee,
            }
            for seller, fee in fees.items()
            for item, (cost, factor) in enumerate(zip(costs, random.uniform(0.9, 1.1, len(costs)), strict=True))
            for least, off in ((200, 1), (2000, 0.9))
        ]
        budget = round(0.1 * POPULATION * typical.mean())
    naive = dealerkit.optimum(matrix[:ASKED], costs, budget, time_limit=3, **options)
    plan = dealerkit.validate(matrix[:ASKED], costs, budget, **options)
    truth = earned(matrix, plan)
    return {
        "optimum: promised / earned": naive.profit / earned(matrix, naive),
        "validate: expected / earned": plan.expected_profit / truth,
        "earned, over that of optimum": truth / earned(matrix, naive),
        "range holds the truth": plan.low - 1e-6 <= truth <= plan.high + 1e-6,
        "seconds": plan.seconds,
    }


def limited_plans(seed):
    return plans(seed, limited=True)


def looser_limits(seed):
    """Return the expected profit after each change for the better, over that before it."""
    random = np.random.default_rng(seed)
    matrix = dealerkit.generate("survey", 60, 3, seed).values.amounts()
    costs = np.round(matrix.mean(axis=0) * random.uniform(0.3, 0.6, 3), 2)
    stock = random.integers(40, 300, 3)
    budget = round(random.uniform(80, 250) * costs.mean())

    def expected(costs=costs, stock=stock, budget=budget):
        return dealerkit.validate(matrix, costs, budget, supply=stock, population=600, time_limit=None).expected_profit

    before = expected()
    return {
        "5% more budget": expected(budget=1.05 * budget) / before,
        "10% more stock": expected(stock=stock * 11 // 10) / before,
        "3% lower quotes": expected(costs=0.97 * costs) / before,
    }


def with_close_rivals(family, buyers, items, units, seed):
    """Return a market whose three sellers of an item have costs within a fifth of a common level."""
    random = np.random.default_rng(seed)
    values = dealerkit.generate(family, buyers, items, seed).values
    levels = values.matrix().mean(axis=0) * float(values.tick) * random.uniform(0.3, 0.6, items)
    quotes = [
        {"seller": f"s{item}-{rival}", "item": item, "units": units, "cost": round(level * random.uniform(0.8, 1.2), 2)}
        for item, level in enumerate(levels)
        for rival in range(3)
    ]
    return dealerkit.read_market(values, quotes)


def rounds(seed):
    markets = {
        "survey 120 x 6, close rivals": with_close_rivals("survey", 120, 6, 40, seed),
        "line 60 x 8, close rivals": with_close_rivals("line", 60, 8, 10, seed),
        "survey 120 x 6, generated": dealerkit.generate("survey", 120, 6, seed, supply=40, sellers=3),
        "uniform 40 x 6, generated": dealerkit.generate("uniform", 40, 6, seed, supply=8, sellers=3),
    }
    shares = {}
    for name, market in markets.items():
        best = dealerkit.optimum(market, objective="profit", oracle="search").profit
        for way, count in (("one by one", None), ("12 rounds", 12)):
            result = dealerkit.run(market, mechanism="clock", objective="profit", rounds=count)
            shares[f"{name}, {way}"] = result.expected_profit / best
    return shares


def held(values, quotes, budget, answer, **options):
    """Hold an auction from quotes to its end, with `answer(offer)` for each seller."""
    with tempfile.TemporaryDirectory() as folder:
        auction = dealerkit.start_auction(values, None, budget, folder, quotes=quotes, **options)
        while auction.offers:
            auction.answer(list(map(answer, auction.offers)))
        return auction.result


def quotes(seed):
    market = with_close_rivals("survey", 120, 6, 40, seed)
    random = np.random.default_rng(seed)
    costs = {quote.name: cost for quote, cost in zip(market.quotes, market.costs, strict=True)}
    quoted = [
        {
            "seller": name,
            "item": item,
            "units": units,
            "cost": round(costs[name] * Fraction(random.uniform(1.1, 1.6)), 2),
        }
        for name, item, units in market.quotes
    ]
    best = dealerkit.optimum(market, objective="profit").profit
    result = held(market.values, quoted, None, lambda offer: costs[offer.seller] <= offer.offer, objective="profit")
    return {"at the quotes": result.at_quotes / best, "after 12 rounds": result.expected_profit / best}


if __name__ == "__main__":
    warnings.simplefilter("ignore", dealerkit.InputNote)
    warm_up()
    trial = {each.__name__: each for each in (plans, limited_plans, looser_limits, rounds, quotes)}[sys.argv[1]]
    count = int(sys.argv[2]) if sys.argv[2:] else 40
    print(pd.DataFrame(map(trial, range(count))).astype(float).agg(["mean", "min", "max"]).T.round(3))
