"""A round of an auction, as a sheet for the dealer to fill in and as a message for each supplier."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from dealerkit.files.amounts import Notation, Number, is_amount, read_one
from dealerkit.files.cells.formats import document_of
from dealerkit.files.cells.table import Table, columns_named
from dealerkit.files.kinds import VALUES
from dealerkit.files.labels import loose_label
from dealerkit.files.options import note, options_for
from dealerkit.files.sources.source import open_source
from dealerkit.files.writing.rows import exact_number, units_cell
from dealerkit.files.writing.text import delimited_bytes
from solvers.market.money import decimal_text
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError

_HEADER = ("row", "seller", "item", "units", "offer", "answer")
_SAVED_AS = (".csv", ".xlsx", ".ods", ".xls")
_MESSAGE = """To {seller}: round {number}

{lines}

Please answer yes or no to each line. A yes binds you to supply up to that many units at that price, if they are
ordered. A later round may offer less, and never more. A no is final for that line.{terms}
"""
_TERMS = " Minimum orders, packs and fees stay as you quoted them."
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"  # of an id: with no digits and no vowels, a spreadsheet leaves it alone
_ID_LENGTH = 8
_WORDS = {
    True: ("yes", "y", "x", "ok", "true", "1", "accept", "accepted", "ja", "oui", "si", "\u2713", "\u2714"),
    False: (
        "\u2717",
        "\u2718",
        "\u274c",
        "no",
        "n",
        "false",
        "0",
        "refuse",
        "refused",
        "decline",
        "declined",
        "reject",
        "rejected",
        "nein",
        "non",
    ),
}


@dataclass(frozen=True)
class Offer:
    """An offer to a seller of a price for each unit, for up to `units` units. Amounts are in the unit of the values."""

    seller: str
    item: str
    units: int
    offer: Fraction
    breaks: tuple[tuple[int, Fraction], ...] = field(default=(), repr=False)  # the later breaks: minimum and price
    has_terms: bool = field(default=False, repr=False)
    currency: str = field(default="", repr=False)  # in which the seller quoted
    rate: Fraction = field(default=Fraction(1), repr=False)

    def in_words(self) -> str:
        """Return the offer as its seller is told it, in his own currency."""

        def price(amount: Fraction) -> str:
            return f"{decimal_text(amount / self.rate)} {self.currency}".rstrip()

        units = units_cell(self.units)
        quantity = f"up to {units} units" if isinstance(units, Number) else "any number of units"
        breaks = "".join(f"; {price(amount)} from {least} units" for least, amount in self.breaks)
        return f"{self.item}: {price(self.offer)} a unit, for {quantity}{breaks}"


def answer_of(text: str) -> bool | None:
    """Return True for a word that means yes, False for one that means no, and None for any other."""
    word = text.strip().casefold().rstrip(".!")
    return next((answer for answer, words in _WORDS.items() if word in words), None)


def doubtful_mark(marks: Iterable[str]) -> str | None:
    """Return why a round's marks could be read in two ways, or None if they cannot."""
    words = {mark.strip().casefold() for mark in marks}
    others = sorted(word for word in words - {"x"} if answer_of(word))
    if "x" in words and others:
        return f"an x beside {others[0]!r} could mean yes or no; write yes or no in its place"
    return None


def _is_same_name(cell: str, name: str) -> bool:
    """Return whether a cell may still stand for this name, after a spreadsheet has saved it.

    A spreadsheet rewrites a name that looks like a number or a date, and a code page loses letters.
    """
    may_be_rewritten = is_amount(name) or re.search(r"\d[-/.:]|[-/.:]\d", name) or not name.isascii()
    # It also drops or keeps a leading apostrophe, ours or the name's own, and works out what begins like a formula.
    is_formula = name.lstrip("'").startswith(("=", "+", "-", "@"))
    return bool(may_be_rewritten) or is_formula or loose_label(cell.lstrip("'")) == loose_label(name.lstrip("'"))


def _opaque(secret: str, *subject: object) -> str:
    """Return an id that tells nothing of its subject to whoever lacks the secret."""
    digest = hashlib.sha256(repr((secret, *subject)).encode()).digest()
    return "".join(_LETTERS[byte % len(_LETTERS)] for byte in digest[:_ID_LENGTH])


def _is_same_amount(cell: str, amount: Fraction) -> bool:
    for mark in ".,":
        try:
            if read_one(cell, "", Notation(mark)) == amount:
                return True
        except InputError:
            continue
    return False


def _mention_other_columns(table: Table, known: Collection[int]) -> None:
    """Give a note on a number beside an answer, since it may be a condition such as another price."""
    for index, row in enumerate(table.rows[table.start + 1 :], table.start + 1):
        for at in (at for at, cell in enumerate(row) if at not in known and is_amount(cell)):
            top = table.rows[table.start]
            title = top[at].strip() if at < len(top) else ""
            note(f"{table.place(index)}: {row[at].strip()} under {title!r} is ignored; a yes is to the offer as made")
            return


@dataclass(frozen=True)
class Sheet:
    """The sheet of one round's offers, in which the answers are filled in.

    Each row has an id of its own, so the rows may be sorted. Without a secret the ids are numbers, such as R2-7.
    """

    folder: Path
    number: int  # of its round, from 1
    offers: Sequence[Offer]
    secret: str | None
    is_open: bool  # a closed round was read once, and is not doubted again

    @property
    def path(self) -> Path:
        return self.folder / f"round-{self.number:02}.csv"

    @cached_property
    def _names(self) -> list[str]:
        if self.secret is None:
            return [f"R{self.number}-{row}" for row in range(1, len(self.offers) + 1)]
        names: dict[str, None] = {}
        attempt = 0
        while len(names) < len(self.offers):
            names[_opaque(self.secret, self.number, attempt)] = None
            attempt += 1
        return list(names)

    def write(self, answers: Sequence[bool | None]) -> None:
        words = {True: "yes", False: "no", None: ""}
        rows = [
            (name, each.seller, each.item, units_cell(each.units), exact_number(each.offer), words[answer])
            for name, each, answer in zip(self._names, self.offers, answers, strict=True)
        ]
        write_atomically(self.path, delimited_bytes([_HEADER, *rows]))

    def write_messages(self) -> None:
        """Write each supplier's message, unless it exists already. A message shows only that supplier's own offers."""
        lines = defaultdict(list)
        for name, each in zip(self._names, self.offers, strict=True):
            lines[each.seller].append(f"{name}  {each.in_words()}")
        terms = _TERMS * any(each.has_terms for each in self.offers)
        for index, (seller, own) in enumerate(lines.items(), 1):
            safe = re.sub(r"\W+", "-", seller).strip("-")[:40]
            stem = f"{index}-{safe}" if self.secret is None else f"{safe}-{_opaque(self.secret, seller)}".lstrip("-")
            file = self.folder / f"round-{self.number:02}-messages" / f"{stem}.txt"
            if not file.exists():
                message = _MESSAGE.format(seller=seller, number=self.number, lines="\n".join(own), terms=terms)
                write_atomically(file, message.encode())

    def _row_answer(self, table: Table, index: int, cells: dict[str, str], offer: Offer) -> bool | None:
        told = f"{cells['row'].strip()} ({offer.seller}, {offer.item})"
        if not (_is_same_name(cells["seller"], offer.seller) and _is_same_name(cells["item"], offer.item)):
            raise table.error(
                index, f"{told} now names {cells['seller']!r} and {cells['item']!r}; sort whole rows only"
            )
        if not _is_same_amount(cells["offer"], offer.offer):
            raise table.error(
                index, f"the offer of {told} was {decimal_text(offer.offer)}, and is now {cells['offer']!r}"
            )
        units = units_cell(offer.units)
        if cells["units"].strip() != units and not _is_same_amount(cells["units"], Fraction(offer.units)):
            raise table.error(index, f"the units of {told} were {units}, and are now {cells['units']!r}")
        answer = answer_of(cells["answer"])
        if answer is None and cells["answer"].strip():
            raise table.error(index, f"the answer to {told} must be yes or no, not {cells['answer']!r}")
        return answer

    def _read(self, file: Path) -> list[bool | None]:
        source = open_source(file)
        options = options_for(VALUES, {})
        table = document_of(source)(source, options).content(options).thing
        if not isinstance(table, Table):
            raise source.error("this is not a sheet of offers")
        columns = {name: columns_named(table.rows[table.start], name) for name in _HEADER}
        for name in (name for name, found in columns.items() if len(found) != 1):
            raise table.error(table.start, f"expected one column {name!r}")
        offers = dict(zip(self._names, self.offers, strict=True))
        by_number = {f"R{self.number}-{row}": name for row, name in enumerate(self._names, 1)}  # as programs may write
        answers: dict[str, bool | None] = {}
        marks = []
        for index, row in enumerate(table.rows[table.start + 1 :], table.start + 1):
            cells = {name: row[at] if at < len(row) else "" for name, (at,) in columns.items()}
            name = cells["row"].strip().upper()
            name = by_number.get(name, name)
            marks.append(cells["answer"])
            if name not in offers or name in answers:
                cause = "is listed twice" if name in answers else f"is no offer of round {self.number}"
                raise table.error(index, f"the row {name!r} ({cells['seller']}, {cells['item']}) {cause}")
            answers[name] = self._row_answer(table, index, cells, offers[name])
        for name in (name for name in offers if name not in answers):
            raise source.error(f"the row {name} ({offers[name].seller}, {offers[name].item}) is missing")
        if self.is_open and (doubt := doubtful_mark(marks)):
            raise source.error(doubt)
        if self.is_open:
            _mention_other_columns(table, {at for (at,) in columns.values()})
        return [answers[name] for name in offers]

    def answers(self) -> list[bool | None]:
        """Return each offer's answer, read from the sheet and from any workbook that it was saved as.

        An answer is None where all of those files leave it blank.
        """
        files = [file for suffix in _SAVED_AS if (file := self.path.with_suffix(suffix)).exists()]
        answers: list[bool | None] = [None] * len(self.offers)
        for file in files:
            for row, answer in enumerate(self._read(file)):
                if None not in (answer, answers[row]) and answer != answers[row]:
                    raise InputError(f"{file}: it and {files[0].name} differ in the answer to {self.told(row)}")
                answers[row] = answers[row] if answer is None else answer
        return answers

    def told(self, row: int) -> str:
        return f"{self._names[row]} ({self.offers[row].seller}, {self.offers[row].item})"
