"""One market, from whatever the user has."""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Unpack, cast

from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.document import Document
from dealerkit.files.formats import format_of
from dealerkit.files.objects import object_costs, object_entries
from dealerkit.files.options import OPTION_TYPES, ReadOptions, option_fault
from dealerkit.files.source import open_source
from mechanism.market import Market
from solvers.errors import InputError, suggestion
from solvers.values import Values


def _checked(options: ReadOptions) -> ReadOptions:
    given = {name: setting for name, setting in options.items() if setting is not None}
    for name, setting in given.items():
        if name not in OPTION_TYPES:
            raise TypeError(f"unexpected keyword argument {name!r}{suggestion(name, OPTION_TYPES)}")
        if fault := option_fault(name, setting):
            raise InputError(f"{name} {fault}")
    return cast(ReadOptions, given)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of small lists and no cycles, and the collector would double its time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


class _Reader:
    def __init__(self, options: ReadOptions) -> None:
        self.options = _checked(options)
        self.notation = Notation(self.options.get("decimal"))
        self._opened: dict[object, Document] = {}

    def document(self, thing: object) -> Document | None:
        if not isinstance(thing, str | os.PathLike):
            return None
        if thing not in self._opened:
            source = open_source(thing)
            self._opened[thing] = format_of(source).document(source, self.options, self.notation)
        return self._opened[thing]

    def values(self, thing: object) -> Market:
        if isinstance(thing, Market | Values):
            return thing if isinstance(thing, Market) else Market(thing)
        document = self.document(thing)
        entries = document.values() if document else object_entries("values", thing, self.options, self.notation)
        return Market(entries.values(self.options))

    def market(self, values: object, costs: object, budget: object, wants: Callable[[str], bool]) -> Market:
        market = self.values(values)
        whole, separate = self.document(values), self.document(costs)
        if costs is None and whole and wants("costs") and whole.has_costs():
            separate = whole
        if costs is not None or separate:
            listed = separate.costs() if separate else object_costs("costs", costs, self.options, self.notation)
            market = replace(listed.beside(market.values), budget=market.budget)
        if budget is not None:
            return replace(market, budget=read_positive(budget, "the budget", self.notation))
        for document in (whole, separate) if wants("budget") else ():
            if document and (stored := document.budget()) is not None:
                return replace(market, budget=read_positive(stored, f"{document.source.name}, budget", self.notation))
        return market


def read_market(values: object, costs: object = None, budget: object = None, **options: Unpack[ReadOptions]) -> Market:
    """Read and check a market once, to pass it to the other functions in place of `values`.

    Costs and a budget that are given here take the place of those in a file that holds a whole market.
    """
    with _collector_paused():
        return _Reader(options).market(values, costs, budget, lambda part: True)


def read_parts(parts: tuple[str, ...], values: object, costs: object, budget: object, options: ReadOptions) -> Market:
    """The values and the named parts, all of which must be there. Other parts of a file are left unread."""
    with _collector_paused():
        market = _Reader(options).market(values, costs, budget, parts.__contains__)
    for part in parts:
        if getattr(market, part) is None:
            raise InputError(f"no {part} given: give --{part}, or a JSON file or workbook with the whole market")
    return market


def read_priced(
    values: object, costs: object, budget: object, options: ReadOptions
) -> tuple[Values, tuple[Fraction, ...], Fraction]:
    market = read_parts(("costs", "budget"), values, costs, budget, options)
    return market.values, market.costs or (), market.budget or Fraction()
