"""Reading of bytes from a path or from standard input, and their decoding into text."""

import codecs
import gzip
import io
import os
import sys
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from dealerkit.files.inputs import PathLike
from dealerkit.files.options import MAX_BYTES, note
from dealerkit.files.sources.code_pages import code_page, foreign_lines
from solvers.runtime.errors import InputError

_NOT_TEXT = "this is not a text file, nor in any other format that dealerkit knows; save it as CSV"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Source:
    name: str
    suffix: str
    content: bytes
    remedy: str = "name the encoding with --encoding"
    # Evidence for the code page: all files of the market, this one too, and the names that are known.
    beside: list["Source"] = field(default_factory=list, repr=False, compare=False)
    names: list[str] = field(default_factory=list, repr=False, compare=False)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def text(self, encoding: str | None) -> str:
        """Return the content as text, with every line ending as LF."""
        encoding = self._marked() or encoding or self._unmarked()
        try:
            text = self.content.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{self.name}, line {line}: not valid {encoding}; {self.remedy}") from None
        if "\0" in text:
            raise self.error(_NOT_TEXT)
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")

    def _marked(self) -> str | None:
        return next((encoding for mark, encoding in _MARKS if self.content.startswith(mark)), None)

    @cached_property
    def in_code_page(self) -> bool:
        """Whether the content is in a code page, and not in ASCII or Unicode.

        Text in a code page seldom forms valid UTF-8 by chance, so a file with much of that is damaged UTF-8.
        """
        if self.content.isascii() or self._marked() or 0 in self.content[:4096]:
            return False
        mended = self.content.decode("utf-8", "replace")
        broken = mended.count("\ufffd") - self.content.count("\ufffd".encode())
        return len(mended) - len(mended.encode("ascii", "ignore")) < 2 * broken

    def _unmarked(self) -> str:
        head = self.content[:4096]
        if 5 * head.count(0) > len(head):
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if 0 in head:
            raise self.error(_NOT_TEXT)
        if not self.in_code_page:
            return "utf-8"
        others = [source for source in self.beside if not source.in_code_page]
        known = "\n".join([*self.names, *(foreign_lines(source.content).decode(errors="ignore") for source in others)])
        page = code_page([source.content for source in self.beside or [self] if source.in_code_page], known)
        note(f"{self.name} is not UTF-8 and was read as {page}; if names look wrong, {self.remedy}")
        return page


def _unpacked(name: str, content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            return stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: not a readable gzip file: {error}") from None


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
    file = Path(path)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(name, content)
        file = Path(file.stem if file.suffix.lower() == ".gz" else file)
        too_large = InputError(f"{name}: unpacked, the file is over the limit of {MAX_BYTES // 2**20} MiB")
    if len(content) > MAX_BYTES:
        raise too_large
    if not content.strip():
        raise InputError(f"{name}: the file is empty")
    return Source(name, file.suffix.lower(), content)
