"""From a path or standard input to bytes, and from bytes to text."""

import codecs
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from dealerkit.files.options import MAX_BYTES, note
from solvers.errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)
]


@dataclass(frozen=True)
class Source:
    name: str
    suffix: str
    content: bytes

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def text(self, encoding: str | None) -> str:
        """The content with every line ending as LF."""
        encoding = self._marked() or encoding or self._unmarked()
        try:
            text = self.content.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{self.name}, line {line}: not valid {encoding}; name the encoding with --encoding"
            ) from None
        if "\0" in text:
            raise self.error("this is not a text file, a workbook or a NumPy array")
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")

    def _marked(self) -> str | None:
        return next((encoding for mark, encoding in _MARKS if self.content.startswith(mark)), None)

    def _unmarked(self) -> str:
        head = self.content[:4096]
        if 5 * head.count(0) > len(head):
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        try:
            self.content.decode("utf-8")
        except UnicodeError:
            if 0 in head:
                raise self.error("this is not a text file, a workbook or a NumPy array") from None
            # Text in a code page seldom forms valid UTF-8 by chance, so a file with much of that is damaged UTF-8.
            mended = self.content.decode("utf-8", "replace")
            broken = mended.count("\ufffd")
            if len(mended) - len(mended.encode("ascii", "ignore")) < 2 * broken:
                return self._code_page()
        return "utf-8"

    def _code_page(self) -> str:
        """A guess, which can spoil the letters of a name but no digit. Western wins a close call."""
        from charset_normalizer import from_bytes

        foreign = dict.fromkeys(line for line in self.content.splitlines() if not line.isascii())
        matches = from_bytes(b"\n".join(list(foreign)[:500]), cp_isolation=_CODE_PAGES, threshold=1.0)
        best, encoding = matches.best(), "cp1252"
        if best is not None:
            western = [match for match in matches if encoding in match.could_be_from_charset]
            if not western or western[0].chaos > best.chaos + 0.1:
                encoding = best.encoding
        note(f"{self.name} is not UTF-8 and was read as {encoding}; if names look wrong, give --encoding")
        return encoding


def open_source(path: PathLike) -> Source:
    """Read a whole file, or standard input for '-', unless it is over the limit."""
    name = "standard input" if path == "-" else os.fspath(path)
    too_large = InputError(f"{name}: the file is over the limit of {MAX_BYTES // 2**20} MiB")
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        elif Path(path).stat().st_size > MAX_BYTES:
            raise too_large
        else:
            with Path(path).open("rb") as stream:
                content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name}: cannot read it: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise too_large
    if not content.strip():
        raise InputError(f"{name}: the file is empty")
    return Source(name, Path(path).suffix.lower(), content)
