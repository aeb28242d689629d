"""The interface that every file format offers to the reader."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from dealerkit.files.options import FileOptions
from dealerkit.files.sources.source import Source

MARKET_VERSIONS = (1, 2, 3, 4)  # of a whole market in JSON or in a workbook


class Content(NamedTuple):
    """One table of a file, or what a caller gave in its place."""

    name: str
    thing: Any  # a `Table`, or a Python object
    stored: bool = False  # it has a format version, so it is to be taken as it stands
    buyers: Any = ()  # labels that are listed beside it
    items: Any = ()


class Document(ABC):
    """One opened file. Parts are parsed on demand, so a fault in an unused part stops nothing."""

    def __init__(self, source: Source, options: FileOptions) -> None:
        self.source = source
        self.options = options

    @abstractmethod
    def content(self, options: FileOptions) -> Content:
        """Return the table of the options' kind: a part of a whole market, or else all of the file."""

    def has(self, options: FileOptions) -> bool:
        """Return whether a file that was given as the values holds a table of the options' kind too."""
        return False

    def setting(self, name: str) -> object | None:
        """Return a single number that a whole market stores under this name, such as its budget, or None."""
        return None

    def check_version(self, version: object) -> None:
        if str(version).removesuffix(".0") not in map(str, MARKET_VERSIONS):
            known = f"1 to {MARKET_VERSIONS[-1]}"
            raise self.source.error(
                f"format_version {version} is not one that this dealerkit reads ({known}); upgrade it"
            )
