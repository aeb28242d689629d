"""The one file that says where an auction stands. All else in its folder but the market can be made again from it."""

import hashlib
import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from solvers.market.assignment import Assignment
from solvers.market.question import Objective, objective_named
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError

RECORD = "auction.json"
MARKET = "market.json"
_VERSIONS = (1,)


class Asked(NamedTuple):
    quote: int
    offer: Fraction
    accepted: bool | None = None  # None in the round that is open


Round = tuple[Asked, ...]


def digest_of(content: bytes) -> str:
    """The same whichever way a line ends, since a copy to another system may change that."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


@dataclass(frozen=True)
class Record:
    market_digest: str
    objective: Objective
    most_rounds: int
    tick: Fraction | None
    max_offer: str | None
    rounds: tuple[Round, ...] = ()
    sale: Assignment | None = None  # by quote, once it is over

    def write(self, folder: Path) -> None:
        stored = {
            "format_version": _VERSIONS[-1],
            "market_sha256": self.market_digest,
            "objective": self.objective,
            "most_rounds": self.most_rounds,
            "tick": self.tick and str(self.tick),
            "max_offer": self.max_offer,
            "rounds": [[asked._asdict() | {"offer": str(asked.offer)} for asked in each] for each in self.rounds],
            "sale": self.sale and {"quotes": self.sale.items, "buyers": self.sale.buyers, "prices": self.sale.prices},
        }
        write_atomically(folder / RECORD, json.dumps(stored, indent=1).encode() + b"\n")

    @classmethod
    def _of(cls, stored: Any) -> "Record":
        sale = stored["sale"]
        return cls(
            stored["market_sha256"],
            objective_named(stored["objective"]),
            int(stored["most_rounds"]),
            stored["tick"] and Fraction(stored["tick"]),
            stored["max_offer"],
            tuple(
                tuple(Asked(int(each["quote"]), Fraction(each["offer"]), each["accepted"]) for each in listed)
                for listed in stored["rounds"]
            ),
            sale and Assignment(*(tuple(sale[key]) for key in ("quotes", "buyers", "prices"))),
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
        except (ValueError, LookupError, TypeError, ZeroDivisionError):
            raise InputError(f"{file}: this is not the record of an auction, or it is damaged") from None
        raise InputError(
            f"{file}: format_version {stored['format_version']} is not one that this dealerkit reads (1); upgrade it"
        )
