"""The record of an auction, which is the one file that says where the auction stands.

Everything else in its folder, except the market, can be made again from the record.
"""

import hashlib
import json
import math
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from mechanism.clock.from_quotes import KeptPlan
from solvers.market.assignment import Assignment
from solvers.market.question import Objective, objective_named
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError

RECORD = "auction.json"
MARKET = "market.json"
_VERSIONS = (1, 2)  # version 2 is for an auction from quotes


class Asked(NamedTuple):
    quote: int
    offer: Fraction
    accepted: bool | None = None  # None in the round that is open


Round = tuple[Asked, ...]


def digest_of(content: bytes) -> str:
    """Return a file's SHA-256 with CRLF read as LF, since a copy to another system may change the line endings."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


@dataclass(frozen=True)
class Record:
    market_digest: str
    objective: Objective
    most_rounds: int
    tick: Fraction | None
    max_offer: str | None
    rounds: tuple[Round, ...] = ()
    sale: Assignment | None = None  # once it is over; by quote, or in an auction from quotes by item
    has_opaque_ids: bool = True  # or else its rows are numbered, as in the folders of release 0.2
    # An auction from quotes also has the order that it keeps safe, and the objective of the best order at the quotes.
    kept: KeptPlan | None = None
    at_quotes: Fraction = Fraction()
    is_proven_at_quotes: bool = False
    time_limit: float = math.inf  # for each solve

    def write(self, folder: Path) -> None:
        stored: dict[str, object] = {
            "format_version": 1 if self.kept is None else 2,
            "market_sha256": self.market_digest,
            "objective": self.objective,
            "most_rounds": self.most_rounds,
            "tick": self.tick and str(self.tick),
            "max_offer": self.max_offer,
            "opaque_ids": self.has_opaque_ids,
            "rounds": [[asked._asdict() | {"offer": str(asked.offer)} for asked in each] for each in self.rounds],
            "sale": self.sale and {"quotes": self.sale.items, "buyers": self.sale.buyers, "prices": self.sale.prices},
        }
        if self.kept is not None:
            stored |= {
                "sale": self.sale and "kept",
                "time_limit": None if self.time_limit == math.inf else self.time_limit,
                "at_quotes": str(self.at_quotes),
                "proven_at_quotes": self.is_proven_at_quotes,
                "kept": {
                    "sale": asdict(self.kept.sale),
                    "bought": [[int(quote), int(units)] for quote, units in self.kept.bought.items()],
                    "shelf": [[int(item), str(price)] for item, price in self.kept.shelf.items()],
                },
            }
        write_atomically(folder / RECORD, json.dumps(stored, indent=1).encode() + b"\n")

    @classmethod
    def _of(cls, stored: Any) -> "Record":
        record = cls(
            stored["market_sha256"],
            objective_named(stored["objective"]),
            int(stored["most_rounds"]),
            stored["tick"] and Fraction(stored["tick"]),
            stored["max_offer"],
            tuple(
                tuple(Asked(int(each["quote"]), Fraction(each["offer"]), each["accepted"]) for each in listed)
                for listed in stored["rounds"]
            ),
            has_opaque_ids=bool(stored.get("opaque_ids")),
        )
        sale = stored["sale"]
        if stored["format_version"] == 1:
            return replace(
                record, sale=sale and Assignment(*(tuple(sale[key]) for key in ("quotes", "buyers", "prices")))
            )
        kept = KeptPlan(
            Assignment(**{key: tuple(map(int, part)) for key, part in stored["kept"]["sale"].items()}),
            {int(quote): int(units) for quote, units in stored["kept"]["bought"]},
            {int(item): Fraction(price) for item, price in stored["kept"]["shelf"]},
        )
        return replace(
            record,
            sale=sale and kept.sale,
            kept=kept,
            at_quotes=Fraction(stored["at_quotes"]),
            is_proven_at_quotes=bool(stored["proven_at_quotes"]),
            time_limit=float(stored["time_limit"] or math.inf),
        )

    @classmethod
    def read(cls, folder: Path) -> "Record":
        file = folder / RECORD
        try:
            stored = json.loads(file.read_bytes())
            if stored["format_version"] in _VERSIONS:
                return cls._of(stored)
        except OSError as error:
            raise InputError(f"{folder}: it holds no auction ({RECORD}: {error.strerror})") from None
        except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError):
            raise InputError(f"{file}: this is not the record of an auction, or it is damaged") from None
        raise InputError(
            f"{file}: format_version {stored['format_version']} is not one that this dealerkit reads (1 or 2); "
            "upgrade it"
        )
