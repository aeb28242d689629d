"""Seeded families of values.

`characteristics`, `neighborhood` and `popularity` follow Fernandes, Ferreira, Franco and Schouery,
"The Unit-Demand Envy-Free Pricing Problem" (arXiv:1310.0038). The tight families are those on which the paper's methods
lose a logarithm.
"""

import math
import zlib
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.market.arrays import Floats, Ints
from solvers.market.market import Market
from solvers.market.values import MAX_LABELS, MAX_PAIRS, Values, from_matrix, from_pairs, numbered
from solvers.runtime.errors import InputError

Pairs = tuple[Ints, Ints, Floats]  # buyer, item, value
_WISHES = 8  # items that a buyer values in the sparse families, on average
_STRIP = 32  # homes whose distances are worked out at once
_OPTIONS = 8  # of each trait; a buyer accepts all but one


def _dense(buyers: int, items: int, values: Floats) -> Pairs:
    buyer, item = np.divmod(np.arange(buyers * items), items)
    return buyer, item, np.broadcast_to(values, (buyers, items)).ravel()


def _uniform(random: Generator, buyers: int, items: int) -> Pairs:
    return _dense(buyers, items, random.uniform(0, 100, (buyers, items)).round(6))


def _correlated(random: Generator, buyers: int, items: int) -> Pairs:
    wealth = random.lognormal(0, 0.5, (buyers, 1))
    quality = random.lognormal(0, 0.5, items)
    return _dense(buyers, items, (wealth * quality * random.lognormal(0, 0.25, (buyers, items))).round(8))


def _equal_revenue(random: Generator, buyers: int, items: int) -> Pairs:
    return _dense(buyers, items, 1 / np.arange(1.0, buyers + 1)[:, None])


def _rank_one(random: Generator, buyers: int, items: int) -> Pairs:
    return _dense(buyers, items, 1.0 * random.integers(1, 100, (buyers, 1)) * random.integers(1, 100, items))


def _line(random: Generator, buyers: int, items: int) -> Pairs:
    wealth = random.uniform(0.5, 1.5, (buyers, 1))
    distance = np.abs(random.random((buyers, 1)) - random.random(items))
    return _dense(buyers, items, np.maximum(0, 400 * wealth - 1500 * distance).round())


def _survey(random: Generator, buyers: int, items: int) -> Values:
    """Draw values as a survey's answers, in whole units of money."""
    wealth = random.lognormal(0, 0.5, (buyers, 1))
    quality = 100 * random.lognormal(0, 0.5, items)
    return from_matrix(np.ceil(wealth * quality * random.lognormal(0, 0.25, (buyers, items))))


def _segments(random: Generator, buyers: int, items: int) -> Values:
    """Draw segments with sizes, each of which values up to eight of the items as a survey's buyer would."""
    values = _survey(random, buyers, items)
    considered = random.random((buyers, items)).argsort(axis=1) < _WISHES
    sizes = np.ceil(random.lognormal(5, 1, buyers)).astype(np.int64)
    return values.keep(considered[values.pair_buyer, values.pair_item]).with_sizes(sizes)


def _around(random: Generator, prices: Floats) -> Floats:
    return (1 + np.maximum(0, random.normal(prices, prices / 4))).round(6)


def _characteristics(random: Generator, buyers: int, items: int) -> Pairs:
    traits = max(1, round(math.log(_WISHES / items, 1 - 1 / _OPTIONS)))
    option = random.integers(_OPTIONS, size=(traits, items), dtype=np.int8)
    refused = random.integers(_OPTIONS, size=(buyers, traits, 1), dtype=np.int8)
    wanted = [np.flatnonzero((option != refusals).all(axis=0)) for refusals in refused]
    item = np.concatenate(wanted)
    return (
        np.repeat(np.arange(buyers), [len(row) for row in wanted]),
        item,
        _around(random, random.uniform(1, 100, items)[item]),
    )


def _within(homes: Floats, shops: Floats, radius: float) -> Iterator[Pairs]:
    """Yield the pairs of a home and a shop that lie within the radius, with their distances.

    The homes are taken in strips from west to east.
    """
    eastward = np.argsort(shops[:, 0])
    places = shops[eastward, 0]
    for strip in np.array_split(np.argsort(homes[:, 0]), len(homes) // _STRIP + 1):
        near = eastward[slice(*np.searchsorted(places, homes[strip[[0, -1]], 0] + (-radius, radius)))]
        distance = np.sqrt(((homes[strip, None] - shops[near]) ** 2).sum(axis=2))
        home, shop = np.nonzero(distance <= radius)
        yield strip[home], near[shop], distance[home, shop]


def _neighborhood(random: Generator, buyers: int, items: int) -> Pairs:
    strips = _within(random.random((buyers, 2)), random.random((items, 2)), math.sqrt(_WISHES / (math.pi * items)))
    buyer, item, distance = map(np.concatenate, zip(*strips, strict=True))
    return buyer, item, (1 + 10 * random.uniform(1, 3, buyers)[buyer] / np.maximum(distance, 1e-6)).round(4)


def _popularity(random: Generator, buyers: int, items: int) -> Pairs:
    # Drawing each item in proportion to its degree plus one is Polya's urn: flat Dirichlet weights.
    draws = buyers * min(_WISHES, items)
    picks = random.choice(items, draws, p=random.dirichlet(np.ones(items)))
    buyer, item = np.divmod(np.unique(random.integers(buyers, size=draws) * items + picks), items)
    degree = np.maximum(np.bincount(item, minlength=items), 1)
    return buyer, item, _around(random, (random.uniform(0, 200, items) / degree)[item])


def _tight_approx(random: Generator, buyers: int, items: int) -> Pairs:
    """Return the tight family for `approx`, in which buyer i values two items of his own at 1/i.

    The spare items pull every price down to the uniform reserve.
    """
    item = np.arange(items)
    buyer = item // 2
    return buyer, item, 1 / (buyer + 1)


def _tight_md(random: Generator, buyers: int, items: int) -> Market:
    """Return the tight market for M_D, in which each item has a buyer of its own and costs 1.

    The budget leaves M_D's highest offer just below that cost.
    """
    item = np.arange(items)
    values = from_pairs(numbered(buyers), numbered(items), item, item, np.ones(items))
    beta = 2 * max(1, math.ceil(math.log2(items)))
    return Market(values, (Fraction(1),) * items, Fraction(beta - 1))


def _as_asked(buyers: int, items: int) -> tuple[int, int]:
    return buyers, items


def _two_items_a_buyer(buyers: int, items: int) -> tuple[int, int]:
    return buyers, 2 * buyers


def _one_buyer_an_item(buyers: int, items: int) -> tuple[int, int]:
    return items, items


def stream(seed: int, *purpose: object) -> Generator:
    """Return the random generator for a seed and a purpose.

    Markets that share a seed but differ in anything else are independent, as a sweep's intervals assume. A function's
    module is no part of the purpose, so the function draws the same whether it is passed or named.
    """
    words = (str(word).rpartition(":")[2] for word in purpose)
    return np.random.default_rng([seed, zlib.crc32(" ".join(words).encode())])


class ValueLaw(NamedTuple):
    """A family of markets."""

    name: str
    draw: Callable[[Generator, int, int], Pairs | Values | Market]
    dense: bool = True
    source: str = ""  # of a user's own function
    shape: Callable[[int, int], tuple[int, int]] = _as_asked  # the buyers and items that it gives for those asked
    has_costs: bool = False  # and a budget, which are the same for every seed

    def check_size(self, buyers: int, items: int) -> None:
        buyers, items = self.shape(buyers, items)
        if not (1 <= buyers <= MAX_LABELS and 1 <= items <= MAX_LABELS):
            raise InputError(f"buyers and items must each number from 1 to {MAX_LABELS:,}, not {buyers} and {items}")
        if buyers * (items if self.dense else _WISHES) > MAX_PAIRS:
            raise InputError(f"a {self.name} market of {buyers} x {items} is over the limit of {MAX_PAIRS:,} pairs")

    def market(self, buyers: int, items: int, seed: int) -> Market:
        self.check_size(buyers, items)
        buyers, items = self.shape(buyers, items)
        drawn = self.draw(stream(seed, self.name, buyers, items), buyers, items)
        if isinstance(drawn, Market):
            return drawn
        return Market(drawn if isinstance(drawn, Values) else from_pairs(numbered(buyers), numbered(items), *drawn))


TIGHT_APPROX = ValueLaw("tight-approx", _tight_approx, dense=False, shape=_two_items_a_buyer)
TIGHT_MD = ValueLaw("tight-md", _tight_md, dense=False, shape=_one_buyer_an_item, has_costs=True)
FAMILIES = {
    law.name: law
    for law in (
        ValueLaw("uniform", _uniform),
        ValueLaw("correlated", _correlated),
        ValueLaw("characteristics", _characteristics, dense=False),
        ValueLaw("neighborhood", _neighborhood, dense=False),
        ValueLaw("popularity", _popularity, dense=False),
        ValueLaw("equal-revenue", _equal_revenue),
        ValueLaw("rank-one", _rank_one),
        ValueLaw("line", _line),
        ValueLaw("survey", _survey),
        ValueLaw("segments", _segments),
        TIGHT_APPROX,
        TIGHT_MD,
    )
}
