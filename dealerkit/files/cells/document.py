"""What every file format offers to the reader."""

from abc import ABC, abstractmethod

from dealerkit.files.amounts import Notation
from dealerkit.files.options import ReadOptions
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.listing import Listing, Wanted
from dealerkit.files.sources.source import Source
from solvers.market.market import Market

MARKET_VERSIONS = (1, 2)  # of a whole market in JSON or in a workbook
PARTS = {"cost": "costs", "units": "supply", "price": "prices"}  # the key or sheet that holds each kind of amount


def version_of(market: Market) -> int:
    """Version 2 adds units and sellers, and a market without them is written as version 1."""
    return 2 if market.has_stock or market.sellers else 1


class Document(ABC):
    """One opened file. Parts are parsed on demand, so a fault in an unused part stops nothing."""

    def __init__(self, source: Source, options: ReadOptions, notation: Notation) -> None:
        self.source, self.options, self.notation = source, options, notation

    @abstractmethod
    def values(self) -> Entries: ...

    @abstractmethod
    def listing(self, wanted: Wanted) -> Listing:
        """The costs, the supply or the prices: a part of a whole market, or else all of the file."""

    def has(self, role: str) -> bool:
        """Whether a file that was given as the values holds these amounts too."""
        return False

    def budget(self) -> object | None:
        return None

    def check_version(self, version: object) -> None:
        if str(version).removesuffix(".0") not in map(str, MARKET_VERSIONS):
            raise self.source.error(
                f"format_version {version} is not one that this dealerkit reads (1 or 2); upgrade it"
            )
