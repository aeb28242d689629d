"""Users' labels, made harmless for the places where they are shown."""

import re
import unicodedata

_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")
_DIRECTION_MARKS = frozenset(map(chr, (*range(0x202A, 0x202F), *range(0x2066, 0x206A))))


def printable(text: str) -> str:
    """Return the text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _UNPRINTABLE or letter in _DIRECTION_MARKS else letter
        for letter in text
    )


def spreadsheet_safe(text: str) -> str:
    """Return the text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) else text
