"""One market, from whatever the user has."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Unpack, cast

import numpy as np

from dealerkit.files.amounts import Notation, cell_of, is_amount, read_exact, read_positive
from dealerkit.files.cells.document import Document
from dealerkit.files.cells.formats import document_of
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.markets.costs import CostList
from dealerkit.files.markets.supply import SupplyList, means_no_limit, read_units
from dealerkit.files.markets.totals import without_totals
from dealerkit.files.options import OPTION_TYPES, SUMMARY, ReadOptions, checked_option, note
from dealerkit.files.roles.entries import Entries, distinct_labels
from dealerkit.files.roles.header import NoSuchColumnError
from dealerkit.files.roles.listing import Listing, Wanted, object_listing
from dealerkit.files.roles.objects import object_entries
from dealerkit.files.sources.source import open_source
from solvers.market.arrays import Ints
from solvers.market.market import Market
from solvers.market.values import Values
from solvers.runtime.errors import InputError, suggestion

_SHOWN = 4  # names of each kind, in the summary


def _checked(options: ReadOptions) -> ReadOptions:
    given = {name: setting for name, setting in options.items() if setting is not None}
    for name in given.keys() - OPTION_TYPES.keys():
        raise TypeError(f"unexpected keyword argument {name!r}{suggestion(name, OPTION_TYPES)}")
    return cast(ReadOptions, {name: checked_option(name, setting) for name, setting in given.items()})


def _some(labels: Sequence[str], kind: str) -> str:
    shown = [label if len(label) <= 20 else f"{label[:17]}..." for label in labels[:_SHOWN]]
    return f"{len(labels):,} {kind}{'s' * (len(labels) != 1)} ({', '.join(shown + ['...'] * (len(labels) > _SHOWN))})"


class _Reader:
    def __init__(self, options: ReadOptions) -> None:
        self.options = _checked(options)
        self.notation = Notation(self.options.get("decimal"))
        self._opened: dict[object, Document] = {}
        self.told: list[str] = []

    def document(self, thing: object) -> Document | None:
        if not isinstance(thing, str | os.PathLike):
            return None
        if thing not in self._opened:
            source = open_source(thing)
            self._opened[thing] = document_of(source)(source, self.options, self.notation)
        return self._opened[thing]

    def _entries(self, thing: object) -> Entries:
        document = self.document(thing)
        return document.values() if document else object_entries("values", thing, self.options, self.notation)

    def values(self, thing: object, with_costs: bool) -> Market:
        if isinstance(thing, Market | Values):
            return thing if isinstance(thing, Market) else Market(thing)
        try:
            entries = self._entries(thing)
        except NoSuchColumnError as error:
            if not (with_costs and error.role == "item") or "cost_item_column" in self.options:
                raise
            self.options["cost_item_column"] = self.options.pop("item_column")  # so it is meant for the costs
            try:
                entries = self._entries(thing)
            except InputError:
                raise error from None
        entries = without_totals(entries, self.options)
        values = entries.values(self.options)
        told = f"{entries.name}: {_some(values.buyers, 'buyer')} and {_some(values.items, 'item')}"
        self.told.append(told + (f", {entries.columns}" if entries.columns else ""))
        return Market(values)

    def listing(self, name: str, thing: object, wanted: Wanted) -> Listing:
        if document := thing if isinstance(thing, Document) else self.document(thing):
            document.source.names.extend(wanted.items)
            listing = document.listing(wanted)
        else:
            listing = object_listing(name, thing, self.options, wanted)
        self.told.append(f"{listing.name}: {len(listing.amounts):,} {name}, {listing.columns}".rstrip(", "))
        return listing

    def supply(self, thing: object, items: Sequence[str]) -> Ints:
        if isinstance(thing, Real) or (isinstance(thing, str) and (is_amount(thing) or means_no_limit(thing))):
            return np.full(len(items), read_units([cell_of(thing)], lambda _: "the supply", self.notation)[0])
        listing = self.listing("supplies", thing, Wanted("units", items))
        units = read_units(
            [cell_of(cell) for cell in listing.amounts], listing.place, self.notation, listing.semicolons
        )
        return SupplyList(listing.name, listing.labels, units, listing.place).of(items)

    def market(self, values: object, costs: object, budget: object, parts: Sequence[str]) -> Market:
        whole, separate = self.document(values), self.document(costs)
        sources = [document.source for document in self._opened.values()]
        for source in sources:
            source.beside.extend(sources)
        market = self.values(values, costs is not None)
        supply: object = self.options.get("supply")
        if costs is None and whole and whole.has("cost") and ("costs" in parts or self._holds_stock(whole, market)):
            costs = whole
        listed = None
        if costs is not None:
            listed = CostList.of(self.listing("costs", costs, Wanted("cost", market.values.items)), self.notation)
            market = replace(listed.beside(market.values), budget=market.budget)
        if supply is None and whole and whole.has("units") and not (listed and listed.units):
            supply = whole
        if supply is not None and listed and listed.units and "costs" in parts:
            note(f"{listed.listing.name} has a column of units, so the supply that was given is not used")
        elif supply is not None:
            market = market.with_supply(self.supply(supply, market.values.items))
        if budget is not None:
            return replace(market, budget=read_positive(budget, "the budget", self.notation))
        for document in (whole, separate) if "budget" in parts else ():
            if document and (stored := document.budget()) is not None:
                return replace(market, budget=read_positive(stored, f"{document.source.name}, budget", self.notation))
        return market

    def _holds_stock(self, whole: Document, market: Market) -> bool:
        """Whether costs that are not wanted must be read for their units. If not, a fault in them stops nothing."""
        with suppress(InputError):
            return bool(whole.listing(Wanted("cost", market.values.items)).extras)
        return False


@contextmanager
def _reading(options: ReadOptions) -> Iterator[_Reader]:
    """Reading makes millions of small lists and no cycles, and the garbage collector would double its time."""
    reader, collecting = _Reader(options), gc.isenabled()
    gc.disable()
    try:
        yield reader
    finally:
        if collecting:
            gc.enable()
    if reader.told:
        SUMMARY.info("; ".join(reader.told))


def read_market(
    values: ValuesLike, costs: CostsLike | None = None, budget: Amount | None = None, **options: Unpack[ReadOptions]
) -> Market:
    """Read and check a market once, to pass it to the other functions in place of `values`.

    Parameters
    ----------
    values : a path, a matrix with buyers as rows, a DataFrame, or a mapping {buyer: {item: value}}.
    costs : a path, a sequence, a mapping, a DataFrame or records. It replaces the costs of a whole market's file.
    budget : an amount, which likewise replaces the file's.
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
    with _reading(options) as reader:
        return reader.market(values, costs, budget, ("costs", "budget"))


def read_parts(
    parts: Sequence[str],
    values: object,
    costs: object,
    budget: object,
    options: ReadOptions,
    optional: Sequence[str] = (),
) -> Market:
    """The values and the named parts, which must be there unless they are `optional`. Others are left out."""
    with _reading(options) as reader:
        market = reader.market(values, costs, budget, parts)
    for part in parts:
        if getattr(market, part) is None and part not in optional:
            raise InputError(f"no {part} given: give --{part}, or a JSON file or workbook with the whole market")
    if "costs" not in parts:
        market = replace(market, costs=None, sellers=None)
    return market if "budget" in parts or market.budget is None else replace(market, budget=None)


def read_prices(values: object, prices: object, options: ReadOptions) -> tuple[Values, dict[int, Fraction]]:
    """The values, and the price of each item that has one."""
    with _reading(options) as reader:
        matrix = reader.market(values, None, None, ()).values
        listing, items = reader.listing("prices", prices, Wanted("price", matrix.items)), matrix.items
        amounts = read_exact(
            [cell_of(cell) for cell in listing.amounts], listing.place, reader.notation, listing.semicolons
        )
    if listing.labels is None and len(amounts) != len(items):
        raise InputError(f"{listing.name}: there are {len(amounts)} prices for {len(items)} items")
    labels = items if listing.labels is None else distinct_labels(listing.labels, "item", listing.place)
    numbers = {item: number for number, item in enumerate(items)}
    for index, label in enumerate(labels):
        if label not in numbers:
            raise InputError(f"{listing.place(index)}: there is no item {label!r}{suggestion(label, items)}")
    return matrix, {numbers[label]: amount for label, amount in zip(labels, amounts, strict=True) if amount is not None}
