"""The public functions `start_auction` and `open_auction`, which hold the clock in rounds with real suppliers.

Such an auction may go on for as long as it takes.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, optional_for, seconds_of, whole
from dealerkit.api.auction_forms import FromQuotes, WithoutQuotes
from dealerkit.api.run import MaxOffer
from dealerkit.files import reading as files
from dealerkit.files.amounts import read_positive
from dealerkit.files.auctions.record import MARKET, RECORD, Record, Round, digest_of
from dealerkit.files.auctions.sheets import Offer, Sheet, answer_of, doubtful_mark
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.kinds import SELLERS
from dealerkit.files.markets.costs import with_sellers
from dealerkit.files.options import InputNote, ReadOptions
from dealerkit.files.reader import Reader
from dealerkit.files.writing.json import write_json
from dealerkit.files.writing.targets import write_result
from dealerkit.results.running import RunResult
from solvers.market.market import Market
from solvers.market.question import Objective, objective_named
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError, VerificationError
from solvers.runtime.locks import locked

_PATIENCE = 30  # seconds to wait for another command in the same folder
RESULTS = ("result.xlsx", "result.json")


class HeldAuction:
    """An auction in its folder, from `start_auction` or `open_auction`. Every step is on disk when it returns."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._record = Record.read(folder)
        file = folder / MARKET
        if not file.is_file() or digest_of(file.read_bytes()) != self._record.market_digest:
            raise InputError(f"{file}: it is missing, or was changed after the auction began")
        with warnings.catch_warnings(action="ignore", category=InputNote):
            self._market = Reader({}).market(file, None, None, ("costs", "budget"))
        self._form = (WithoutQuotes if self._record.kept is None else FromQuotes)(self._market, self._record)
        with self._alone():
            self._publish()
            self._check_closed_rounds()

    @property
    def round(self) -> int:
        """The number, from 1, of the round that is open, or of the last round once the auction is over."""
        return len(self._record.rounds)

    @property
    def offers(self) -> tuple[Offer, ...]:
        """The open round's offers, each with `seller`, `item`, `units` and `offer`; none once the auction is over."""
        return () if self._record.sale else tuple(self._sheet(self.round).offers)

    @property
    def sheet(self) -> Path | None:
        """The path of the file to fill in for this round, or None once the auction is over."""
        return None if self._record.sale else self._sheet(self.round).path

    @property
    def result(self) -> RunResult | None:
        """The outcome of the auction, or None until it is over."""
        record = self._record
        return None if record.sale is None else self._form.result(record, record.sale)

    @property
    def answers(self) -> list[bool | None]:
        """The answers that this round's sheet has so far, with None for a blank."""
        return [] if self._record.sale else self._sheet(self.round).answers()

    def save(self, answers: Iterable[bool | str | None]) -> None:
        """Write answers into this round's sheet, with None for a blank, and leave the round open."""
        with self._in_this_round() as sheet:
            sheet.write(_given(answers, sheet, may_be_blank=True))

    def answer(self, answers: Iterable[bool | str] | None = None) -> None:
        """Close this round, with one answer for each of `offers`; by default those that were filled into its sheet."""
        seen = self._record
        with self._in_this_round() as sheet:
            given = _filled_in(sheet) if answers is None else _given(answers, sheet)
            closed = tuple(
                asked._replace(accepted=answer) for asked, answer in zip(seen.rounds[-1], given, strict=True)
            )
            record = self._form.advanced(replace(seen, rounds=(*seen.rounds[:-1], closed)))
            if answers is not None:  # first, so that a closed round's sheet never lacks them
                sheet.write(given)
            record.write(self.folder)
            self._record = record
            self._publish()

    @contextmanager
    def _in_this_round(self) -> Iterator[Sheet]:
        """Hold the lock and yield the open round's sheet, if that is still the round that this object last saw."""
        seen = self._record
        with self._alone():
            if seen != self._record:
                raise InputError(f"{self.folder}: another command has answered round {len(seen.rounds)} meanwhile")
            if seen.sale:
                raise InputError(f"{self.folder}: the auction is over")
            self._publish()
            self._check_closed_rounds()
            yield self._sheet(self.round)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        with locked(self.folder, "command", _PATIENCE):
            self._record = Record.read(self.folder)
            try:
                self._form.check(self._record)
            except (VerificationError, IndexError) as error:
                raise InputError(f"{self.folder / RECORD}: it was changed, so that {error}") from None
            yield

    def _sheet(self, number: int) -> Sheet:
        record = self._record
        offers = list(map(self._form.offer, record.rounds[number - 1]))
        secret = record.market_digest if record.has_opaque_ids else None
        return Sheet(self.folder, number, offers, secret, is_open=record.rounds[number - 1][0].accepted is None)

    def _publish(self) -> None:
        """Write any sheets, messages and results that the folder lacks, as it may after a command was killed."""
        for number, asked in enumerate(self._record.rounds, 1):
            sheet = self._sheet(number)
            if not sheet.path.exists():
                sheet.write([each.accepted for each in asked])
            sheet.write_messages()
        if result := self.result:
            for file in (self.folder / name for name in RESULTS):
                if not file.exists():
                    write_result(result, file)

    def _check_closed_rounds(self) -> None:
        for number, asked in enumerate(self._record.rounds, 1):
            if asked[0].accepted is not None:
                _check_closed(self._sheet(number), asked)


def _check_closed(sheet: Sheet, asked: Round) -> None:
    for row, (answer, recorded) in enumerate(zip(sheet.answers(), asked, strict=True)):
        if answer != recorded.accepted:
            raise InputError(
                f"{sheet.path}: round {sheet.number} is closed, and the answer to {sheet.told(row)} was "
                f"{'yes' if recorded.accepted else 'no'}; put that back"
            )


def _filled_in(sheet: Sheet) -> list[bool | None]:
    answers = sheet.answers()
    if None in answers:
        more = f", nor have {answers.count(None) - 1} more" if answers.count(None) > 1 else ""
        raise InputError(
            f"{sheet.path}: the row {sheet.told(answers.index(None))} has no answer{more}; write yes or no"
        )
    return answers


def _given(answers: Iterable[bool | str | None], sheet: Sheet, may_be_blank: bool = False) -> list[bool | None]:
    listed = list(answers)
    if len(listed) != len(sheet.offers):
        raise InputError(f"there are {len(listed)} answers for {len(sheet.offers)} offers")
    if doubt := doubtful_mark(answer for answer in listed if isinstance(answer, str)):
        raise InputError(doubt)
    read = [answer_of(answer) if isinstance(answer, str) else answer for answer in listed]
    for row, answer in enumerate(read):
        if not (isinstance(answer, bool | np.bool_) or (may_be_blank and listed[row] is None)):
            raise InputError(f"the answer to {sheet.told(row)} must be True or False, not {listed[row]!r}")
    if any(sheet.path.with_suffix(suffix).exists() for suffix in (".xlsx", ".ods", ".xls")):
        raise InputError(f"{sheet.path}: it was saved as a workbook too; answer in that, or delete it")
    return [None if answer is None else bool(answer) for answer in read]


def _listed_sellers(reader: Reader, values: ValuesLike, sellers: CostsLike, budget: Amount | None) -> Market:
    buyers = reader.market(values, None, budget, ("budget", "stock"))
    listing = reader.listing(sellers, SELLERS, buyers.values.items)
    return with_sellers(buyers.values, listing, reader.notation).under(buyers)


def _store(path: Path, market: bytes, record: Record) -> None:
    with locked(path, "command", _PATIENCE):
        # A start that was killed may have left this very market, and nothing else.
        for file in (file for file in path.iterdir() if not file.name.startswith(".")):
            if file.name != MARKET or file.read_bytes() != market:
                raise InputError(
                    f"{path}: the folder is not empty; to go on with an auction there, give only the folder"
                )
        write_atomically(path / MARKET, market)
        record.write(path)


def start_auction(
    values: ValuesLike,
    sellers: CostsLike | None,
    budget: Amount | None,
    folder: PathLike,
    *,
    objective: Objective = "revenue",
    rounds: int = 12,
    tick: Amount | None = None,
    max_offer: Amount | None = None,
    quotes: CostsLike | None = None,
    opening: Amount | CostsLike | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **reading: Unpack[ReadOptions],
) -> HeldAuction:
    """Begin `clock` in rounds with real suppliers, and write the first round's offers into a folder.

    Parameters
    ----------
    values : the buyers' values; see `read_market`.
    sellers : a table of seller, item and units, with no costs; or None, with `quotes`.
    budget : the most that the dealer may pay. For profit it may be None.
    folder : a new or empty folder for the auction's files.
    objective : "revenue" or "profit".
    rounds : the largest number of rounds to hold.
    tick : the increment of the offers, such as 0.01. By default an offer has three significant digits.
    quotes : a table of costs, with any terms. The auction then opens at the quoted costs and accepts rules on prices.
        Its result is never worse than the best order that it found at the quotes.
    opening : without quotes, the first offer for a unit: an amount, or a table of item and price. By default the first
        offer is the item's top value or the budget, and so reveals that amount to the sellers.
    time_limit : with quotes, seconds for each search for the best order.
    max_offer, **reading : as for `run`.

    Returns
    -------
    HeldAuction

    Examples
    --------
    >>> sellers = [{"seller": "acme", "item": "tea", "units": 2}]
    >>> auction = dealerkit.start_auction({"ann": {"tea": 9}}, sellers, 20, "held", objective="profit")
    >>> while auction.offers:
    ...     auction.answer([True for each in auction.offers])
    >>> auction.result.expected_revenue
    9.0
    """
    objective = objective_named(objective)
    if (sellers is None) == (quotes is None):
        raise InputError("give either --sellers, a file of seller, item and units, or --quotes, a file of costs")
    if quotes is not None and not (opening is None and max_offer is None):
        raise InputError("an auction from quotes opens at those, so it takes neither --opening nor --max-offer")
    with files.reading(reading) as reader:
        if sellers is None:
            market = reader.market(values, quotes, budget, ("costs", "budget"))
        else:
            market = _listed_sellers(reader, values, sellers, budget)
        openings = None if opening is None else reader.openings(opening, market.values.items)
    files.read_parts(("budget",), market, None, None, {}, optional_for(objective))
    step = None if tick is None else read_positive(tick, "the tick", reader.notation)
    ((_, stored),) = write_json(market)
    cap = None if max_offer is None else str(MaxOffer.read(max_offer, reader.notation))
    record = Record(digest_of(stored), objective, whole(rounds, "rounds", 1), step, cap)
    if quotes is not None:
        record = FromQuotes(market, record).opened(replace(record, time_limit=seconds_of(time_limit)))
    elif openings is None:
        record = WithoutQuotes(market, record).advanced(record)
    else:
        record = WithoutQuotes(market, record).opened_at(record, openings)
    path = Path(folder)
    _store(path, stored, record)
    return HeldAuction(path)


def open_auction(folder: PathLike) -> HeldAuction:
    """Open an auction that was begun earlier, to go on with it.

    Parameters
    ----------
    folder : the folder that `start_auction` was given.

    Returns
    -------
    HeldAuction

    Examples
    --------
    >>> _ = dealerkit.start_auction([[9]], [{"seller": "acme", "item": 0}], 20, "begun")
    >>> dealerkit.open_auction("begun").offers
    (Offer(seller='acme', item='0', units=1, offer=Fraction(9, 1)),)
    """
    return HeldAuction(Path(folder))
