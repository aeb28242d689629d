"""The words by which a message says where a cell stands, and what can be done about a faulty one."""

from collections.abc import Callable

Place = Callable[[int], str]  # from a cell's index to the words for where it stands


class InRow(str):
    """The words for a place in a row that an option can leave out."""

    skipping: str  # the option that leaves the row out, with its setting

    @classmethod
    def of(cls, words: str, skipping: str) -> "InRow":
        place = cls(words)
        place.skipping = skipping
        return place


def remedy(where: str) -> str:
    """Return the advice that ends a message which refuses the cell there, or '' if its row cannot be skipped."""
    return f"; correct it, or leave its row out with {where.skipping}" if isinstance(where, InRow) else ""
