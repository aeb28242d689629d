"""Reading of bytes from a path or from standard input, and their decoding into text."""

import gzip
import io
import os
import re
import sys
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import chardet

from dealerkit.files.inputs import PathLike
from dealerkit.files.options import MAX_BYTES, note
from solvers.runtime.errors import InputError

_NOT_TEXT = "this is not a text file, nor in any other format that dealerkit knows; save it as CSV"
_MARKED = ("utf-8-sig", "utf-16", "utf-32")  # these files name their own encoding
_UNICODE = (*_MARKED, "ascii", "utf-8", "utf-16-le", "utf-16-be")
_CODE_PAGES = (*(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949)), "gb18030", "big5hkscs")
# A rare symbol after a foreign letter, which is how the two bytes of one character look in a Latin code page.
_GARBLED = re.compile(
    r"[^\x00-\x7f][\u0192\u02c6\u02dc\u2020\u2021\u2030\xa2\xa4\xa6-\xa9\xac\xaf\xb1-\xb4\xb6\xb8\xb9]"
)


@dataclass(frozen=True)
class Source:
    name: str
    suffix: str
    content: bytes
    remedy: str = "name the encoding with --encoding"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    @cached_property
    def _detected(self) -> str | None:
        return chardet.detect(
            self.content, max_bytes=len(self.content), include_encodings=_UNICODE + _CODE_PAGES, compat_names=False
        )["encoding"]

    def is_guessed(self, given: str | None) -> bool:
        """Return whether the text is read in a code page that the user did not name."""
        return given is None and self._detected in _CODE_PAGES

    def text(self, given: str | None) -> str:
        """Return the content as text, with every line ending as LF. `given` is the encoding that the user named."""
        encoding = self._detected if self._detected in _MARKED else given or self._detected
        if encoding is None:
            raise self.error(_NOT_TEXT)
        try:
            text = self.content.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{self.name}, line {line}: not valid {encoding}; {self.remedy}") from None
        if "\0" in text:
            raise self.error(_NOT_TEXT)
        if self.is_guessed(given):
            if _GARBLED.search(text):
                raise self.error(f"it is not valid UTF-8, and its names are garbled as {encoding}; {self.remedy}")
            note(f"{self.name} is not UTF-8 and was read as {encoding}; if names look wrong, {self.remedy}")
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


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
