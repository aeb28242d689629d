"""The guess at which Windows code page a file is in. A wrong guess can spoil the letters of a name, but no digit."""

import re
from collections.abc import Iterable
from contextlib import suppress

from dealerkit.files.amounts import is_amount

_SINGLE_BYTE = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874)]
# The bytes of each script's everyday characters. Korean's lie within the Chinese ones, so it goes first.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp936": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
_SAMPLE_LINES = 500


def _cells(text: str) -> set[str]:
    return {cell.strip() for cell in re.split(r'[\r\n\t;,|":{}]', text) if not cell.isascii()}


def foreign_lines(content: bytes) -> bytes:
    return b"\n".join(list(dict.fromkeys(line for line in content.splitlines() if not line.isascii()))[:_SAMPLE_LINES])


def _is_everyday(sample: bytes, page: str) -> bool:
    """Return whether nine in ten of a sample's non-ASCII characters are everyday ones in a double-byte code page.

    Some of them must also stand side by side.
    """
    letters = re.findall(rb"[\x80-\xff].?", sample, re.DOTALL)
    usual = sum(re.fullmatch(_EVERYDAY[page], letter) is not None for letter in letters)
    return usual >= 0.9 * len(letters) and re.search(b"(?:%s){2}" % _EVERYDAY[page], sample) is not None


def _likeliest(sample: bytes, pages: list[str]) -> str:
    from charset_normalizer import from_bytes

    if everyday := [page for page in _EVERYDAY if page in pages and _is_everyday(sample, page)]:
        return everyday[0]
    # Accented Latin letters stand among plain ones. Whole words of other bytes are another alphabet.
    in_runs = sum(map(len, re.findall(rb"[\xc0-\xff]{3,}", sample)))
    other_alphabet = 2 * in_runs > len(re.findall(rb"[\x80-\xff]", sample))
    usual = "cp1251" if other_alphabet else "cp1252"
    matches = from_bytes(sample, cp_isolation=pages, threshold=1.0)
    if (best := matches.best()) is None:
        return usual if usual in pages else pages[0]
    if best.encoding in _EVERYDAY and usual in pages and len(sample) < 200:  # too little for its statistics
        return usual
    close = [match for match in matches if usual in match.could_be_from_charset and match.chaos <= best.chaos + 0.1]
    return usual if close and not (other_alphabet and best.coherence > close[0].coherence + 0.1) else best.encoding


def code_page(contents: Iterable[bytes], known: str) -> str:
    """Return the one code page for all the contents under which most amounts parse, and most names are in `known`."""
    sample = b"\n".join(map(foreign_lines, contents))
    names = _cells(known)
    scores = {}
    for page in (*_SINGLE_BYTE, *_EVERYDAY):
        with suppress(UnicodeError):
            cells = _cells(sample.decode(page))
            scores[page] = sum(map(is_amount, cells)), len(cells & names)
    pages = [page for page in scores if scores[page] == max(scores.values())]
    return _likeliest(sample, pages) if pages else "cp1252"
