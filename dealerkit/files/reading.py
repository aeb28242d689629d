"""The functions that read one market from whatever files or objects the user has."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from dealerkit.files.checks.unused_options import mention_unused_options
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import SUMMARY, ReadOptions
from dealerkit.files.reader import Reader
from solvers.market.market import Market
from solvers.runtime.errors import InputError


@contextmanager
def reading(options: ReadOptions) -> Iterator[Reader]:
    """Yield a reader for one call, and afterwards report the unused options and log what was read.

    The garbage collector is off meanwhile. Reading makes millions of small lists and no cycles, and the collector would
    double its time.
    """
    reader = Reader(options)
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield reader
    except InputError as error:
        if reader.has_guessed_encoding():  # a wrong guess keeps the names of two files from matching
            error.args = (f"{error}; if names look wrong, give --encoding",)
        raise
    finally:
        if collecting:
            gc.enable()
    mention_unused_options(reader.options, reader.forms)
    if reader.told:
        SUMMARY.info("; ".join(reader.told))


def read_market(
    values: ValuesLike, costs: CostsLike | None = None, budget: Amount | None = None, **options: Unpack[ReadOptions]
) -> Market:
    """Read and check a market once, to pass it to the other functions in place of `values`.

    Parameters
    ----------
    values : a path, a matrix with buyers as rows, a DataFrame, or a mapping {buyer: {item: value}}.
    costs : a path, a sequence, a mapping, a DataFrame or records. If `values` is a file with a whole market, these
        costs replace the file's.
    budget : the most that the dealer may pay, in the unit of the values. It replaces a budget stored in the file.
    **options : `supply`, and the options that settle how a table is read.

    Returns
    -------
    Market

    Examples
    --------
    >>> market = dealerkit.read_market({"ann": {"tea": 3}, "bob": {"tea": 2}}, {"tea": 0.5}, supply=2)
    >>> market.values.buyers, market.costs, market.values.supply.tolist()
    (('ann', 'bob'), (Fraction(1, 2),), [2])
    """
    with reading(options) as reader:
        return reader.market(values, costs, budget, ("costs", "budget"))


def read_parts(
    parts: Sequence[str],
    values: object,
    costs: object,
    budget: object,
    options: ReadOptions,
    optional: Sequence[str] = (),
    on_hand: object = None,
) -> Market:
    """Read a market with its values and the named parts, and leave its other parts out.

    A named part must be there, unless it is `optional`.
    """
    with reading(options) as reader:
        market = reader.market(values, costs, budget, parts)
        for part in parts:
            if getattr(market, part) is None and part not in optional:
                raise InputError(f"no {part} given: give --{part}, or a JSON file or workbook with the whole market")
        market = reader.with_on_hand(market, on_hand)
    if "costs" not in parts:
        market = replace(market.without_costs(), budget=market.budget)
    return market if "budget" in parts or market.budget is None else replace(market, budget=None)


def read_prices(
    values: object, prices: object, costs: object, on_hand: object, options: ReadOptions
) -> tuple[Market, dict[int, Fraction], bool]:
    """Read a market, with costs only if they are given apart, and the price of each item that has one.

    The last result says whether the stock was only assumed.
    """
    parts = ("stock",) * (prices is None or on_hand is not None) + ("costs",) * (costs is not None)
    with reading(options) as reader:
        market = reader.market(values, costs, None, parts)
        if costs is None:
            market = market.without_costs()
        is_assumed = reader.has_assumed_stock(market)
        market = reader.with_on_hand(replace(market, budget=None), on_hand)
        listed = {} if prices is None else reader.prices(prices, market.values.items)
    return market, listed, is_assumed
