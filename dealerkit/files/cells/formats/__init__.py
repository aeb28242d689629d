"""Detection of the format that a file is in."""

import re

from dealerkit.files.cells.document import Document
from dealerkit.files.cells.formats.json import JsonDocument
from dealerkit.files.cells.formats.npy import NpyDocument
from dealerkit.files.cells.formats.ods import OdsDocument
from dealerkit.files.cells.formats.parquet import ParquetDocument
from dealerkit.files.cells.formats.text import TextDocument
from dealerkit.files.cells.formats.xls import XlsDocument
from dealerkit.files.cells.formats.xlsx import XlsxDocument
from dealerkit.files.sources.source import Source

# The formats, by the pattern of bytes that their files start with.
_SURE: dict[bytes, type[Document]] = {
    rb"(?s)PK\x03\x04.{26}mimetype.{0,40}opendocument\.spreadsheet": OdsDocument,
    rb"\xd0\xcf\x11\xe0": XlsDocument,
    rb"PAR1\x15": ParquetDocument,
    rb"\x93NUMPY": NpyDocument,
}
_LIKELY: dict[bytes, type[Document]] = {  # unless it is a foreign format
    rb"[\xef\xbb\xbf\xff\xfe\x00\s]*(\{[\x00\s]*\"|\[[\x00\s]*[\[{\"]|\[[-+\d.eE,\s]*\]\s*$)": JsonDocument,
    rb"PK\x03\x04": XlsxDocument,
}
_BY_SUFFIX: dict[str, type[Document]] = {
    ".json": JsonDocument,
    ".jsonl": JsonDocument,
    ".ndjson": JsonDocument,
    ".npy": NpyDocument,
    ".ods": OdsDocument,
    ".xlsx": XlsxDocument,
}

_AS_CSV = "save the table as CSV"
_UNPACK = "unpack it first; only gzip is read as it is"
_PREFLIB = "a PrefLib file of rankings"
_FOREIGN = {
    rb"(?s)PK\x03\x04.{26}[^\0/]{1,200}\.npy": ("a NumPy .npz archive", "save the one array with numpy.save"),
    rb"(?s)PK\x03\x04.{26}[ -~]{1,200}?\.(csv|tsv|txt|json)": ("a zip archive", _UNPACK),
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{256})\0ustar": ("an archive", _UNPACK),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "write the matrix with writematrix"),
    rb"\x89HDF": ("an HDF5 file", _AS_CSV),
    rb"ARROW1\0|FEA1\0": ("a Feather file", "save the table as Parquet or CSV"),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_CSV),
    rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]": ("an R data file", "write the table with write.csv"),
    rb"<stata_dta>": ("a Stata file", "write the table with export delimited"),
    rb"\$FL[23]": ("an SPSS file", _AS_CSV),
    rb"\x00{12}\xc2\xea\x81\x60": ("a SAS file", _AS_CSV),
    rb"SQLite format 3": ("an SQLite database", _AS_CSV),
    rb"%PDF-": ("a PDF document", _AS_CSV),
    rb"%%MatrixMarket": ("a Matrix Market file", "read it with scipy.io.mmread, and pass that to dealerkit.price"),
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": ("an XML or HTML document", _AS_CSV),
    rb"(\s|#.*\n|data\s*;)*+(param|set)\b[^;,]{0,200}:=": ("AMPL data", _AS_CSV),
    rb"(\xef\xbb\xbf)?(#.*\n)*?# NUMBER ALTERNATIVES:": (_PREFLIB, "write each buyer's values in money, as CSV"),
    rb"(?i)(\s|%.*\n)*+@relation\s": ("an ARFF file", _AS_CSV),
}
_FOREIGN_SUFFIXES = {".xlsb": "a binary Excel workbook", ".numbers": "a Numbers file", ".docx": "a Word document"}
_FOREIGN_SUFFIXES |= dict.fromkeys((".soc", ".soi", ".toc", ".toi"), _PREFLIB)


def document_of(source: Source) -> type[Document]:
    """Return the class that reads a file's format, and refuse a format that is known but not supported.

    The first bytes decide, since standard input has no name and names can lie. Otherwise the suffix does.
    """
    for signature, document in _SURE.items():
        if re.match(signature, source.content):
            return document
    for signature, (name, way_out) in _FOREIGN.items():
        if re.match(signature, source.content[:4096]):
            raise source.error(f"this is {name}, which is not supported: {way_out}")
    if source.suffix in _FOREIGN_SUFFIXES:
        raise source.error(f"this is {_FOREIGN_SUFFIXES[source.suffix]}, which is not supported: {_AS_CSV}")
    for signature, document in _LIKELY.items():
        if re.match(signature, source.content) and source.suffix != ".ods":
            return document
    return _BY_SUFFIX.get(source.suffix, TextDocument)
