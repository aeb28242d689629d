"""The reader, which builds a market from its tables. Each passes the stages that the folders here are named for."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from numbers import Real

import numpy as np

from dealerkit.files.amounts import Notation, cell_of, is_amount, read_floats, read_positive, split_currency
from dealerkit.files.cells.document import Content, Document
from dealerkit.files.cells.formats import document_of
from dealerkit.files.cells.formats.text import TextDocument
from dealerkit.files.cells.formats.workbook import Workbook
from dealerkit.files.cells.table import Table
from dealerkit.files.checks import check_columns, check_values
from dealerkit.files.checks.unused_options import FILE, OBJECT, TABLE, WORKBOOK
from dealerkit.files.headings import currency_in
from dealerkit.files.kinds import (
    COMPETITORS,
    COST,
    COSTS,
    CURRENCIES,
    ITEM,
    ON_HAND,
    OPENING,
    OUTSIDES,
    PRICE,
    PRICES,
    RULES,
    SIZE,
    SIZES,
    SUPPLY,
    UNITS,
    VALUE,
    VALUES,
    Kind,
)
from dealerkit.files.markets.costs import CostReading, with_costs
from dealerkit.files.markets.currencies import rates_of, stored_currencies
from dealerkit.files.markets.matching import amounts_by_number
from dealerkit.files.markets.rules import ladder_of, limits_of, max_items_of
from dealerkit.files.markets.segments import competitors_of, with_outside, with_sizes
from dealerkit.files.markets.supply import means_no_limit, read_units, supply_of
from dealerkit.files.markets.totals import without_totals
from dealerkit.files.options import FileOptions, InputNote, ReadOptions, checked, note, options_for
from dealerkit.files.plans import finished_plan
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.header import Columns, NoSuchColumnError
from dealerkit.files.roles.listing import Listing, listing_of
from dealerkit.files.roles.values import entries_of
from dealerkit.files.sources.source import open_source
from solvers.market.arrays import Ints
from solvers.market.market import Market
from solvers.market.money import money_text
from solvers.market.rules import Limits, Rules
from solvers.market.values import Values
from solvers.runtime.errors import InputError

_SHOWN = 4  # names of each kind, in the summary
_MANY_AN_ITEM = 10  # with this many buyers an item, a stock of one unit each is unlikely to be meant
_FEWEST_BUYERS = 30


def _some(labels: Sequence[str], kind: str) -> str:
    shown = [label if len(label) <= 20 else f"{label[:17]}..." for label in labels[:_SHOWN]]
    return f"{len(labels):,} {kind}{'s' * (len(labels) != 1)} ({', '.join(shown + ['...'] * (len(labels) > _SHOWN))})"


def _is_stored(document: Document | None) -> bool:
    return document is not None and document.setting("format_version") is not None


class Reader:
    """The reader of all the files of one call, which share their options and their notation."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = checked(options)
        self.notation = Notation(self.options.get("decimal"))
        self.told: list[str] = []  # for the summary
        self.has_stock = False  # whether the market's units were given, and not assumed
        self.forms: dict[str, str] = {}  # the form in which each kind of table came
        self._currency = ""  # the first currency that any table has shown
        self._opened: dict[object, Document] = {}
        self._whole: Document | None = None  # the file of the values, which may hold more

    def _document(self, thing: object, kind: Kind) -> Document | None:
        if not isinstance(thing, str | os.PathLike):
            return thing if isinstance(thing, Document) else None
        if thing not in self._opened:
            source = open_source(thing)
            self._opened[thing] = document_of(source)(source, options_for(kind, self.options))
        return self._opened[thing]

    def _content(self, thing: object, kind: Kind) -> Content:
        document = self._document(thing, kind)
        return document.content(options_for(kind, self.options)) if document else Content(kind.name, thing)

    def _given(self, kind: Kind, thing: object) -> object:
        """Return the input that was given, or else the file of the values if that holds a table of this kind."""
        if thing is None and self._whole and self._whole.has(options_for(kind, self.options)):
            return self._whole
        return thing

    def listing(self, thing: object, kind: Kind, names: Sequence[str]) -> Listing:
        content = self._content(thing, kind)
        options = options_for(kind, self.options)
        listing = listing_of(content, options, names)
        self._record_form(kind, thing, listing.table is not None or isinstance(content.thing, Table))
        check_columns(listing.table, content.stored)
        self._compare_currency(listing.table)
        listing = listing.without_codes(self._codes(options))
        counted = "supplies" if kind is SUPPLY else kind.name
        self.told.append(
            f"{listing.name}: {len(listing):,} {counted}, {listing.table.in_words() if listing.table else ''}".rstrip(
                ", "
            )
        )
        return listing

    def _record_form(self, kind: Kind, thing: object, is_table: bool) -> None:
        document = self._document(thing, kind)
        if document:
            self.forms[kind.name] = WORKBOOK if isinstance(document, Workbook) else FILE
        else:
            self.forms[kind.name] = TABLE if is_table else OBJECT

    def _codes(self, options: FileOptions) -> list[float]:
        """Return the numbers that stand for an empty cell. Trimming has already blanked the words that do."""
        numbers = [str(code) for code in options.get("missing", ()) if is_amount(str(code))]
        codes: list[float] = read_floats(
            numbers, lambda _: "the missing codes", Notation(self.notation.decimal)
        ).tolist()
        return codes

    def _compare_currency(self, table: Columns | None) -> None:
        """Give a note if a table's money is in another currency than that of an earlier one, and has no rate."""
        used = table.used if table else {}
        for column in (column for role, column in used.items() if role.name in (VALUE.name, COST.name, PRICE.name)):
            shown = currency_in(column.title) or split_currency(next(iter(column.cells), ""))[1]
            self._currency = self._currency or shown
            has_rates = "rates" in self.options and COST in used
            if table and shown and shown != self._currency and not has_rates:
                advice = f"; give --rates {shown}=RATE" * (COST in used)
                note(f"{table.name}: {column.label!r} is in {shown}, but is read as if in {self._currency}{advice}")

    def _checked_entries(self, thing: object, with_costs: bool) -> Entries:
        entries = self._entries(thing, with_costs)
        options = options_for(VALUES, self.options)
        self._record_form(VALUES, thing, entries.kind != "bare")
        entries = without_totals(entries.without_codes(self._codes(options)), self.options)
        check_values(entries, options)
        self._compare_currency(entries.table)
        return entries

    def _entries(self, thing: object, with_costs: bool) -> Entries:
        content = self._content(thing, VALUES)
        try:
            return entries_of(content, options_for(VALUES, self.options), self.notation)
        except NoSuchColumnError as error:
            if not (with_costs and error.role is ITEM) or "costs_item_column" in self.options:
                raise
            self.options["costs_item_column"] = self.options.pop("item_column")  # so it is meant for the costs
            with suppress(InputError):
                return entries_of(content, options_for(VALUES, self.options), self.notation)
            raise

    def _trait(
        self, kind: Kind, values: Values, found: Mapping[str, Mapping[str, float]]
    ) -> dict[int, Fraction] | None:
        """Return each buyer's size or outside option, or None if there are none.

        They come from the keyword of this kind, or else from the values' own table.
        """
        role = kind.required[-1]
        if (thing := self._given(kind, self.options.get(kind.name))) is not None:
            return amounts_by_number(self.listing(thing, kind, values.buyers), role, values.buyers, self.notation)
        if role.name not in found:
            return None
        amounts = [found[role.name][buyer] for buyer in values.buyers]
        exact = {amount: Fraction(repr(amount)) for amount in set(amounts) if math.isfinite(amount)}
        return {buyer: exact[amount] for buyer, amount in enumerate(amounts) if amount in exact}

    def _sized(self, values: Values, name: str, found: Mapping[str, Mapping[str, float]]) -> Values:
        sizes = self._trait(SIZES, values, found)
        population = self.options.get("population")
        if sizes is None and population is None:
            return values
        if sizes is None:
            sizes = dict(enumerate(map(Fraction, values.heads.tolist())))
        for buyer in (buyer for buyer in range(len(values.buyers)) if buyer not in sizes):
            raise InputError(f"{name}: the {SIZE.name} of {values.buyers[buyer]!r} is missing")
        values = with_sizes(values, [sizes[buyer] for buyer in range(len(sizes))], population, name)
        self.told.append(f"{money_text(int(values.heads.sum()) * values.size_unit)} buyers in all")
        return values

    def _with_outside(self, market: Market, found: Mapping[str, Mapping[str, float]]) -> Market:
        values = market.values
        outside = self._trait(OUTSIDES, values, found)
        competitors: dict[int, Fraction] = {}
        if (thing := self.options.get("competitors")) is not None:
            if market.costs is not None or market.rules or market.others:
                raise InputError("give the competitors when the market is read, before it has costs or rules")
            listing = self.listing(thing, COMPETITORS, values.items)
            competitors = competitors_of(listing, values.items, self.notation)
            self.told[-1] += f", for {_some([values.items[item] for item in competitors], 'item')}"
        if outside is None and not competitors:
            return market
        surplus = np.array([float((outside or {}).get(buyer, 0)) for buyer in range(len(values.buyers))])
        return replace(market, values=with_outside(values, surplus, competitors))

    def _buyers_side(self, thing: object, with_costs: bool) -> Market:
        if isinstance(thing, Market | Values):
            market = thing if isinstance(thing, Market) else Market(thing)
            name = VALUES.name
            found: Mapping[str, Mapping[str, float]] = {}
        else:
            entries = self._checked_entries(thing, with_costs)
            market = Market(entries.values(self.options))
            name = entries.name
            found = entries.traits or {}
            told = f"{name}: {_some(market.values.buyers, 'buyer')} and {_some(market.values.items, 'item')}"
            self.told.append(told + (f", {entries.columns}" if entries.columns else ""))
        market = self._with_outside(market, found)
        values = self._sized(market.values, name, found)
        return market if values is market.values else replace(market, values=values)

    def _supply(self, thing: object, items: Sequence[str]) -> Ints:
        if isinstance(thing, Real) or (isinstance(thing, str) and (is_amount(thing) or means_no_limit(thing))):
            return np.full(len(items), read_units([cell_of(thing)], lambda _: "the supply", self.notation)[0])
        return supply_of(self.listing(thing, SUPPLY, items), items, self.notation)

    def _holds_stock(self, costs: object, items: Sequence[str]) -> bool:
        """Return whether costs that are not wanted must be read for their units.

        If not, a fault in them stops nothing.
        """
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputNote):
            return len(listing_of(self._content(costs, COSTS), options_for(COSTS, self.options), items).cells) > 1
        return False

    def _with_sellers_side(self, market: Market, costs: object, wants_costs: bool) -> tuple[Market, bool]:
        """Return the market with its costs and its supply, and whether the stock was given."""
        items = market.values.items
        if costs is None and (stored := self._given(COSTS, None)) and (wants_costs or self._holds_stock(stored, items)):
            costs = stored
        given: object = self.options.get("supply")
        supply = self._given(SUPPLY, given)
        if costs is not None:
            listing = self.listing(costs, COSTS, items)
            market = self._with_costs(market.values, listing, costs, supply).under(market)
            if costs is self._whole and _is_stored(self._whole) and (stored := self._given(CURRENCIES, None)):
                currencies = stored_currencies(self.listing(stored, CURRENCIES, items), items, self.notation)
                market = replace(market, currencies=currencies)
            if not listing.has(UNITS):
                return market, supply is not None or market.values.supply is not None
            if given is not None and wants_costs:
                note(f"{listing.name} has a column of units, so the supply that was given is not used")
            if given is None or wants_costs:
                return market, True
        if supply is None:
            return market, False
        return market.with_supply(self._supply(supply, market.values.items)), True

    def _with_costs(self, values: Values, listing: Listing, costs: object, supply: object) -> Market:
        document = self._document(costs, COSTS)
        is_stored = _is_stored(document)
        reading = CostReading(
            self.notation,
            rates=rates_of(self.options["rates"]) if "rates" in self.options else {},
            supply=None if supply is None else partial(self._supply, supply),
            is_typed=document is not None and not is_stored,
            is_stored=is_stored,
        )
        return with_costs(values, listing, reading)

    def _setting(self, name: str) -> object:
        """Return a setting from the options, or else from a stored market, or None if neither has it."""
        stored = self._whole.setting(name) if self._whole and _is_stored(self._whole) else None
        return self.options.get(name, stored)

    def _with_rules(self, market: Market) -> Market:
        items = market.values.items
        rules = market.rules or Rules(())
        limits = rules.limits + (Limits(),) * (len(items) - len(rules.limits))
        if (thing := self._given(RULES, self.options.get("rules"))) is not None:
            limits = limits_of(self.listing(thing, RULES, items), items, self.notation)
        given_step = self._setting("price_step")
        given_ending = self._setting("price_ending")
        step, ending = ladder_of(given_step, given_ending, self.notation)
        rules = replace(rules, limits=limits, step=step, ending=ending) if step else replace(rules, limits=limits)
        if (max_items := self._setting("max_items")) is not None:
            rules = replace(rules, max_items=max_items_of(max_items))
        if rules == Rules((Limits(),) * len(items)):
            return replace(market, rules=None) if market.rules else market
        rules.check(market.values)
        return replace(market, rules=rules)

    def _budget(self, budget: object, documents: Sequence[Document | None]) -> Fraction | None:
        if budget is not None:
            return read_positive(budget, "the budget", self.notation)
        for document in documents:
            if document and (stored := document.setting("budget")) is not None:
                return read_positive(stored, f"{document.source.name}, budget", self.notation)
        return None

    def market(self, values: object, costs: object, budget: object, parts: Sequence[str]) -> Market:
        """Read a market from its values, its costs and its budget.

        `parts` names what is wanted beside the values: "costs" and "budget". "stock" among them means that the caller
        deals with unstated stock itself, so no note says that one unit of each item was assumed.
        """
        self._whole = self._document(values, VALUES)
        documents = [self._whole, self._document(costs, COSTS)]
        market = self._buyers_side(values, costs is not None)
        market, self.has_stock = self._with_sellers_side(market, costs, "costs" in parts)
        is_settled = self.has_stock or isinstance(values, Market | Values) or _is_stored(self._whole)
        if not is_settled and "stock" not in parts and _has_far_more_buyers(market):
            note("one unit of each item was assumed, for far more buyers; --supply N or unlimited changes that")
        market = self._with_rules(market)
        budget = self._budget(budget, documents if "budget" in parts else ())
        return market if budget is None else replace(market, budget=budget)

    def prices(self, thing: object, items: Sequence[str]) -> dict[int, Fraction]:
        """Return the price of each item that has one, from a list or from a result."""
        if finished := finished_plan(thing):
            thing = finished["prices"]
            if not thing:
                return {}
        return amounts_by_number(self.listing(thing, PRICES, items), PRICE, items, self.notation)

    def openings(self, thing: object, items: Sequence[str]) -> dict[int, Fraction]:
        """Return an auction's first offer by item, from one amount for all or from a list."""
        if isinstance(thing, Real | Decimal) or (isinstance(thing, str) and is_amount(thing)):
            return dict.fromkeys(range(len(items)), read_positive(thing, "the opening offer", self.notation))
        return amounts_by_number(self.listing(thing, OPENING, items), PRICE, items, self.notation)

    def has_guessed_encoding(self) -> bool:
        texts = (each for each in self._opened.values() if isinstance(each, TextDocument))
        return any(each.source.is_guessed(each.options.get("encoding")) for each in texts)

    def has_assumed_stock(self, market: Market) -> bool:
        """Return whether this market, as it was read, has its one unit of each item only for want of a stated stock."""
        return not self.has_stock and all(quote.units <= 1 for quote in market.quotes)

    def with_on_hand(self, market: Market, thing: object) -> Market:
        """Return the market with the stock on hand from this table, if there is one. An item that it omits has none."""
        if thing is None:
            return market
        items = market.values.items
        units = supply_of(self.listing(thing, ON_HAND, items), items, self.notation, needs_all=False)
        if market.costs is None and not self.has_stock:  # then there is nothing else to sell
            market = market.with_supply(np.zeros_like(units))
        return market.with_on_hand(units)


def _has_far_more_buyers(market: Market) -> bool:
    values = market.values
    buyers = max(len(values.buyers), int(int(values.heads.sum()) * values.size_unit))
    return buyers >= _FEWEST_BUYERS and buyers >= _MANY_AN_ITEM * len(market.quotes)
