"""`start_auction` and `open_auction`: the clock in rounds, held with real suppliers over as long as it takes."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from dealerkit.api.arguments import optional_for, whole
from dealerkit.api.running import MaxOffer, auction_for
from dealerkit.files import reading as files
from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.auctions.record import MARKET, RECORD, Asked, Record, Round, digest_of
from dealerkit.files.auctions.sheets import Offer, Sheet, answer_of
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.kinds import SELLERS
from dealerkit.files.markets.costs import with_sellers
from dealerkit.files.options import InputNote, ReadOptions
from dealerkit.files.reader import Reader
from dealerkit.files.writing.json import write_json
from dealerkit.files.writing.targets import write_result
from dealerkit.results.running import RunResult, branch_result
from mechanism.auction import Auction
from mechanism.catalog import MECHANISMS
from mechanism.clock.engine import Clock
from mechanism.clock.rounds import next_round
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.question import Objective, objective_named
from solvers.oracles.catalog import get_oracle
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError, VerificationError
from solvers.runtime.locks import locked

_CLOCK = MECHANISMS["clock"]
_PATIENCE = 30  # seconds to wait for another command in the same folder
RESULTS = ("result.xlsx", "result.json")


def _auction(market: Market, record: Record) -> Auction:
    oracle = get_oracle(_CLOCK.oracle)
    return auction_for(market, _CLOCK, oracle, record.objective, record.tick, record.max_offer, Notation("."))


def _replayed(auction: Auction, record: Record) -> Clock:
    clock = Clock(auction)
    for quote, offer, accepted in (asked for each in record.rounds for asked in each):
        if accepted is not None:
            clock.record(quote, clock.checked(quote, offer), accepted)
    return clock


def _advanced(auction: Auction, record: Record) -> Record:
    """With a new round, or with its end. All of its rounds are answered."""
    clock = _replayed(auction, record)
    step = next_round(auction, clock.transcript, record.most_rounds - len(record.rounds))
    if isinstance(step, Assignment):
        return replace(record, sale=clock.close(step).assignment)
    offers = tuple(Asked(quote, clock.checked(quote, amount)) for quote, amount in step.items())
    return replace(record, rounds=(*record.rounds, offers))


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
        self._auction = _auction(self._market, self._record)
        with self._alone():
            self._publish()
            self._check_closed_rounds()

    @property
    def round(self) -> int:
        """The one that is open, from 1; or the last."""
        return len(self._record.rounds)

    @property
    def offers(self) -> tuple[Offer, ...]:
        """This round's, each with `seller`, `item`, `units` and `offer`. There are none once it is over."""
        return () if self._record.sale else tuple(self._sheet(self.round).offers)

    @property
    def sheet(self) -> Path | None:
        """The file to fill in for this round."""
        return None if self._record.sale else self._sheet(self.round).path

    @property
    def result(self) -> RunResult | None:
        """None until it is over."""
        record = self._record
        if record.sale is None:
            return None
        side = branch_result(self._market, _replayed(self._auction, record).close(record.sale), 0)
        return RunResult(_CLOCK.name, _CLOCK.oracle, side.revenue, side.profit, 0, 0, 0.0, (side,), record.objective)

    def answer(self, answers: Iterable[bool | str] | None = None) -> None:
        """Close this round, with one answer for each of `offers`; by default those that were filled into its sheet."""
        seen = self._record
        with self._alone():
            if seen != self._record:
                raise InputError(f"{self.folder}: another command has answered round {len(seen.rounds)} meanwhile")
            if seen.sale:
                raise InputError(f"{self.folder}: the auction is over")
            self._publish()
            self._check_closed_rounds()
            sheet = self._sheet(self.round)
            given = _filled_in(sheet) if answers is None else _given(answers, sheet)
            closed = tuple(
                asked._replace(accepted=answer) for asked, answer in zip(seen.rounds[-1], given, strict=True)
            )
            record = _advanced(self._auction, replace(seen, rounds=(*seen.rounds[:-1], closed)))
            if answers is not None:  # first, so that a closed round's sheet never lacks them
                sheet.write(given)
            record.write(self.folder)
            self._record = record
            self._publish()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        with locked(self.folder, "command", _PATIENCE):
            self._record = Record.read(self.folder)
            try:
                _replayed(self._auction, self._record)
            except VerificationError as error:
                raise InputError(f"{self.folder / RECORD}: it was changed, so that {error}") from None
            yield

    def _sheet(self, number: int) -> Sheet:
        market = self._market
        offers = []
        for asked in self._record.rounds[number - 1]:
            seller, item, units = market.quotes[asked.quote]
            offers.append(Offer(seller, market.values.items[item], units, asked.offer))
        return Sheet(self.folder, number, offers)

    def _publish(self) -> None:
        """Write whatever a kill has kept from being written."""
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


def _filled_in(sheet: Sheet) -> list[bool]:
    answers = sheet.answers()
    if None in answers:
        more = f", nor have {answers.count(None) - 1} more" if answers.count(None) > 1 else ""
        raise InputError(
            f"{sheet.path}: the row {sheet.told(answers.index(None))} has no answer{more}; write yes or no"
        )
    return [bool(answer) for answer in answers]


def _given(answers: Iterable[bool | str], sheet: Sheet) -> list[bool]:
    listed = list(answers)
    if len(listed) != len(sheet.offers):
        raise InputError(f"there are {len(listed)} answers for {len(sheet.offers)} offers")
    read = [answer_of(answer) if isinstance(answer, str) else answer for answer in listed]
    for row, answer in enumerate(read):
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"the answer to {sheet.told(row)} must be True or False, not {listed[row]!r}")
    if any(sheet.path.with_suffix(suffix).exists() for suffix in (".xlsx", ".ods", ".xls")):
        raise InputError(f"{sheet.path}: it was saved as a workbook too; answer in that, or delete it")
    return [bool(answer) for answer in read]


def start_auction(
    values: ValuesLike,
    sellers: CostsLike,
    budget: Amount | None,
    folder: PathLike,
    *,
    objective: Objective = "revenue",
    rounds: int = 12,
    tick: Amount | None = None,
    max_offer: Amount | None = None,
    **reading: Unpack[ReadOptions],
) -> HeldAuction:
    """Begin `clock` in rounds with real suppliers, and write the first round's offers into a folder.

    Parameters
    ----------
    values : the buyers' values; see `read_market`.
    sellers : a table of seller, item and units, with no costs.
    budget : the most that the dealer may pay. For profit it may be None.
    folder : a new or empty one.
    objective : "revenue" or "profit".
    rounds : the most that are held.
    tick : the grid of the offers, such as 0.01. By default an offer has three digits.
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
    with files.reading(reading) as reader:
        buyers = reader.market(values, None, budget, ("budget", "ample"))
        listing = reader.listing(sellers, SELLERS, buyers.values.items)
        market = replace(
            with_sellers(buyers.values, listing, reader.notation), budget=buyers.budget, rules=buyers.rules
        )
    files.read_parts(("budget",), market, None, None, {}, optional_for(objective))
    step = None if tick is None else read_positive(tick, "the tick", reader.notation)
    ((_, stored),) = write_json(market)
    cap = None if max_offer is None else str(MaxOffer.read(max_offer, reader.notation))
    record = Record(digest_of(stored), objective, whole(rounds, "rounds", 1), step, cap)
    record = _advanced(_auction(market, record), record)
    path = Path(folder)
    with locked(path, "command", _PATIENCE):
        # A start that was killed may have left this very market, and nothing else.
        for file in (file for file in path.iterdir() if not file.name.startswith(".")):
            if file.name != MARKET or file.read_bytes() != stored:
                raise InputError(
                    f"{path}: the folder is not empty; to go on with an auction there, give only the folder"
                )
        write_atomically(path / MARKET, stored)
        record.write(path)
    return HeldAuction(path)


def open_auction(folder: PathLike) -> HeldAuction:
    """Go on with an auction.

    Parameters
    ----------
    folder : the one that `start_auction` was given.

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
